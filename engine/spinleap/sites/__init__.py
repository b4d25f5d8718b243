"""Where the spins are."""

from spinleap.sites import generated
from spinleap.sites.distances import Distances
from spinleap.sites.lattice import MAX_LATTICE_SITES, Lattice
from spinleap.sites.listed import MAX_POINTS
from spinleap.sites.network import Network
from spinleap.sites.orchard import ORCHARD_TRUTH, orchard_survey
from spinleap.sites.points import Points
from spinleap.sites.selection import unmistakable
from spinleap.sites.survey import Survey
from spinleap.sites.wooded_island import WIDEST_FIREBREAK, island, island_cover

Sites = Lattice | Points | Network | Distances

__all__ = [
    "MAX_LATTICE_SITES",
    "MAX_POINTS",
    "ORCHARD_TRUTH",
    "WIDEST_FIREBREAK",
    "Distances",
    "Lattice",
    "Network",
    "Points",
    "Sites",
    "Survey",
    "generated",
    "island",
    "island_cover",
    "orchard_survey",
    "unmistakable",
]
