"""Where the spins are."""

from spinleap.sites.lattice import MAX_LATTICE_SITES, Lattice
from spinleap.sites.listed import MAX_POINTS
from spinleap.sites.network import Network
from spinleap.sites.points import Points

Sites = Lattice | Points | Network

__all__ = ["MAX_LATTICE_SITES", "MAX_POINTS", "Lattice", "Network", "Points", "Sites"]
