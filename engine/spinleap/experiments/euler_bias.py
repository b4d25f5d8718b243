"""Figure 3: Euler's bias in units of its step, beside the error equation's prediction."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.experiments import paper, races
from spinleap.experiments.columns import Columns, stacked
from spinleap.experiments.progress import Tick, between, in_parts, unwatched
from spinleap.methods import step_of
from spinleap.storage.scenario import Scenario


class Bias(NamedTuple):
    """(exact density − Euler's density) / δ at each time."""

    scenario: Scenario
    replicates: int
    one_run: Doubles
    mean: Doubles
    standard_error: Doubles
    predicted: Doubles

    @classmethod
    def measure(cls, scenario: Scenario, replicates: int, rough: bool, tick: Tick = unwatched) -> Self:
        predicted = races.mean_euler_error(scenario, rough, between(tick, 0, 0.1))
        methods, step = scenario.methods, step_of(scenario.methods[0])
        one_run = races.errors(scenario, methods, range(1), between(tick, 0.1, 0.2)).bias[0, 0] / step
        # The mean is the same under every coupling, and the basic one finds it far more cheaply.
        basic = replace(scenario, coupling="basic")
        bias = races.errors(basic, methods, range(replicates), between(tick, 0.2, 1)).bias[:, 0] / step
        standard_error = bias.std(axis=0, ddof=1) / math.sqrt(replicates)
        return cls(scenario, replicates, one_run, bias.mean(axis=0), standard_error, predicted)

    @property
    def widest_gap(self) -> float:
        """Between the mean and the prediction, as a share of the prediction's peak."""
        return float(np.abs(self.mean - self.predicted).max() / self.predicted.max())


@dataclass(frozen=True, eq=False)
class EulerBias:
    times: Doubles
    sizes: list[Bias]

    @classmethod
    def measure(cls, quick: bool = False, tick: Tick = unwatched) -> Self:
        # The smaller system's bias is a mere 17 sites, so its mean takes many more runs.
        work = list(zip(paper.figure_3(), (100, 4) if quick else (1500, 60), strict=True))
        sizes = [Bias.measure(*part, quick, own_tick) for part, own_tick in in_parts(work, tick)]
        return cls(sizes[0].scenario.record_times, sizes)

    def columns(self) -> Columns:
        return stacked(
            {
                "sites": bias.scenario.model.sites.size, "step": step_of(bias.scenario.methods[0]),
                "time": self.times, "predicted": bias.predicted, "mean": bias.mean,
                "standard_error": bias.standard_error, "runs": bias.replicates,
                "one_run": bias.one_run, "coupling_of_one_run": bias.scenario.coupling,
            }
            for bias in self.sizes
        )  # fmt: skip
