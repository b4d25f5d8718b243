"""Figure 2: the largest share of wrong sites so far, from a start far from equilibrium and from one near it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.experiments import paper, races
from spinleap.experiments.columns import Columns, stacked
from spinleap.experiments.progress import Tick, in_parts, unwatched
from spinleap.methods import step_of
from spinleap.storage.scenario import Scenario


class Start(NamedTuple):
    """The arrays are by method and time."""

    scenario: Scenario
    mean: Doubles
    spread: Doubles
    """The standard deviation between runs."""
    mean_at_records: Doubles
    """The same mean if the runs are looked at only at the recorded times, which misses brief peaks."""


@dataclass(frozen=True, eq=False)
class LargestErrors:
    times: Doubles
    starts: list[Start]
    replicates: int

    @classmethod
    def measure(cls, quick: bool = False, tick: Tick = unwatched) -> Self:
        replicates, starts = 2 if quick else 20, []
        for scenario, own_tick in in_parts(paper.figure_2(), tick):
            errors = races.errors(scenario, scenario.methods, range(replicates), own_tick)
            largest, seen = errors.max_error, np.maximum.accumulate(errors.error, axis=-1)
            starts.append(Start(scenario, largest.mean(axis=0), largest.std(axis=0, ddof=1), seen.mean(axis=0)))
        return cls(starts[0].scenario.record_times, starts, replicates)

    def columns(self) -> Columns:
        return stacked(
            {
                "start": scenario.start, "coupling": scenario.coupling, "method": type(method).__name__,
                "step": step_of(method), "runs": self.replicates, "time": self.times,
                "max_error": mean, "standard_deviation": spread, "max_error_at_records": seen,
            }
            for scenario, *curves in self.starts
            for method, mean, spread, seen in zip(scenario.methods, *curves, strict=True)
        )  # fmt: skip
