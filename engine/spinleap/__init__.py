"""Exact and approximate simulation of long-range spin systems, after McVinish and Hodgkinson."""

from typing import TYPE_CHECKING

from spinleap.data import read_distances, read_network, read_sites, read_survey
from spinleap.data.maps import Map, read_map
from spinleap.kernels import Exponential, Gaussian, PowerLaw, TopHat
from spinleap.methods import Euler, Exact, Gillespie, IndependentSites, Midpoint, TauLeap
from spinleap.models import SIS, Contact, Hanski, IsingKac, Voter
from spinleap.models.spin_system import SpinSystem
from spinleap.runs.changes import Change
from spinleap.runs.compare import compare
from spinleap.runs.race import Race
from spinleap.runs.results import Comparison, Run
from spinleap.runs.simulate import simulate
from spinleap.sites import Lattice, Network, Points
from spinleap.sites.distances import Distances
from spinleap.sites.survey import Survey
from spinleap.storage.saved import load
from spinleap.storage.scenario import Scenario, read_scenario
from spinleap.studies.ensemble import Study, ensemble
from spinleap.studies.ensemble_result import Ensemble
from spinleap.studies.sweep import Sweep, SweepStudy, sweep
from spinleap.theory.error_bound import error_bound
from spinleap.theory.euler_error import EulerError, euler_error
from spinleap.theory.mean_field import MeanField, mean_field
from spinleap.theory.step_advice import suggest_step

if TYPE_CHECKING:
    from spinleap.fitting import Fit, Fitting, fit, log_likelihood, made_up_survey, simulate_survey
else:

    def __getattr__(name: str) -> object:
        """Fitting is imported when it is first used, so that the page starts no later for it."""
        if name not in __all__:
            raise AttributeError(f"module 'spinleap' has no attribute {name!r}")
        from spinleap import fitting

        return getattr(fitting, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.3.0"

__all__ = [
    "SIS",
    "Change",
    "Comparison",
    "Contact",
    "Distances",
    "Ensemble",
    "Euler",
    "EulerError",
    "Exact",
    "Exponential",
    "Fit",
    "Fitting",
    "Gaussian",
    "Gillespie",
    "Hanski",
    "IndependentSites",
    "IsingKac",
    "Lattice",
    "Map",
    "MeanField",
    "Midpoint",
    "Network",
    "Points",
    "PowerLaw",
    "Race",
    "Run",
    "Scenario",
    "SpinSystem",
    "Study",
    "Survey",
    "Sweep",
    "SweepStudy",
    "TauLeap",
    "TopHat",
    "Voter",
    "compare",
    "ensemble",
    "error_bound",
    "euler_error",
    "fit",
    "load",
    "log_likelihood",
    "made_up_survey",
    "mean_field",
    "read_distances",
    "read_map",
    "read_network",
    "read_scenario",
    "read_sites",
    "read_survey",
    "simulate",
    "simulate_survey",
    "suggest_step",
    "sweep",
]
