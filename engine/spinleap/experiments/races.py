"""A scenario's methods beside the exact run, over several seeds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.experiments.progress import Tick, in_parts, unwatched
from spinleap.methods import Method
from spinleap.runs import Comparison, Driver, Race, Schedule
from spinleap.runs.compare import record_race
from spinleap.storage.scenario import Scenario
from spinleap.studies import replicate_seeds
from spinleap.theory.forecast import Forecast


def seed_of(scenario: Scenario, replicate: int) -> int:
    """The seed that an ensemble of this scenario would give to a replicate."""
    return int(replicate_seeds(scenario.seed or 0, np.array(replicate)))


def race(scenario: Scenario, methods: Sequence[Method], seed: int | None, tick: Tick, **keep: Any) -> Comparison:
    """As `compare`, but with no warning of steps that are too large, since some are made so on purpose."""
    runs = Race(scenario.model, methods, scenario.start, seed, scenario.coupling)
    schedule, times = Schedule(scenario.model, scenario.changes), scenario.record_times
    return record_race(runs, schedule, times, breathe=lambda: tick(runs.time / scenario.until), **keep)


@dataclass(frozen=True, eq=False)
class Errors:
    """The arrays of a `Comparison`, by replicate, method and time."""

    error: Doubles
    max_error: Doubles
    bias: Doubles

    @property
    def replicates(self) -> int:
        return len(self.error)


def errors(scenario: Scenario, methods: Sequence[Method], replicates: range, tick: Tick = unwatched) -> Errors:
    races = (race(scenario, methods, seed_of(scenario, k), own) for k, own in in_parts(replicates, tick))
    return Errors(*np.swapaxes([(one.error, one.max_error, one.bias) for one in races], 0, 1))


def mean_euler_error(scenario: Scenario, rough: bool, tick: Tick = unwatched) -> Doubles:
    """The mean of 𝓔 over the sites, at each time."""
    forecast, means = Forecast(scenario.model, scenario.start, with_error=True, rough=rough), []
    Driver([forecast], Schedule(scenario.model, scenario.changes)).run(
        scenario.record_times,
        [lambda _: means.append(forecast.error.mean())],
        lambda: tick(forecast.time / scenario.until),
    )
    return np.array(means)
