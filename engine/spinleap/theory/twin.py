"""A method's deterministic twin: its steps taken on chances, whose bias is the method's where each site feels many."""

import math
from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from spinleap.core.arrays import Doubles
from spinleap.methods import Euler, Midpoint
from spinleap.models import Model
from spinleap.models.drift import Rates
from spinleap.theory.forecast import Forecast

_MARGIN = 0.9  # of the tolerance, since the bias is looked at only twice in each step
_MOST_STEPS = 100_000


def _frozen_rates(model: Model, state: Doubles, step: float, halfway: bool) -> Rates:
    rates = Rates.at(model, state)
    if not halfway:
        return rates
    # The mean of z over sites that are each either on or off, and so are each clipped on their own.
    gain, loss = (np.minimum(step / 2 * rate, 1) for rate in (rates.up, rates.down))
    return Rates.at(model, state + (1 - state) * gain - state * loss)


def twin_step(
    model: Model,
    method: type[Euler] | type[Midpoint],
    start: ArrayLike,
    until: float,
    tolerance: float,
    heed: Callable[[], bool],
) -> float:
    """About the largest step at which the twin stays within `tolerance` of the mean field. `heed` may raise."""
    forecast = Forecast(model, start)
    forecast.require_reachable(until)
    first, densities = forecast.state, []
    times = until * np.linspace(0, 1, 801) ** 2  # closest together at first, where change is quickest
    for time in times:
        forecast.advance(time, heed)
        densities.append(forecast.state.mean())
    true = scipy.interpolate.CubicSpline(times, densities)

    def serves(step: float) -> bool:
        state = first
        for index in range(math.ceil(until / step)):
            heed()
            rates, span = _frozen_rates(model, state, step, method is Midpoint), min(step, until - index * step) / 2
            for half in (1, 2):
                state = state + rates.drift(state) * span * scipy.special.exprel(-(rates.up + rates.down) * span)
                if abs(state.mean() - true(index * step + half * span)) > _MARGIN * tolerance:
                    return False
        return True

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
