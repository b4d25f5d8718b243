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
class MeanField(Result):
    times: Doubles
    density: Doubles
    states: Doubles
    """ρ, the chance that each site is on, with time first."""
    model: Model
    start: float | NDArray[Any]
    every: float | None = None

    def __repr__(self) -> str:
        return (
            f"<MeanField of {type(self.model).__name__} on {self.model.sites.size:,} sites: "
            f"density {self.density[0]:.3g} to {self.density[-1]:.3g} at time {self.times[-1]:g}>"
        )


def mean_field(model: Model, *, start: ArrayLike, until: float, every: float | None = None) -> MeanField:
    """Solve ρ′ = (1 − ρ)q⁺(ρ) − ρq⁻(ρ), which the process follows when each site feels many others."""
    size = checked_model(model).sites.size
    times = record_times(until, every, 8 * size, WORKING_BYTES * size)
    forecast, states = Forecast(model, start), np.empty((len(times), size))
    for index, time in enumerate(times):
        forecast.advance(time)
        states[index] = forecast.state
    arguments = model, checked_start(model, start), every and float(every)
    return MeanField(times, states.mean(axis=1), states.reshape(-1, *model.sites.shape), *arguments)
