"""How time advances: one file for each method, with its algorithm in plain NumPy."""

from spinleap.methods.euler import Euler
from spinleap.methods.exact import Exact
from spinleap.methods.gillespie import Gillespie
from spinleap.methods.independent_sites import IndependentSites
from spinleap.methods.method import Method, Stepping, step_of
from spinleap.methods.midpoint import Midpoint
from spinleap.methods.tau_leap import TauLeap

METHODS: tuple[type[Method], ...] = (Exact, Gillespie, Euler, Midpoint, TauLeap, IndependentSites)

__all__ = [
    "METHODS",
    "Euler",
    "Exact",
    "Gillespie",
    "IndependentSites",
    "Method",
    "Midpoint",
    "Stepping",
    "TauLeap",
    "step_of",
]
