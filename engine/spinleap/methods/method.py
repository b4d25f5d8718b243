"""What the methods share. Each method's file states its algorithm in plain NumPy; `loops/` does the same quickly."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from spinleap.core import checks
from spinleap.core.arrays import Doubles

RateFunction = Callable[[Doubles], tuple[Doubles, Doubles]]
"""From a state with values in [0, 1] to (q⁺, q⁻) at every site, as `model.rates` is."""


@dataclass(frozen=True)
class Method:
    """How time advances."""

    is_exact: ClassVar[bool] = False

    def overrides(self, *names: str) -> bool:
        """Whether any of these functions is the user's own, which no compiled loop knows."""
        functions = (getattr(self, name) for name in names if hasattr(self, name))
        return any(not function.__module__.startswith("spinleap.") for function in functions)

    @property
    def is_own(self) -> bool:
        return self.overrides("frozen_rates", "take_step")


@dataclass(frozen=True)
class Stepping(Method, ABC):
    """A method that freezes the rates for a `step` δ at a time. Steps begin at the multiples of δ.

    A subclass with `frozen_rates` or `take_step` of its own is run by them. Their arrays are flat.
    """

    step: float

    def __post_init__(self) -> None:
        advice = f"Try {type(self).__name__}(0.1), for rates near 1."
        vars(self)["step"] = checks.positive("step", self.step, advice)

    @abstractmethod
    def frozen_rates(self, rates: RateFunction, state: Doubles) -> tuple[Doubles, Doubles]:
        """The rates (q⁺, q⁻) that hold during a step from a state."""

    @abstractmethod
    def take_step(self, rates: RateFunction, state: Doubles, uniforms: Doubles) -> Doubles:
        """The state of zeros and ones a step later, given a uniform random number for each site."""


def flip_chance(state: Doubles, up: Doubles, down: Doubles, time: float) -> Doubles:
    """The chance that a site with fixed rates is in its other state after a time δ: (q/Q)(1 − e^−δQ).

    Q = q⁺ + q⁻, and q is the rate out of the site's state. The paper's Pᵢ is this for a site that is off, and 1 less
    this for one that is on. `exprel` keeps the value at Q = 0.
    """
    chance: Doubles = np.where(state, down, up) * time * scipy.special.exprel(-time * (up + down))
    return chance


def step_of(method: Method) -> float:
    """0 for a method that takes no steps."""
    return method.step if isinstance(method, Stepping) else 0.0
