"""Figure 1: where and when the approximations are wrong, in one race on a line."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles
from spinleap.experiments import paper, races
from spinleap.experiments.columns import Columns
from spinleap.experiments.progress import Tick, unwatched
from spinleap.storage.scenario import Scenario


@dataclass(frozen=True, eq=False)
class SpaceTime:
    scenario: Scenario
    exact: NDArray[np.bool_]
    """By time and site."""
    runs: NDArray[np.bool_]
    """By method, time and site."""

    @classmethod
    def measure(cls, quick: bool = False, tick: Tick = unwatched) -> Self:
        scenario = paper.figure_1()
        race = races.race(scenario, scenario.methods, scenario.seed, tick, keep_states=True)
        return cls(scenario, np.asarray(race.exact.states), np.array([run.states for run in race.runs]))

    @property
    def times(self) -> Doubles:
        return self.scenario.record_times

    @property
    def mean_error(self) -> Doubles:
        """For each method, the share of its picture that is wrong."""
        return np.asarray((self.runs != self.exact).mean(axis=(1, 2)))

    def columns(self) -> Columns:
        time, site = np.meshgrid(self.times, np.arange(self.exact.shape[1]), indexing="ij")
        names = ["exact", *(type(method).__name__.lower() for method in self.scenario.methods)]
        states = {name: run.ravel().astype(np.uint8) for name, run in zip(names, [self.exact, *self.runs], strict=True)}
        return {"time": time.ravel(), "site": site.ravel(), **states}
