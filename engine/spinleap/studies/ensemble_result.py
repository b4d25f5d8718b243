"""What many runs of one model leave, and the estimates that follow from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles, Integers
from spinleap.core.randomness import stream_key
from spinleap.methods import Method
from spinleap.models import Model
from spinleap.runs.results import Result, Run
from spinleap.runs.simulate import simulate

_SEED_STREAM = 2**31


def replicate_seeds(seed: int, indices: Integers) -> Integers:
    """Consecutive, so no two are alike, and of 15 digits at most, which a browser or a spreadsheet keeps whole."""
    return int(stream_key(seed, _SEED_STREAM)) % 2**49 + indices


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
    """Independent runs from one start. Row k is `simulate(…, seed=seeds[k])`."""

    model: Model
    method: Method
    start: float | NDArray[np.bool_] | Doubles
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
        self._warn_if_of_another_release()
        return simulate(
            self.model, self.method, start=self.start, until=float(self.times[-1]), every=self.every,
            seed=int(self.seeds[k]), keep_states=keep_states,
        )  # fmt: skip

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
        tail, count = _tail(level), len(self)
        if count < 2:
            return Band(np.zeros(len(self.times)), np.ones(len(self.times)))
        half = scipy.special.stdtrit(count - 1, 1 - tail) * self.density.std(axis=0, ddof=1) / np.sqrt(count)
        return Band((self.mean - half).clip(0, 1), (self.mean + half).clip(0, 1))

    def final_mean(self, level: float = 0.95) -> Estimate:
        """The mean density at the end, with Student's interval."""
        return Estimate(*(float(line[-1]) for line in (self.mean, *self.confidence_band(level))))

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
        if time > until:
            raise ValueError(f"by must be {until:g} or less, where the runs ended, got {time:g}. Use a larger until.")
        extinct = self._extinct_by(time)
        return Estimate(float(extinct / len(self)), *map(float, share_interval(extinct, len(self), level)))

    @property
    def median_extinction_time(self) -> float:
        """When the survival curve falls to a half; inf if it has not by the end."""
        return float(np.sort(self.extinction_times)[(len(self) - 1) // 2])

    def _extinct_by(self, times: ArrayLike) -> Integers:
        return np.searchsorted(np.sort(self.extinction_times), np.asarray(times), side="right")

    def __repr__(self) -> str:
        count = f"{len(self):,}" if self.complete else f"{len(self):,} of {self.replicates:,}"
        lines = [
            f"<Ensemble of {count} runs of {type(self.model).__name__} on {self.model.sites.size:,} sites "
            f"by {self.method}, seed {self.seed}; with 95% intervals:",
            f"  mean density at time {self.times[-1]:g}: {self.final_mean()}",
        ]
        if 0 in self.model.absorbing_counts:
            lines.append(f"  extinction risk by then: {self.extinction_risk()}")
        if self.clamped:
            lines.append(f"  clamped {self.clamped:,} times")
        return "\n".join(lines) + ">"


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
