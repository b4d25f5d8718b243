"""Choosing a step, by running a method's deterministic twin against the mean field."""

import inspect
import math
from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.methods import Euler, Method, Midpoint
from spinleap.models import Model
from spinleap.models.drift import Rates
from spinleap.runs.arguments import checked_model
from spinleap.theory.forecast import Forecast

_MARGIN = 0.9  # of the tolerance, since the bias is looked at only twice in each step
_MOST_STEPS = 100_000


def paper_step(method: type[Method], size: int) -> float:
    """The step of McVinish and Hodgkinson for n sites: n^−¼ for midpoint, and n^−½ for a method of first order."""
    if not (isinstance(method, type) and issubclass(method, Method) and "step" in inspect.signature(method).parameters):
        raise TypeError(f"method must be Euler, Midpoint or TauLeap, without a step, got {checks.shown(method)}.")
    return float(checks.whole("size", size, minimum=1) ** (-1 / 4 if method is Midpoint else -1 / 2))


def _heed(interrupted: Callable[[], bool]) -> bool:
    if interrupted():
        raise InterruptedError("The search for a step was interrupted.")
    return False


def _frozen_rates(model: Model, state: Doubles, step: float, halfway: bool) -> Rates:
    rates = Rates.at(model, state)
    if not halfway:
        return rates
    # The mean of z over sites that are each either on or off, and so are each clipped on their own.
    gain, loss = (np.minimum(step / 2 * rate, 1) for rate in (rates.up, rates.down))
    return Rates.at(model, state + (1 - state) * gain - state * loss)


def _stays_within(
    model: Model,
    state: Doubles,
    until: float,
    step: float,
    halfway: bool,
    true: Callable[[float], float],
    allowed: float,
    interrupted: Callable[[], bool],
) -> bool:
    for index in range(math.ceil(until / step)):
        _heed(interrupted)
        rates, span = _frozen_rates(model, state, step, halfway), min(step, until - index * step)
        for half in (1, 2):
            state = state + rates.drift(state) * span / 2 * scipy.special.exprel(-(rates.up + rates.down) * span / 2)
            if abs(state.mean() - true(index * step + half * span / 2)) > allowed:
                return False
    return True


def suggest_step(
    model: Model,
    method: type[Euler] | type[Midpoint],
    *,
    start: ArrayLike,
    until: float,
    tolerance: float,
    interrupted: Callable[[], bool] = lambda: False,
) -> float:
    """About the largest step for which the method's bias in density stays under `tolerance` up to `until`.

    The bias is that of the mean-field limit, so the advice is sound where each site feels many others.

    Args:
        model: Any model.
        method: The class `Euler` or `Midpoint`, without a step.
        start: The chance that each site starts on: a number, an array in the shape of the sites, or labels.
        until: The model time up to which the bias must stay small.
        tolerance: The largest bias allowed, as a share of the sites.
        interrupted: Once this returns True, the search ends with an `InterruptedError`.

    Returns:
        A step, to give to the method.

    Example:
        >>> step = suggest_step(model, Midpoint, start=0.1, until=5, tolerance=0.001)
        >>> simulate(model, Midpoint(step), start=0.1, until=5)
    """
    checked_model(model)
    if method not in (Euler, Midpoint):
        raise TypeError(f"method must be Euler or Midpoint, without a step, got {checks.shown(method)}.")
    until = checks.positive("until", until)
    tolerance = checks.number("tolerance", tolerance, minimum=1e-6, advice="For less bias than that, use Exact().")
    forecast = Forecast(model, start)
    forecast.require_reachable(until)
    state, densities = forecast.state, []
    times = until * np.linspace(0, 1, 801) ** 2  # closest together at first, where change is quickest
    for time in times:
        forecast.advance(time, lambda: _heed(interrupted))
        densities.append(forecast.state.mean())
    true = scipy.interpolate.CubicSpline(times, densities)

    def serves(step: float) -> bool:
        return _stays_within(model, state, until, step, method is Midpoint, true, _MARGIN * tolerance, interrupted)

    # A few sites with very high rates raise the pace, but need no short steps.
    step = min(until, max(4 / max(model.pace, 1e-100), until / 1000))
    while not serves(step):
        step /= 2
        if until / step > _MOST_STEPS:
            raise ValueError(
                f"tolerance {tolerance:g} needs more than {_MOST_STEPS:,} steps of {method.__name__}. "
                "Use Exact(), which is then the quicker."
            )
    for factor in (2**0.5, 2**0.25, 2**0.125):
        if step * factor <= until and serves(step * factor):
            step *= factor
    return step
