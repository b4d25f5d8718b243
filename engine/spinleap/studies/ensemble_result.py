"""What many runs of one model leave, and the estimates that follow from it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles, Integers
from spinleap.core.randomness import stream_key
from spinleap.loops.process import SAME_TIME, inside_step, step_around
from spinleap.methods import Method, step_of
from spinleap.models import Model
from spinleap.runs.arguments import Start, timing_of
from spinleap.runs.changes import Change
from spinleap.runs.results import Result, Run
from spinleap.runs.simulate import simulate

_SEED_STREAM = 2**31


def replicate_seeds(seed: int, indices: Integers) -> Integers:
    """Consecutive, so no two are alike, and of 15 digits at most, which a browser or a spreadsheet keeps whole."""
    return int(stream_key(seed, _SEED_STREAM)) % 2**49 + indices


def drawn_model(model: Model, draws: Mapping[str, Doubles], index: int) -> Model:
    """The model of one replicate. If there are more replicates than draws, those are used again."""
    return model.with_parameters(**{name: own[index % len(own)] for name, own in draws.items()}) if draws else model


def inside_step_caution(time: float, step: float) -> str:
    return (
        f"Time {time:g} falls inside a step of {step:g}. Frozen rates can still undo an extinction there, so that "
        f"step does not count, and extinctions are those by {step_around(time, step)[0]:g}. Use a multiple of the step."
    )


class Band(NamedTuple):
    low: Doubles
    high: Doubles


class Estimate(NamedTuple):
    """A value with the ends of its confidence interval."""

    value: float
    low: float
    high: float

    def __repr__(self) -> str:
        return f"{self.value:.3g} ({self.low:.3g} to {self.high:.3g})"


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Result):
    """Independent runs from one start. Row k is `simulate(…, seed=seeds[k])`.

    Example:
        >>> runs = ensemble(model, start=0.1, until=20, replicates=200, seed=1)
        >>> runs.mean, runs.confidence_band(), runs.extinction_risk(by=10), runs.occupancy[-1]
    """

    model: Model
    method: Method
    start: Start
    seed: int
    times: Doubles
    every: float | None
    replicates: int
    """How many were asked for."""
    indices: Integers
    """Which of them the rows are, in order: all, unless the study was cut short."""
    density: Doubles
    """The share of sites that are on, by replicate and time."""
    absorbed_at: Doubles
    """When each replicate was absorbed, at extinction or at consensus; inf if it was not."""
    on_counts: NDArray[np.int32]
    """In how many replicates each site is on, by time and site."""
    clamped: int = 0
    """How often, in all replicates together, tau-leaping took a site out of {0, 1}; 0 for other methods."""
    changes: tuple[Change, ...] = ()
    draws: Mapping[str, Doubles] = field(default_factory=dict)
    """Values of parameters by replicate, if those differ between replicates, as in a fit's forecast."""

    def __len__(self) -> int:
        return len(self.indices)

    @property
    def complete(self) -> bool:
        return len(self) == self.replicates

    @property
    def seeds(self) -> Integers:
        return replicate_seeds(self.seed, self.indices)

    def replay(self, k: int, *, keep_states: bool = False) -> Run:
        """Repeat the replicate in row `k` alone."""
        if not -len(self) <= checks.whole("k", k, minimum=-len(self)) < len(self):
            raise ValueError(f"k must be one of the replicates, 0 to {len(self) - 1}, got {k}.")
        self.warn_if_of_another_release()
        return simulate(
            drawn_model(self.model, self.draws, int(self.indices[k])),
            self.method,
            start=self.start,
            **timing_of(self.times, self.every),
            changes=self.changes,
            seed=int(self.seeds[k]),
            keep_states=keep_states,
        )

    @property
    def occupancy(self) -> Doubles:
        """The share of replicates in which each site is on, by time and site."""
        return self.on_counts / len(self)

    @property
    def mean(self) -> Doubles:
        """The mean density at each time."""
        return np.asarray(self.density.mean(axis=0))

    def confidence_band(self, level: float = 0.95) -> Band:
        """Student's interval for the mean density at each time. It narrows as replicates are added."""
        mean, half = _student(self.density, level)
        return Band((mean - half).clip(0, 1), (mean + half).clip(0, 1))

    def final_mean(self, level: float = 0.95) -> Estimate:
        """The mean density at the end, with Student's interval."""
        return Estimate(*(float(line[-1]) for line in (self.mean, *self.confidence_band(level))))

    def final_difference(self, other: "Ensemble", level: float = 0.95) -> Estimate:
        """The last mean density less that of the same seeds under another plan, with Student's paired interval."""
        if not isinstance(other, Ensemble) or not np.array_equal(self.seeds, other.seeds):
            raise ValueError("other must be an Ensemble with the same seed and replicates, so that its runs pair up.")
        mean, half = _student(self.density[:, -1] - other.density[:, -1], level)
        return Estimate(float(mean), max(float(mean - half), -1.0), min(float(mean + half), 1.0))

    def spread(self, share: float = 0.9) -> Band:
        """The range of densities that holds the middle `share` of the replicates at each time."""
        tail = _tail(share, "share")
        return Band(*np.quantile(self.density, [tail, 1 - tail], axis=0))

    @property
    def extinction_times(self) -> Doubles:
        """When the last site went off for good; inf in replicates that were alive at the end."""
        return np.where(self.density[:, -1] == 0, self.absorbed_at, np.inf)

    @property
    def survival(self) -> Doubles:
        """The Kaplan–Meier curve at each time. Replicates alive at the end are censored there, not dead."""
        return 1 - self._extinct_by(self.times) / len(self)

    def survival_band(self, level: float = 0.95) -> Band:
        """The Clopper–Pearson interval for the chance of being alive at each time."""
        return share_interval(len(self) - self._extinct_by(self.times), len(self), level)

    def extinction_risk(self, by: float | None = None, level: float = 0.95) -> Estimate:
        """The chance of extinction by a time, or by the end, with its Clopper–Pearson interval."""
        until = float(self.times[-1])
        time = until if by is None else checks.number("by", by, minimum=0)
        if time > until * (1 + SAME_TIME):
            raise ValueError(f"by must be {until:g} or less, where the runs ended, got {time:g}. Use a larger until.")
        if 0 in self.model.absorbing_counts and inside_step(time, step := step_of(self.method)):
            warnings.warn(inside_step_caution(time, step), RuntimeWarning, stacklevel=2)
        return self._risk(time, level)

    def _risk(self, time: float, level: float = 0.95) -> Estimate:
        extinct = self._extinct_by(time)
        return Estimate(float(extinct / len(self)), *map(float, share_interval(extinct, len(self), level)))

    @property
    def median_extinction_time(self) -> float:
        """When the survival curve falls to a half; inf if it has not by the end."""
        return float(np.sort(self.extinction_times)[(len(self) - 1) // 2])

    def _extinct_by(self, times: ArrayLike) -> Integers:
        latest = np.asarray(times) * (1 + SAME_TIME)
        return np.asarray(np.searchsorted(np.sort(self.extinction_times), latest, side="right"))

    def __repr__(self) -> str:
        count = f"{len(self):,}" if self.complete else f"{len(self):,} of {self.replicates:,}"
        lines = [
            f"<Ensemble of {count} runs of {type(self.model).__name__} on {self.model.sites.size:,} sites "
            f"by {self.method}, seed {self.seed}; with 95% intervals:",
            f"  mean density at time {self.times[-1]:g}: {self.final_mean()}",
        ]
        if 0 in self.model.absorbing_counts or np.isfinite(self.extinction_times).any():
            lines.append(f"  extinction risk by then: {self._risk(self.times[-1])}")
        if self.clamped:
            lines.append(f"  clamped {self.clamped:,} times")
        return "\n".join(lines) + ">"


def _student(values: Doubles, level: float) -> tuple[Doubles, Doubles]:
    """The mean over the rows, and half the width of its interval."""
    tail, count, mean = _tail(level), len(values), values.mean(axis=0)
    if count < 2:
        return mean, np.full_like(mean, np.inf)
    return mean, scipy.special.stdtrit(count - 1, 1 - tail) * values.std(axis=0, ddof=1) / np.sqrt(count)


def share_interval(count: Integers, total: int | Integers, level: float = 0.95) -> Band:
    """Clopper and Pearson's interval, which is not fooled by a count of none or all."""
    tail, quantile = _tail(level), scipy.special.betaincinv
    return Band(
        np.where(count > 0, quantile(count, total - count + 1, tail), 0.0),
        np.where(count < total, quantile(count + 1, total - count, 1 - tail), 1.0),
    )


def _tail(level: float, name: str = "level") -> float:
    if not 0 < checks.number(name, level) < 1:
        raise ValueError(f"{name} must be between 0 and 1, such as 0.95, got {checks.shown(level)}.")
    return (1 - level) / 2
