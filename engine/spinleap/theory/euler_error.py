from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core.arrays import Doubles
from spinleap.models import Model
from spinleap.models.drift import WORKING_BYTES
from spinleap.runs.arguments import checked_model, checked_start, record_times
from spinleap.runs.results import Result
from spinleap.theory.forecast import Forecast


@dataclass(frozen=True, eq=False, repr=False)
class EulerError(Result):
    times: Doubles
    mean: Doubles
    """Over the sites: the limit of (exact density − Euler's density) / step."""
    states: Doubles
    """𝓔 at each site, with time first."""
    model: Model
    start: float | NDArray[Any]
    every: float | None = None

    def __repr__(self) -> str:
        return (
            f"<EulerError of {type(self.model).__name__} on {self.model.sites.size:,} sites: "
            f"mean {self.mean[-1]:.3g} at time {self.times[-1]:g}>"
        )


def euler_error(model: Model, *, start: ArrayLike, until: float, every: float | None = None) -> EulerError:
    """Solve 𝓔′ = J𝓔 + ½J*q(ρ) from 𝓔(0) = 0, for the bias of Euler's method in units of its step.

    J is the Jacobian of the drift q at the mean field ρ, and J* is J without its diagonal.
    """
    size = checked_model(model).sites.size
    times = record_times(until, every, 8 * size, 2 * WORKING_BYTES * size)
    forecast, states = Forecast(model, start, with_error=True), np.empty((len(times), size))
    for index, time in enumerate(times):
        forecast.advance(time)
        states[index] = forecast.error
    arguments = model, checked_start(model, start), every and float(every)
    return EulerError(times, states.mean(axis=1), states.reshape(-1, *model.sites.shape), *arguments)
