"""How time advances: one file for each method."""

from spinleap.methods.euler import Euler
from spinleap.methods.exact import Exact
from spinleap.methods.gillespie import Gillespie
from spinleap.methods.method import Method
from spinleap.methods.midpoint import Midpoint

METHODS: tuple[type[Method], ...] = (Exact, Gillespie, Euler, Midpoint)

__all__ = ["METHODS", "Euler", "Exact", "Gillespie", "Method", "Midpoint"]
