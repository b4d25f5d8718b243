"""How the pull of one site on another falls with distance. No kernel ever rises with it."""

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.exponential import exp, power
from spinleap.core.formulas import Formula, formula

# A weight below this share of the largest is lost in a float64 sum, and counts as zero.
NEGLIGIBLE = 2.0**-60


@dataclass(frozen=True)
class Kernel(ABC):
    profile: ClassVar[Formula]
    smooth: ClassVar[bool] = True  # away from distance zero, so that it can be interpolated
    separable: ClassVar[bool] = False  # a product of one factor for each axis
    exponents: ClassVar[tuple[str, ...]] = ()  # the names of its parameters that are not lengths

    def __post_init__(self) -> None:
        for field in fields(self):
            vars(self)[field.name] = checks.positive(field.name, getattr(self, field.name))

    def __call__(self, distance: ArrayLike) -> NDArray[np.float64]:
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(type(self).profile(np.asarray(distance, np.float64), *astuple(self)), np.float64)

    @abstractmethod
    def distance_at(self, weight: float) -> float:
        """The distance beyond which the kernel is below `weight`, for a weight in (0, 1)."""

    @abstractmethod
    def squared(self) -> "Kernel":
        """The kernel k(d)²."""

    def reach(self, nearest: float = 0) -> float:
        """The distance beyond which weights are negligible, if no sites are closer than `nearest`."""
        return self.distance_at(max(float(self(nearest)) * NEGLIGIBLE, 1e-300))


@formula
def _gaussian(distance: Any, scale: float) -> Any:
    return exp(-0.5 * (distance / scale) ** 2)


@dataclass(frozen=True)
class Gaussian(Kernel):
    """k(d) = exp(−d² / 2 scale²)"""

    scale: float
    profile = staticmethod(_gaussian)
    separable = True

    def distance_at(self, weight: float) -> float:
        return self.scale * math.sqrt(-2 * math.log(weight))

    def squared(self) -> Kernel:
        return Gaussian(self.scale / math.sqrt(2))


@formula
def _exponential(distance: Any, scale: float) -> Any:
    return exp(-distance / scale)


@dataclass(frozen=True)
class Exponential(Kernel):
    """k(d) = exp(−d / scale)"""

    scale: float
    profile = staticmethod(_exponential)

    def distance_at(self, weight: float) -> float:
        return -self.scale * math.log(weight)

    def squared(self) -> Kernel:
        return Exponential(self.scale / 2)


@formula
def _power_law(distance: Any, scale: float, exponent: float) -> Any:
    return 1 / (1 + power(distance / scale, exponent))


@dataclass(frozen=True)
class PowerLaw(Kernel):
    """k(d) = 1 / (1 + (d / scale)^exponent)"""

    scale: float
    exponent: float
    profile = staticmethod(_power_law)
    exponents = ("exponent",)

    def distance_at(self, weight: float) -> float:
        return self.scale * math.exp(min(math.log(1 / weight - 1) / self.exponent, 700))

    def squared(self) -> Kernel:
        return _RaisedPowerLaw(self.scale, self.exponent, 2)


@formula
def _raised_power_law(distance: Any, scale: float, exponent: float, times: float) -> Any:
    return power(_power_law(distance, scale, exponent), times)


@dataclass(frozen=True)
class _RaisedPowerLaw(Kernel):
    scale: float
    exponent: float
    times: float
    profile = staticmethod(_raised_power_law)

    def distance_at(self, weight: float) -> float:
        return PowerLaw(self.scale, self.exponent).distance_at(weight ** (1 / self.times))

    def squared(self) -> Kernel:
        return _RaisedPowerLaw(self.scale, self.exponent, 2 * self.times)


_ROUNDING = 1 + 1e-12  # three spacings of 0.1 are within a radius of 0.3


@formula
def _top_hat(distance: Any, radius: float) -> Any:
    return (distance <= radius * _ROUNDING) * 1.0


@dataclass(frozen=True)
class TopHat(Kernel):
    """k(d) = 1 if d ≤ radius, else 0"""

    radius: float
    profile = staticmethod(_top_hat)
    smooth = False

    def distance_at(self, weight: float) -> float:
        return self.radius * _ROUNDING

    def squared(self) -> Kernel:
        return self


KERNELS: tuple[type[Kernel], ...] = (Gaussian, Exponential, PowerLaw, TopHat)
