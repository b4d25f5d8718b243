"""One driver, and the runs that it takes through their records and changes: `simulate`, `compare` and `Race`."""

from spinleap.runs.arguments import record_times, run_times
from spinleap.runs.changes import Change, Schedule
from spinleap.runs.driver import Driver, Moment
from spinleap.runs.race import Race
from spinleap.runs.results import Comparison, Result, Run
from spinleap.runs.starts import central_seed, half_and_half

__all__ = [
    "Change",
    "Comparison",
    "Driver",
    "Moment",
    "Race",
    "Result",
    "Run",
    "Schedule",
    "central_seed",
    "half_and_half",
    "record_times",
    "run_times",
]
