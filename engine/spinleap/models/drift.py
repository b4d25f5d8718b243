"""A model's rates at a state of probabilities, and the solver for equations that are built on them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import scipy

from spinleap.core.arrays import Doubles
from spinleap.models.model import Model

# Below this share of the largest, a potential may be round-off, which ahead of a front would grow into an outbreak.
_NOISE = 1e-14
ROUGH, _FINE = 1e-4, 1e-8  # the solver's tolerances
WORKING_BYTES = 400  # for each site: the solver's stages and the sums


class Rates(NamedTuple):
    potential: Doubles
    up: Doubles
    down: Doubles

    @classmethod
    def at(cls, model: Model, state: Doubles) -> "Rates":
        potential = model.weights.potential(state.clip(0, 1), model.summation, model.tolerance, model.reads_row_sums)
        potential[potential < _NOISE * potential.max()] = 0
        return cls(potential, *model.rates_at(potential, model.law.traits))

    def drift(self, state: Doubles) -> Doubles:
        """q(x) = (1 − x)q⁺ − xq⁻"""
        return (1 - state) * self.up - state * self.down


def tolerance_for(model: Model) -> float:
    """To solve more finely than the potentials are summed would cost much and gain nothing."""
    return _FINE if model.weights.sums_exactly else max(model.tolerance, _FINE)


class Solution:
    """The solution of y′ = slope(y), read at ever later times. Only the present step is held, so memory is linear.

    The solver takes its own steps, and times within one are interpolated. So reading often costs little,
    and changes nothing.
    """

    def __init__(
        self,
        slope: Callable[[Doubles], Doubles],
        start: Doubles,
        time: float = 0.0,
        tolerance: float = _FINE,
        first_step: float | None = None,
    ) -> None:
        self.time, self.step = time, first_step
        self._slope, self._tolerance = slope, tolerance
        self._values: Doubles | None = start
        self._solver: Any = None
        self._within_step: Any = None

    @property
    def values(self) -> Doubles:
        if self._values is None:
            self._within_step = self._within_step or self._solver.dense_output()
            self._values = self._within_step(self.time)
        return self._values

    def advance(self, until: float, interrupted: Callable[[], bool] = lambda: False) -> None:
        if until <= self.time:
            return
        if self._solver is None:
            slope, tolerance = self._slope, self._tolerance
            kind = scipy.integrate.RK23 if tolerance >= ROUGH else scipy.integrate.RK45
            self._solver = kind(
                lambda _, y: slope(y), self.time, self.values, math.inf,
                rtol=tolerance, atol=tolerance / 1000, first_step=self.step,
            )  # fmt: skip
        solver = self._solver
        while solver.t < until:
            if failure := solver.step():
                raise ValueError(f"The equations could not be solved past time {solver.t:g}: {failure}")
            self.step, self._within_step = solver.step_size, None
            if interrupted():
                break
        self.time, self._values = min(until, float(solver.t)), None
