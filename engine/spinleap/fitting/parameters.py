"""The free parameters of a fit: their priors, and the coordinates in which they are sought."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles, State
from spinleap.models import Model

# The default priors are flat between these bounds.
_RATE_FACTOR, _LENGTH_FACTOR = 1e6, 1e4  # either way from the first guess
_KERNEL_EXPONENTS, _MODEL_EXPONENTS = (0.01, 20.0), (-5.0, 5.0)
_SIGNED_WIDTH = 100  # times the size of the first guess, or 1 if that is more
_TAIL = 1e-9  # of a prior of the user's, left out at each end
_NUDGE, _WIDE_NUDGE = 1e-3, 0.2  # for differences; the wide one spans the jumps of a kernel with an edge


class Coordinate(NamedTuple):
    """One free parameter. All its numbers are logarithms if it is `logged`."""

    name: str
    logged: bool
    guess: float
    low: float
    high: float
    nudge: float
    of_kernel: bool
    prior: Any = None  # a frozen scipy distribution of the parameter itself; None is flat in this coordinate

    def value(self, position: Any) -> Any:
        return np.exp(position) if self.logged else position

    @property
    def prior_words(self) -> str:
        if self.prior is None:
            return f"{'log-' * self.logged}uniform, {self.value(self.low):.3g} to {self.value(self.high):.3g}"
        given = [*(f"{value:g}" for value in self.prior.args), *(f"{k}={v:g}" for k, v in self.prior.kwds.items())]
        return f"{self.prior.dist.name}({', '.join(given)})"

    def log_prior(self, position: float, stretched: bool) -> float:
        """The density of the coordinate if `stretched`, and else that of the parameter."""
        if self.prior is None:
            return 0.0
        return float(self.prior.logpdf(self.value(position))) + position * (self.logged and stretched)


@dataclass(frozen=True, eq=False)
class FreeParameters:
    """A position is an array with a number for each coordinate."""

    model: Model
    coordinates: tuple[Coordinate, ...]

    @classmethod
    def of(cls, model: Model, free: Iterable[str], priors: Mapping[str, Any] | None, gap: float) -> "FreeParameters":
        """Check the arguments of `fit`. `gap` is the usual time between dates."""
        names = _checked_names(model, free)
        if not isinstance(priors := {} if priors is None else priors, Mapping):
            raise TypeError(f"priors must map names to frozen scipy distributions, got {checks.shown(priors)}.")
        for name in priors:
            if name not in names:
                raise ValueError(f"priors has {checks.shown(name)}, which is not free. Add it to free, or drop it.")
        return cls(model, tuple(_coordinate(model, name, priors.get(name), gap) for name in names))

    def __len__(self) -> int:
        return len(self.coordinates)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(coordinate.name for coordinate in self.coordinates)

    @property
    def guess(self) -> Doubles:
        return np.array([coordinate.guess for coordinate in self.coordinates])

    @cached_property
    def rates(self) -> State:
        """Which coordinates set the pace: the rates, unless they may be negative."""
        return np.array([c.logged and self.model.parameter_kind(c.name) == "rate" for c in self.coordinates])

    @property
    def flat(self) -> State:
        """Which coordinates have the default prior."""
        return np.array([coordinate.prior is None for coordinate in self.coordinates])

    @cached_property
    def bounds(self) -> tuple[Doubles, Doubles]:
        return np.array([c.low for c in self.coordinates]), np.array([c.high for c in self.coordinates])

    def values(self, positions: Doubles) -> dict[str, Any]:
        """The parameters themselves, by name. The last axis of `positions` is that of the coordinates."""
        return {c.name: c.value(positions[..., k]) for k, c in enumerate(self.coordinates)}

    def model_at(self, position: Doubles) -> Model:
        return self.model.with_parameters(**{name: float(value) for name, value in self.values(position).items()})

    def log_prior(self, position: Doubles, stretched: bool = True) -> float:
        pairs = list(zip(self.coordinates, position.tolist(), strict=True))
        if not all(c.low <= at <= c.high for c, at in pairs):
            return -math.inf
        return sum(c.log_prior(at, stretched) for c, at in pairs)

    def nudges(self, position: Doubles) -> Doubles:
        """A small step along each coordinate, towards the middle of its range."""
        low, high = self.bounds
        sizes = np.minimum([c.nudge for c in self.coordinates], (high - low) / 8)
        return np.where(position < (low + high) / 2, sizes, -sizes)

    def prior_slope_and_curvature(self, position: Doubles, stretched: bool = True) -> tuple[Doubles, Doubles]:
        """The log prior's slopes, and its curvatures. Those are at least what the bounds alone amount to."""
        nudges, (low, high) = self.nudges(position), self.bounds
        here, near, far = np.array(
            [
                [c.log_prior(at, stretched) for c, at in zip(self.coordinates, position + k * nudges, strict=True)]
                for k in range(3)
            ]
        )
        return (near - here) / nudges, np.maximum((2 * near - here - far) / nudges**2, 12 / (high - low) ** 2)


def _checked_names(model: Model, free: Iterable[str]) -> list[str]:
    known = model.parameter_values()
    numeric = [name for name, value in known.items() if not isinstance(value, bool)]
    if not isinstance(free, Iterable):
        raise TypeError(f"free must be a list of names, such as {numeric[:2]}, got {checks.shown(free)}.")
    if not (names := [free] if isinstance(free, str) else list(free)):
        raise ValueError(f"free must name at least one parameter. This model has {', '.join(numeric) or 'none'}.")
    for name in names:
        if isinstance(name, str) and isinstance(known.get(name), bool):
            raise ValueError(f"{name} is a switch, and cannot be free. Fit the model with it on and off, and compare.")
        checks.choice("each name in free", name, numeric)
        if names.count(name) > 1:
            raise ValueError(f"free has {name!r} twice. Name each parameter once.")
        if known[name] is None:
            raise ValueError(f"{name} is free, but the model leaves it out. Give it a first guess, such as {name}=1.")
        if np.ndim(known[name]):
            raise ValueError(f"{name} has a value for each site, and cannot be free. Give it one value for all sites.")
    return names


def _coordinate(model: Model, name: str, prior: Any, gap: float) -> Coordinate:
    guess = float(model.parameter_values()[name])
    kernel, declared, kind = model.kernel, type(model).parameters().get(name), model.parameter_kind(name)
    of_kernel = name in model.kernel_values
    if of_kernel or declared:
        signed = declared is not None and declared.minimum < 0
    else:  # a constant in rates of the user's own, of which only its guess and its prior tell
        signed = guess <= 0 if prior is None else _prior_range(name, prior)[0] < 0
    logged, nudge = False, _NUDGE
    if kind == "exponent":
        low, high = _KERNEL_EXPONENTS if of_kernel else _MODEL_EXPONENTS
        low, high = max(min(low, guess), declared.minimum if declared else 0), max(high, guess)
    elif signed:
        size = max(abs(guess), 1)
        low, high, nudge = guess - _SIGNED_WIDTH * size, guess + _SIGNED_WIDTH * size, nudge * size
    else:
        logged, guess = True, guess or 0.01 / gap
        factor = _LENGTH_FACTOR if kind == "length" else _RATE_FACTOR
        low, high = guess / factor, guess * factor
    if kernel is not None and of_kernel and not kernel.smooth:
        nudge = _WIDE_NUDGE
    if prior is not None:
        low, high = _prior_range(name, prior)
        if not signed:
            if high <= 0:
                raise ValueError(f"The prior of {name} lies below 0, but {name} is positive. Give another prior.")
            low = max(low, _TAIL * min(float(prior.isf(prior.sf(0) / 2)), high))
        guess = guess if low < guess < high else max(float(prior.median()), low)
    if logged:
        guess, low, high = math.log(guess), math.log(low), math.log(high)
    return Coordinate(name, logged, guess, low, high, nudge, of_kernel, prior)


def _prior_range(name: str, prior: Any) -> tuple[float, float]:
    advice = "Try scipy.stats.lognorm(s=1, scale=2), for a median of 2."
    if not hasattr(prior, "dist") or not hasattr(prior.dist, "pdf"):
        raise TypeError(
            f"The prior of {name} must be a frozen, continuous scipy distribution, got {checks.shown(prior)}. {advice}"
        )
    low, high = prior.ppf(_TAIL), prior.isf(_TAIL)
    if np.ndim(low) or not -math.inf < low < high < math.inf:
        raise ValueError(f"The prior of {name} has arguments that give no single distribution. {advice}")
    return float(low), float(high)
