from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from spinleap.models import Model
from spinleap.models.drift import WORKING_BYTES, Rates, solve
from spinleap.runs.arguments import checked_model, record_times, start_chances
from spinleap.summation.weights import Doubles


@dataclass(frozen=True, eq=False)
class MeanField:
    times: Doubles = field(repr=False)
    density: Doubles
    states: Doubles = field(repr=False)
    """ρ, the chance that each site is on, with time first."""


def start_state(model: Model, start: ArrayLike) -> Doubles:
    model.limits  # noqa: B018 - refuses rates that are too large
    return np.broadcast_to(start_chances(model, start), model.sites.size).copy()


def mean_field_states(model: Model, start: Doubles, times: Doubles) -> Iterator[Doubles]:
    return (state.clip(0, 1) for state in solve(lambda state: Rates.at(model, state).drift(state), start, times))


def mean_field(model: Model, *, start: ArrayLike, until: float, every: float | None = None) -> MeanField:
    """Solve ρ′ = (1 − ρ)q⁺(ρ) − ρq⁻(ρ), which the process follows when each site feels many others."""
    size = checked_model(model).sites.size
    times = record_times(until, every, 8 * size, WORKING_BYTES * size)
    states = np.empty((len(times), size))
    for index, state in enumerate(mean_field_states(model, start_state(model, start), times)):
        states[index] = state
    return MeanField(times, states.mean(axis=1), states.reshape(-1, *model.sites.shape))
