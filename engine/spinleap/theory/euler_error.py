from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from spinleap.models import Model
from spinleap.models.drift import WORKING_BYTES, Rates, solve
from spinleap.runs.arguments import checked_model, record_times
from spinleap.summation.weights import Doubles
from spinleap.theory.mean_field import start_state


@dataclass(frozen=True, eq=False)
class EulerError:
    times: Doubles = field(repr=False)
    mean: Doubles
    """Over the sites: the limit of (exact density − Euler's density) / step."""
    states: Doubles = field(repr=False)
    """𝓔 at each site, with time first."""


def _sensitivity(model: Model, state: Doubles, potential: Doubles) -> Doubles:
    """How each site's drift changes with its potential, by a difference that stays within reachable potentials."""
    ceilings = model.weights.row_sums if model.reads_row_sums else model.weights.ceilings
    nudge = 1e-5 * np.minimum(ceilings, float(model.limits.greatest_rate.max()) / (model.steepness or 1))
    low, high = np.maximum(potential - nudge, 0), np.minimum(potential + nudge, ceilings)
    below, above = (Rates(v, *model.rates_at(v, model.law.traits)).drift(state) for v in (low, high))
    return np.asarray(np.divide(above - below, high - low, out=np.zeros_like(state), where=high > low))


def euler_error(model: Model, *, start: ArrayLike, until: float, every: float | None = None) -> EulerError:
    """Solve 𝓔′ = J𝓔 + ½J*q(ρ) from 𝓔(0) = 0, for the bias of Euler's method in units of its step.

    J is the Jacobian of the drift q at the mean field ρ, and J* is J without its diagonal.
    """
    size = checked_model(model).sites.size
    times = record_times(until, every, 8 * size, 2 * WORKING_BYTES * size)

    def slope(both: Doubles) -> Doubles:
        state, error = both[:size], both[size:]
        rates = Rates.at(model, state)
        drift = rates.drift(state)
        # J = J* − diag(q⁺ + q⁻), and J* is the weights with each row scaled by its site's sensitivity.
        pulled = model.weights.multiply(error + drift / 2, model.summation, model.tolerance)
        # Where the potential is zero, so is all that is in reach, and `pulled` holds only round-off.
        growth = _sensitivity(model, state, rates.potential) * pulled * (rates.potential > 0)
        return np.append(drift, growth - (rates.up + rates.down) * error)

    states = np.empty((len(times), size))
    for index, both in enumerate(solve(slope, np.append(start_state(model, start), np.zeros(size)), times)):
        states[index] = both[size:]
    return EulerError(times, states.mean(axis=1), states.reshape(-1, *model.sites.shape))
