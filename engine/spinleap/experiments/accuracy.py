"""What each step size costs and how much it errs, for one model, and which method that makes the best choice."""

import math
from dataclasses import dataclass, field, replace
from itertools import count, islice
from statistics import fmean, linear_regression
from typing import Literal, NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.experiments import races
from spinleap.experiments.progress import Tick, between, in_parts, unwatched
from spinleap.experiments.timing import time_alone, warm_up
from spinleap.methods import Euler, Exact, Method, Midpoint
from spinleap.methods.method import Stepping
from spinleap.storage.scenario import Scenario
from spinleap.theory.measured_bias import MeanBias, peak_times

Measure = Literal["error", "bias"]
"""The peak share of wrong sites, averaged over the runs; or the peak of their mean bias in density."""

AS_FAST = 1.25
"""Timings vary by this factor, so a method must beat `Exact` by more to count as faster."""
_STEPS = 6
_MOST_STARTS = 10  # the run's and its first changes': after each, the bias is watched closely for an outbreak
_SHORT = 5  # seconds
_CLEAR = 3  # standard errors by which a bias must stand out, since it is the largest of many


class Trial(NamedTuple):
    method: Stepping
    error: float
    clear: bool
    """Whether the error can be told from none."""
    seconds: float


class PowerFit(NamedTuple):
    """error ≈ factor · step^slope, between the steps that it was fitted to."""

    slope: float
    factor: float
    steps: tuple[float, float]

    @property
    def errors(self) -> tuple[float, ...]:
        return tuple(self.factor * step**self.slope for step in self.steps)


def fit(trials: list[Trial]) -> PowerFit | None:
    """By least squares on log axes, through the errors that are clear, if there are three or more."""
    points = [(trial.method.step, trial.error) for trial in trials if trial.clear]
    if len(points) < 3:
        return None
    slope, offset = linear_regression(*np.log(points).T.tolist())
    return PowerFit(float(slope), math.exp(offset), (min(points)[0], max(points)[0]))


class Advice(NamedTuple):
    method: Method
    quickest: Trial | None
    """Of the approximations that are accurate enough."""


def advise(trials: list[Trial], exact_seconds: float, tolerance: float) -> Advice:
    """The quickest method whose error is within the tolerance, which is `Exact` whenever that is as fast."""
    quickest = min((t for t in trials if t.error <= tolerance), key=lambda trial: trial.seconds, default=None)
    return Advice(quickest.method if quickest and AS_FAST * quickest.seconds < exact_seconds else Exact(), quickest)


def steps_to_try(scenario: Scenario) -> list[float]:
    """Round steps, from one in which most sites could flip, down by a factor of about fifty."""
    largest = min(2.2 / max(scenario.model.pace, 1e-100), scenario.until / 2)
    powers = count(math.floor(math.log10(largest)), -1)
    steps = (float(f"{digit}e{power}") for power in powers for digit in (5, 2, 1))
    return list(islice((step for step in steps if step <= largest), _STEPS))


class _Measured(NamedTuple):
    peak: float  # of the error, over all events
    error: Doubles
    bias: Doubles
    seconds: float


@dataclass(eq=False)
class StepLadder:
    """Euler, midpoint and the scenario's other stepping methods, over a range of steps.

    It grows by one step size at a time, from the largest, and then goes round again with another seed.
    """

    scenario: Scenario
    finished: int = 0
    """How many times `extend` has returned."""
    _runs: dict[Stepping, list[_Measured]] = field(default_factory=dict)
    _exact_seconds: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        # Runs that share no luck differ at many sites whatever the step, which says nothing of a method.
        coupling = "basic" if self.scenario.coupling == "independent" else self.scenario.coupling
        self.scenario = self.scenario.replace(coupling=coupling, until=self.scenario.until, every=None)
        own = (type(method) for method in self.scenario.methods if isinstance(method, Stepping))
        self.kinds: list[type[Stepping]] = list(dict.fromkeys([Euler, Midpoint, *own]))
        self.steps = steps_to_try(self.scenario)

    def asks_the_same_as(self, other: "StepLadder") -> bool:
        return self.kinds == other.kinds and replace(self.scenario, methods=()) == replace(other.scenario, methods=())

    @property
    def rounds(self) -> int:
        """How many runs every step has had."""
        return self.finished // len(self.steps)

    @property
    def next_step(self) -> float:
        return self.steps[self.finished % len(self.steps)]

    def extend(self, tick: Tick = unwatched) -> None:
        """Race and time every method at the next step. If `tick` raises, the ladder stays as it was."""
        methods, changes = [kind(self.next_step) for kind in self.kinds], self.scenario.changes
        starts = sorted({0, *(change.at for change in changes)})[:_MOST_STARTS]
        scenario = self.scenario.replace(times=peak_times(self.scenario.until, self.next_step, starts))
        raced = races.errors(scenario, methods, range(self.rounds, self.rounds + 1), between(tick, 0, 0.6))
        timed: list[Method] = [*methods, Exact()] if self.next_step == self.steps[0] else [*methods]
        seconds = [self._time(method, own_tick) for method, own_tick in in_parts(timed, between(tick, 0.6, 1))]
        for place, method in enumerate(methods):
            run = _Measured(raced.max_error[0, place, -1], raced.error[0, place], raced.bias[0, place], seconds[place])
            self._runs.setdefault(method, []).append(run)
        self._exact_seconds += seconds[len(methods) :]
        self.finished += 1

    def _time(self, method: Method, tick: Tick) -> float:
        run = self.scenario, method
        seed = races.seed_of(self.scenario, self.rounds)
        if self.rounds:
            return time_alone(*run, seed, tick=tick).seconds
        # Some code is first compiled late in a run, so a short first one is made again.
        warm_up(*run, between(tick, 0, 0))
        seconds = time_alone(*run, seed, tick=between(tick, 0, 0.5)).seconds
        return min(seconds, time_alone(*run, seed, tick=between(tick, 0.5, 1)).seconds) if seconds < _SHORT else seconds

    @property
    def exact_seconds(self) -> float:
        return fmean(self._exact_seconds)

    def trials(self, measure: Measure) -> list[Trial]:
        """By method, and then from the largest step down."""
        methods = [kind(step) for kind in self.kinds for step in self.steps]
        return [self._trial(method, measure) for method in methods if method in self._runs]

    def _trial(self, method: Stepping, measure: Measure) -> Trial:
        runs = self._runs[method]
        seconds = fmean(run.seconds for run in runs)
        if measure == "error":
            peak = fmean(run.peak for run in runs)
            return Trial(method, peak, peak > 0, seconds)
        size, noise = MeanBias.of(
            [run.bias for run in runs], [run.error for run in runs], self.scenario.model.sites.size
        )
        return Trial(method, float(size.max()), bool(size.max() > _CLEAR * noise[size.argmax()]), seconds)
