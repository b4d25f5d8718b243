"""The solver of the mean field's equations, which copes with stiff rates and never works without end."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from spinleap.core.arrays import Doubles

ROUGH, FINE = 1e-4, 1e-8  # relative tolerances
_STIFF_STEPS = 20  # in a row, each longer than the quickest value takes to relax
_WATCHED_STEPS = 400  # progress is judged over this many
_CRAWL = 1e-3  # of the time in which the quickest value relaxes: smooth rates never need steps this short for long
_PATIENCE = 4000  # steps that a solution may take to settle, before its pace is taken to last
_MOST_STEPS, _MOST_CRAWLING_STEPS = 2_000_000, 100_000

Equations = Callable[[Doubles], tuple[Doubles, Doubles]]
"""From the values y: their slopes y′, and the rate −∂y′ᵢ/∂yᵢ at which each relaxes."""


class Solution:
    """The solution of some equations, read at ever later times. Only the present step is held, so memory is linear.

    The solver takes its own steps, and times within one are interpolated. So reading often costs little,
    and changes nothing. It begins with an explicit Runge–Kutta method, and goes over to backward differences
    once the rates of relaxing are what holds its steps back.
    """

    def __init__(
        self,
        equations: Equations,
        start: Doubles,
        time: float = 0.0,
        tolerance: float = FINE,
        first_step: float | None = None,
    ) -> None:
        self.time, self.step, self.tolerance = time, first_step, tolerance
        self._equations, self._relaxing = equations, np.zeros(1)
        self._values: Doubles | None = start
        self._solver: Any = None
        self._within_step: Any = None
        self._steps, self._long_steps, self._watched_since = 0, 0, time

    @property
    def values(self) -> Doubles:
        if self._values is None:
            self._within_step = self._within_step or self._solver.dense_output()
            self._values = self._within_step(self.time)
        return self._values

    def advance(self, until: float, interrupted: Callable[[], bool] = lambda: False, horizon: float = 0.0) -> None:
        """Refuses to go on if, at its present pace, it would never reach `until` or the `horizon`."""
        if until <= self.time:
            return
        if self._solver is None:
            self._solver = self._explicit(self.time, self.values)
        while self._solver.t < until:
            self._choose_method(max(until, horizon))
            if failure := self._solver.step():
                raise ValueError(f"The equations could not be solved past time {self._solver.t:g}: {failure}")
            self.step, self._within_step = self._solver.step_size, None
            self._steps += 1
            self._long_steps = self._long_steps + 1 if self.step * self._relaxing.max() > 1 else 0
            if interrupted():
                break
        self.time, self._values = min(until, float(self._solver.t)), None

    def _choose_method(self, end: float) -> None:
        now, values = float(self._solver.t), self._solver.y
        if self._long_steps == _STIFF_STEPS and not isinstance(self._solver, scipy.integrate.BDF):
            self._solver = self._implicit(now, values)
        if not self._steps or self._steps % _WATCHED_STEPS:
            return
        step = (now - self._watched_since) / _WATCHED_STEPS
        crawls = step * self._relaxing.max() < _CRAWL
        most = _MOST_CRAWLING_STEPS if crawls else _MOST_STEPS
        if crawls and self.tolerance < ROUGH:
            warnings.warn(
                f"A rate jumps, or nearly so, at potentials that the mean field keeps crossing. From time {now:.3g} "
                "it is solved only to about a thousandth. For more, smooth the jump, with tanh or expit.",
                stacklevel=2,
            )
            self.tolerance = ROUGH
            self._solver = self._explicit(now, values)
        elif (crawls or self._steps >= _PATIENCE) and end - now > step * most:
            cause = "a rate jumps or is very steep" if crawls else "it does not settle"
            remedy = "Smooth the rate, with tanh or expit, or use" if crawls else "Use"
            raise ValueError(
                f"The mean field would need over {most:,} steps to reach time {end:g}, because {cause}. "
                f"{remedy} an end time below {now + step * most / 2:.2g}."
            )
        self._watched_since = now

    def _slope(self, _: float, values: Doubles) -> Doubles:
        slope, self._relaxing = self._equations(values)
        return slope

    def _begin(self, method: Any, time: float, values: Doubles, **more: Any) -> Any:
        return method(self._slope, time, values, math.inf, rtol=self.tolerance, atol=self.tolerance / 1000, **more)

    def _explicit(self, time: float, values: Doubles) -> Any:
        method = scipy.integrate.RK23 if self.tolerance >= ROUGH else scipy.integrate.RK45
        return self._begin(method, time, values, first_step=self.step)

    def _implicit(self, time: float, values: Doubles) -> Any:
        """Its Newton iteration knows only the Jacobian's diagonal, where the stiffness lies, and so just divides."""

        def diagonal(_: float, values: Doubles) -> Any:
            return scipy.sparse.diags_array(-self._equations(values)[1])

        def divide(divisors: Doubles, residual: Doubles) -> Doubles:
            correction = residual / divisors
            # At rest the corrections are round-off, and the iteration would take them for a failure to converge.
            matters = (abs(correction) > 1e-4 * (solver.atol + solver.rtol * abs(solver.y))).any()
            return correction if matters else np.zeros_like(correction)

        solver = self._begin(scipy.integrate.BDF, time, values, jac=diagonal)
        solver.lu, solver.solve_lu, solver.newton_tol = (lambda matrix: matrix.diagonal()), divide, 0.03
        return solver
