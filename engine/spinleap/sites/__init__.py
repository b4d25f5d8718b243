"""Where the spins are."""

from spinleap.sites import generated
from spinleap.sites.distances import Distances
from spinleap.sites.lattice import MAX_LATTICE_SITES, Lattice
from spinleap.sites.listed import MAX_POINTS
from spinleap.sites.network import Network
from spinleap.sites.points import Points
from spinleap.sites.survey import Survey

Sites = Lattice | Points | Network | Distances

__all__ = [
    "MAX_LATTICE_SITES",
    "MAX_POINTS",
    "Distances",
    "Lattice",
    "Network",
    "Points",
    "Sites",
    "Survey",
    "generated",
]
