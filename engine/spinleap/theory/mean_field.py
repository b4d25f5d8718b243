import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core.arrays import Doubles
from spinleap.models import Model
from spinleap.models.drift import WORKING_BYTES
from spinleap.runs.arguments import Start, checked_model, checked_start, record_times
from spinleap.runs.changes import Change, Schedule
from spinleap.runs.driver import Driver
from spinleap.runs.results import Result
from spinleap.theory.forecast import Forecast


@dataclass(frozen=True, eq=False, repr=False)
class MeanField(Result):
    """What `mean_field` found.

    Example:
        >>> field = mean_field(model, start=0.1, until=5)
        >>> field.times, field.density, field.states[-1]
    """

    times: Doubles
    density: Doubles
    states: Doubles
    """ρ, the chance that each site is on, with time first."""
    model: Model
    start: Start
    every: float | None = None
    changes: tuple[Change, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<MeanField of {type(self.model).__name__} on {self.model.sites.size:,} sites: "
            f"density {self.density[0]:.3g} to {self.density[-1]:.3g} at time {self.times[-1]:g}>"
        )


def mean_field(
    model: Model,
    *,
    start: ArrayLike,
    until: float | None = None,
    every: float | None = None,
    times: ArrayLike | None = None,
    changes: Iterable[Change] = (),
) -> MeanField:
    """Solve ρ′ = (1 − ρ)q⁺(ρ) − ρq⁻(ρ), which the process follows when each site feels many others.

    Args:
        model: Any model.
        start: The chance that each site starts on: a number, an array or Series, or the labels of those that are on.
        until: The model time at which to stop.
        every: Records are at 0, `every`, 2 `every`, … and `until`. Without it there are 101.
        times: The times to record, in place of `until` and `every`.
        changes: What is done on the way, as a list of `Change`.

    Returns:
        A `MeanField`, with its `times`, `density` and `states`.

    Example:
        >>> mean_field(model, start=0.1, until=10, changes=[Change(5, infection=0.5)]).density[-1]
    """
    return MeanField(*solved(model, start, until, every, times, changes, with_error=False))


def solved(
    model: Model,
    start: ArrayLike,
    until: float | None,
    every: float | None,
    times: ArrayLike | None,
    changes: Iterable[Change],
    *,
    with_error: bool,
) -> tuple[Doubles, Doubles, Doubles, Model, Start, float | None, tuple[Change, ...]]:
    """The fields of a `MeanField` or, `with_error`, of an `EulerError`."""
    sites = checked_model(model).sites
    times = record_times(until, every, 8 * math.prod(sites.shape), (1 + with_error) * WORKING_BYTES * sites.size, times)
    start, schedule = checked_start(model, start), Schedule(model, changes, times[-1])
    forecast = Forecast(model, start, with_error=with_error)
    means, states = np.empty(len(times)), np.empty((len(times), *sites.shape))

    def record(records: slice) -> None:
        values = forecast.error if with_error else forecast.state
        means[records], states[records] = values.mean(), sites.shaped(values)

    Driver([forecast], schedule).run(times, [record])
    return times, means, states, model, start, every and float(every), schedule.changes
