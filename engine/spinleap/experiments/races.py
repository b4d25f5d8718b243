"""A scenario's methods beside the exact run, over several seeds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles
from spinleap.experiments.progress import Tick, follow, in_parts, unwatched
from spinleap.methods import Method
from spinleap.runs.arguments import record_times
from spinleap.runs.race import Race
from spinleap.storage.scenario import Scenario
from spinleap.theory.forecast import Forecast


def times_of(scenario: Scenario) -> Doubles:
    return record_times(scenario.until, scenario.every)


def seed_of(scenario: Scenario, replicate: int) -> int:
    """The first replicate is the run that the scenario itself gives."""
    return (scenario.seed or 0) + replicate


def _race(scenario: Scenario, methods: Sequence[Method], replicate: int) -> Race:
    return Race(scenario.model, methods, scenario.start, seed_of(scenario, replicate), scenario.coupling)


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
    times = times_of(scenario)
    counts = np.empty((3, len(replicates), len(methods), len(times)))
    for row, (replicate, own_tick) in enumerate(in_parts(replicates, tick)):
        race = _race(scenario, methods, replicate)
        for index in follow(race, times, own_tick):
            exact, *others = (process.count for process in race.processes)
            counts[:, row, :, index] = race.wrong, race.most_wrong, [exact - other for other in others]
    return Errors(*counts / scenario.model.sites.size)


def states(scenario: Scenario, tick: Tick = unwatched) -> NDArray[np.bool_]:
    """One race, by run (the exact one first), time and site."""
    race = _race(scenario, scenario.methods, 0)
    by_time = [[process.state.copy() for process in race.processes] for _ in follow(race, times_of(scenario), tick)]
    return np.swapaxes(by_time, 0, 1)


def mean_euler_error(scenario: Scenario, rough: bool, tick: Tick = unwatched) -> Doubles:
    """The mean of 𝓔 over the sites, at each time."""
    forecast = Forecast(scenario.model, scenario.start, with_error=True, rough=rough)
    return np.array([forecast.error.mean() for _ in follow(forecast, times_of(scenario), tick)])
