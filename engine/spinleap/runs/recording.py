"""Writing down processes as the driver takes them through their record times."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.loops.flips import Log
from spinleap.methods import Method
from spinleap.runs.changes import Schedule
from spinleap.runs.driver import Observer
from spinleap.runs.events import EVENT, as_events
from spinleap.runs.processes import Processes
from spinleap.runs.results import Run
from spinleap.runs.sources import Sources

Progress = Callable[[float], object]
_EVENTS_BETWEEN_CHECKS = 5_000_000


def unwatched(time: float) -> None:
    """The progress of a caller who only waits."""


def telling(progress: Progress, times: Doubles) -> Observer:
    """An observer that gives `progress` each recorded time."""
    return lambda records: progress is unwatched or [progress(time) for time in times[records].tolist()]


def warn_of_cautions(runs: Processes) -> None:
    for process in runs.processes:
        if process.caution:
            warnings.warn(process.caution, RuntimeWarning, stacklevel=3)


class Recording:
    """Of the process in one place among some."""

    def __init__(self, runs: Processes, place: int, times: Doubles, keep_states: bool, keep_events: bool) -> None:
        self._runs, self._place, self._times, self._sites = runs, place, times, runs.model.sites
        self._counts = np.empty(len(times))
        self._states = np.empty((len(times), *self._sites.shape), np.bool_) if keep_states else None
        self._events = [np.empty(0, EVENT)] if keep_events else None
        self._sources = Sources(runs.processes[place].state, runs.seed) if keep_events else None
        self._event_count = self._checked_count = 0

    def take(self, records: slice) -> None:
        process = self._runs.processes[self._place]
        self._counts[records] = process.count
        if self._states is not None:
            self._states[records] = self._sites.shaped(process.state)

    def note(self, flips: Log, painted: bool = False) -> None:
        if self._events is None or self._sources is None or not len(flips):
            return
        events = np.empty(len(flips), EVENT)
        events["time"], events["state"] = flips["time"], flips["state"]
        events["site"] = self._sites.flat_indices(flips["site"])
        has_sources = self._runs.is_exact(self._place) and not painted
        sources = self._sources.of(flips, self._runs.model if has_sources else None)
        events["source"] = np.where(sources < 0, -1, self._sites.flat_indices(np.maximum(sources, 0)))
        self._events.append(events)
        self._event_count += len(events)
        if self._event_count > self._checked_count + _EVENTS_BETWEEN_CHECKS:
            self._checked_count = self._event_count
            checks.require_memory(
                f"Keeping the {self._event_count:,} events up to time {self._runs.time:g}",
                2 * EVENT.itemsize * self._event_count,
                "Leave keep_events off, or use a smaller until.",
            )

    def finish(self, method: Method, schedule: Schedule, **set_up: Any) -> Run:
        """`set_up` has the `start` and `every` that the run was given."""
        process = self._runs.processes[self._place]
        return Run(
            model=schedule.model,
            changes=schedule.changes,
            method=method,
            seed=self._runs.seed,
            times=self._times,
            density=self._counts / self._sites.size,
            final=self._sites.shaped(process.state),
            states=self._states,
            absorbed_at=process.absorption_time(),
            clamped=process.clamped,
            events=None if self._events is None else as_events(np.concatenate(self._events)),
            **set_up,
        )
