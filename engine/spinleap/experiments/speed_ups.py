"""Figure 4: how much quicker than Doob–Gillespie each method is, with `Exact` added to the paper's two."""

from dataclasses import dataclass
from statistics import median
from typing import NamedTuple, Self

from spinleap.experiments import paper, races
from spinleap.experiments.columns import Columns, stacked
from spinleap.experiments.progress import Tick, between, in_parts, unwatched
from spinleap.experiments.timing import Timing, time_alone, warm_up
from spinleap.methods import Exact, Gillespie, Method, step_of
from spinleap.storage.scenario import Scenario


class Size(NamedTuple):
    scenario: Scenario
    baseline: Timing
    seconds: dict[Method, float]

    @classmethod
    def measure(cls, scenario: Scenario, rounds: int, budget: float, tick: Tick = unwatched) -> Self:
        """The methods take turns, so that a change in the machine's speed touches all alike.

        `Gillespie` has `budget` seconds in each round. This model's total rate is steady, so the rest of its
        run can be extrapolated.
        """
        methods = [*scenario.methods, Exact()]
        for method in *methods, Gillespie():
            warm_up(scenario, method, between(tick, 0, 0))
        baselines, seconds = [], {method: list[float]() for method in methods}
        for replicate, own_tick in in_parts(range(rounds), tick):
            seed = races.seed_of(scenario, replicate)
            baselines.append(time_alone(scenario, Gillespie(), seed, budget, own_tick))
            for method in methods:
                seconds[method].append(time_alone(scenario, method, seed, tick=between(own_tick, 1, 1))[0])
        baseline = Timing(median(one.seconds for one in baselines), min(one.measured for one in baselines))
        return cls(scenario, baseline, {method: median(times) for method, times in seconds.items()})

    @property
    def extrapolated(self) -> bool:
        return self.baseline.measured < 1

    @property
    def speed_ups(self) -> dict[type[Method], float]:
        return {type(method): self.baseline.seconds / seconds for method, seconds in self.seconds.items()}


@dataclass(frozen=True, eq=False)
class SpeedUps:
    sizes: list[Size]
    rounds: int

    @classmethod
    def measure(cls, quick: bool = False, tick: Tick = unwatched) -> Self:
        rounds, budget = (3, 0.2) if quick else (5, 10.0)
        parts = in_parts(paper.figure_4(), tick)
        return cls([Size.measure(scenario, rounds, budget, own_tick) for scenario, own_tick in parts], rounds)

    def columns(self) -> Columns:
        return stacked(
            {
                "sites": size.scenario.model.sites.size, "method": type(method).__name__,
                "step": step_of(method), "seconds": seconds, "gillespie_seconds": size.baseline.seconds,
                "gillespie_extrapolated": size.extrapolated, "gillespie_share_measured": size.baseline.measured,
                "speed_up": size.speed_ups[type(method)],
            }
            for size in self.sizes
            for method, seconds in size.seconds.items()
        )  # fmt: skip
