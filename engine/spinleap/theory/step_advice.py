"""Choosing a step, by running a method's deterministic twin against the mean field."""

import math
from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from spinleap import checks
from spinleap.methods import Euler, Midpoint
from spinleap.models import Model
from spinleap.models.drift import WORKING_BYTES, Rates
from spinleap.runs.arguments import checked_model
from spinleap.summation.weights import Doubles
from spinleap.theory.mean_field import mean_field_states, start_state

_MARGIN = 0.9  # of the tolerance, since the bias is looked at only twice in each step
_MOST_STEPS = 100_000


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
) -> bool:
    for index in range(math.ceil(until / step)):
        rates, span = _frozen_rates(model, state, step, halfway), min(step, until - index * step)
        for half in (1, 2):
            state = state + rates.drift(state) * span / 2 * scipy.special.exprel(-(rates.up + rates.down) * span / 2)
            if abs(state.mean() - true(index * step + half * span / 2)) > allowed:
                return False
    return True


def suggest_step(
    model: Model, method: type[Euler] | type[Midpoint], *, start: ArrayLike, until: float, tolerance: float
) -> float:
    """About the largest step for which the method's bias in density stays under `tolerance` up to `until`.

    The bias is that of the mean-field limit, so the advice is sound where each site feels many others.
    """
    size = checked_model(model).sites.size
    if method not in (Euler, Midpoint):
        raise TypeError(f"method must be Euler or Midpoint, without a step, got {checks.shown(method)}.")
    until = checks.positive("until", until)
    tolerance = checks.number("tolerance", tolerance, minimum=1e-6, advice="For less bias than that, use Exact().")
    checks.require_memory("The mean field", WORKING_BYTES * size, "Use fewer sites.")
    state = start_state(model, start)
    times = until * np.linspace(0, 1, 801) ** 2  # closest together at first, where change is quickest
    true = scipy.interpolate.CubicSpline(times, [now.mean() for now in mean_field_states(model, state, times)])

    def serves(step: float) -> bool:
        return _stays_within(model, state, until, step, method is Midpoint, true, _MARGIN * tolerance)

    step = min(until, 4 / max(model.pace, 1e-100))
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
