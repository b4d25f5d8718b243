"""An ensemble at each point of a grid of one or two parameters."""

import dataclasses
import math
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.changes import Change, Schedule
from spinleap.runs.results import Result
from spinleap.studies.ensemble import Study, checked_replicates, run_studies
from spinleap.studies.ensemble_result import Ensemble, replicate_seeds

MOST_POINTS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """The model, method and start are as they were given. `sweep["density"]` is short for `sweep.data["density"]`."""

    model: Model
    method: Method
    start: arguments.Start
    seed: int
    times: Doubles
    every: float | None
    data: Any
    """An xarray `Dataset`, by parameter, replicate and time. What is not yet finished is NaN."""
    changes: tuple[Change, ...] = ()

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.data["extinction_risk"].dims)

    @property
    def complete(self) -> bool:
        return bool(self["extinction_time"].notnull().all())

    def __getitem__(self, name: str) -> Any:
        return self.data[name]

    def __repr__(self) -> str:
        axes = {name: self[name].values for name in self.parameters}
        ranges = (f"{name} ({len(axis)} values, {axis.min():g} to {axis.max():g})" for name, axis in axes.items())
        return (
            f"<Sweep of {type(self.model).__name__} on {self.model.sites.size:,} sites by {self.method}, "
            f"seed {self.seed}\n  over {' and '.join(ranges)}\n"
            f"  {self.data.sizes['replicate']:,} runs at each point, to time {self.times[-1]:g}\n"
            f"  data: {', '.join(self.data)}>"
        )


def sweep(
    model: Model,
    method: Method = Exact(),
    *,
    over: Mapping[str, ArrayLike],
    start: ArrayLike,
    until: float | None = None,
    every: float | None = None,
    times: ArrayLike | None = None,
    changes: Iterable[Change] = (),
    replicates: int = 1,
    seed: arguments.Seed = None,
    executor: Executor | None = None,
) -> Sweep:
    """Run `ensemble` for each value of one or two parameters.

    Every point has the same seed, so that differences between points are less noisy than the points themselves.

    Args:
        over: Values by name, of parameters of the model, its kernel or the method, or of `start`. They hold
            from time 0 until a change gives another, which brings a warning.

    The other arguments are those of `ensemble`.

    Returns:
        A `Sweep`, whose `data` holds the density, late density and extinction risk at each point.

    Example:
        >>> sweep(model, over={"infection": [1, 2], "scale": [4, 8]}, start=0.1, until=20)["late_density"]
    """
    when: dict[str, Any] = {"until": until, "every": every, "times": times, "changes": changes}
    study = SweepStudy(model, method, over=over, start=start, **when, replicates=replicates, seed=seed)
    deque(study.run(executor), maxlen=0)
    return study.result()


class SweepStudy:
    """A sweep under way, as `Study` is an ensemble under way. Every point is checked before any is run."""

    def __init__(
        self,
        model: Model,
        method: Method = Exact(),
        *,
        over: Mapping[str, ArrayLike],
        start: ArrayLike,
        until: float | None = None,
        every: float | None = None,
        times: ArrayLike | None = None,
        changes: Iterable[Change] = (),
        replicates: int = 1,
        seed: arguments.Seed = None,
    ) -> None:
        self._model, self._method = arguments.checked_model(model), arguments.checked_method(method)
        self._start, self.seed = arguments.checked_start(model, start), arguments.checked_seed(seed)
        self._axes = _checked_axes(over, sweepable(model, method))
        points, recorded = math.prod(map(len, self._axes.values())), arguments.record_times(until, every, times=times)
        changes, records = Schedule(model, changes).changes, len(recorded)
        _warn_if_overridden(self._axes, [change for change in changes if change.at < recorded[-1]])
        if points > MOST_POINTS:
            raise ValueError(f"over makes {points:,} points, and the limit is {MOST_POINTS:,}. Use fewer values.")
        self.replicates = points * checked_replicates(replicates)
        checks.require_memory(
            f"A sweep of {self.replicates:,} runs with {records:,} records",
            24 * self.replicates * records,
            "Record less often with a larger every, or use fewer replicates or values.",
        )
        self._studies = []
        for values in product(*(axis.tolist() for axis in self._axes.values())):
            point = dict(zip(self._axes, values, strict=True))
            study = Study(
                model.with_parameters(**{name: point[name] for name in point.keys() & model.parameter_values()}),
                dataclasses.replace(method, **{name: point[name] for name in point.keys() & vars(method)}),
                start=point.get("start", self._start),
                until=until,
                every=every,
                times=times,
                changes=changes,
                replicates=replicates,
                seed=self.seed,
                by_site=False,
            )
            if "start" not in point:
                study.start = self._start  # one array for all, and not a copy for each
            self._studies.append(study)

    @property
    def finished(self) -> int:
        return sum(study.finished for study in self._studies)

    @property
    def caution(self) -> str | None:
        for values, study in zip(product(*self._axes.values()), self._studies, strict=True):
            if study.caution:
                point = " and ".join(f"{name} {value:g}" for name, value in zip(self._axes, values, strict=True))
                return f"At {point}, and perhaps at other points: {study.caution}"
        return None

    def run(self, executor: Executor | None = None) -> Iterator[int]:
        return run_studies(self._studies, executor, lambda: self.caution)

    def run_here(self, breathe: Callable[[], object]) -> Iterator[int]:
        total = self.finished
        for study in self._studies:
            others = total - study.finished
            yield from (others + finished for finished in study.run_here(breathe))
            total = others + study.finished

    def resume(self, earlier: Sweep) -> None:
        """Take over the finished runs of a sweep with the same arguments. It may have asked for fewer replicates."""
        if not isinstance(earlier, Sweep):
            raise TypeError(f"A sweep can resume only a Sweep, got {checks.shown(earlier)}.")
        earlier.require_this_release()
        ours = self._model, self._method, np.asarray(self._start).tolist()
        if ours != (earlier.model, earlier.method, np.asarray(earlier.start).tolist()) or [
            (name, axis.tolist()) for name, axis in self._axes.items()
        ] != [(name, earlier[name].values.tolist()) for name in earlier.parameters]:
            raise ValueError(
                "The earlier sweep differs in its model, method, start or values, so its runs do not belong to "
                "this one. Undo the change, or start afresh."
            )
        density, ends = earlier["density"].values, earlier["extinction_time"].values
        for point, study in zip(np.ndindex(ends.shape[:-1]), self._studies, strict=True):
            if len(done := np.flatnonzero(~np.isnan(ends[point]))):
                point_of_earlier = Ensemble(
                    model=study.model,
                    method=study.method,
                    start=study.start,
                    **{name: getattr(earlier, name) for name in ("seed", "times", "every", "changes")},
                    replicates=ends.shape[-1],
                    indices=done,
                    density=density[point][done],
                    absorbed_at=ends[point][done],
                    on_counts=np.empty((0, *study.model.sites.shape), np.int32),
                )
                study.resume(point_of_earlier)

    def result(self) -> Sweep:
        import xarray

        first, shape = self._studies[0], tuple(map(len, self._axes.values()))
        density = np.full((*shape, first.replicates, len(first.times)), np.nan)
        extinction_time, (late_density, risk) = density[..., 0].copy(), np.full((2, *shape), np.nan)
        for point, study in zip(np.ndindex(shape), self._studies, strict=True):
            if study.finished:
                part = study.result()
                density[point][part.indices], extinction_time[point][part.indices] = part.density, part.extinction_times
                late_density[point] = part.mean[first.times >= first.times[-1] / 2].mean()
                risk[point] = 1 - part.survival[-1]
        names, replicates = tuple(self._axes), np.arange(first.replicates)
        data = xarray.Dataset(
            {
                "density": ((*names, "replicate", "time"), density),
                "extinction_time": ((*names, "replicate"), extinction_time),
                "late_density": (names, late_density),
                "extinction_risk": (names, risk),
            },
            {
                **self._axes,
                "replicate": replicates,
                "time": first.times,
                "seeds": ("replicate", replicate_seeds(self.seed, replicates)),
            },
        )
        return Sweep(self._model, self._method, self._start, self.seed, first.times, first.every, data, first.changes)


def sweepable(model: Model, method: Method) -> list[str]:
    """The names that `over` may have."""
    return [*model.parameter_values(), *vars(method), "start"]


def _warn_if_overridden(swept: Iterable[str], changes: list[Change]) -> None:
    for name in swept:
        if times := [change.at for change in changes if name in change.parameters]:
            warnings.warn(
                f"{name} is swept, but a change also sets it at time {min(times):g}. From then on it is the same at "
                f"every point, so the sweep may come out flat. To sweep it throughout, take {name} out of changes.",
                RuntimeWarning,
                stacklevel=4,
            )


def _checked_axes(over: object, known: list[str]) -> dict[str, NDArray[Any]]:
    if not isinstance(over, Mapping):
        raise TypeError(f"over must be a dict such as {{{known[0]!r}: [0.5, 1, 2]}}, got {checks.shown(over)}.")
    if not 1 <= len(over) <= 2:
        raise ValueError(f"over must name one or two parameters, got {len(over)}. Choose from {', '.join(known)}.")
    if "step" in over and "step" not in known:
        raise ValueError("To sweep over step, give a method that has one, such as Euler(0.1).")
    axes = {}
    for name, given in over.items():
        checks.choice("each key of over", name, known)
        values = checks.numbers_array(f"over[{name!r}]", given)
        if values.ndim != 1 or not 0 < len(values) == len(np.unique(values)):
            raise ValueError(f"over[{name!r}] must be a list of values with no repeats, got {checks.shown(given)}.")
        axes[name] = values.astype(np.bool_) if np.asarray(given).dtype == np.bool_ else values
    return axes
