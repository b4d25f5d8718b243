"""Exact and approximate simulation of long-range spin systems, after McVinish and Hodgkinson."""

from spinleap.kernels import Exponential, Gaussian, PowerLaw, TopHat
from spinleap.methods import Euler, Exact, Gillespie, Midpoint
from spinleap.models import SIS, Contact, Hanski, IsingKac, Voter
from spinleap.runs.compare import compare
from spinleap.runs.results import Comparison, Run
from spinleap.runs.simulate import simulate
from spinleap.sites import Lattice, Network, Points

__version__ = "0.1.0"

__all__ = [
    "SIS",
    "Comparison",
    "Contact",
    "Euler",
    "Exact",
    "Exponential",
    "Gaussian",
    "Gillespie",
    "Hanski",
    "IsingKac",
    "Lattice",
    "Midpoint",
    "Network",
    "Points",
    "PowerLaw",
    "Run",
    "TopHat",
    "Voter",
    "compare",
    "simulate",
]
