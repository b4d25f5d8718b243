from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from spinleap.models import Model
from spinleap.models.drift import WORKING_BYTES
from spinleap.runs.arguments import checked_model, record_times
from spinleap.summation.weights import Doubles
from spinleap.theory.forecast import Forecast


@dataclass(frozen=True, eq=False)
class MeanField:
    times: Doubles = field(repr=False)
    density: Doubles
    states: Doubles = field(repr=False)
    """ρ, the chance that each site is on, with time first."""


def mean_field(model: Model, *, start: ArrayLike, until: float, every: float | None = None) -> MeanField:
    """Solve ρ′ = (1 − ρ)q⁺(ρ) − ρq⁻(ρ), which the process follows when each site feels many others."""
    size = checked_model(model).sites.size
    times = record_times(until, every, 8 * size, WORKING_BYTES * size)
    forecast, states = Forecast(model, start), np.empty((len(times), size))
    for index, time in enumerate(times):
        forecast.advance(time)
        states[index] = forecast.state
    return MeanField(times, states.mean(axis=1), states.reshape(-1, *model.sites.shape))
