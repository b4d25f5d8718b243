"""Writing down a process as it goes."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.loops.process import Process
from spinleap.methods import Method
from spinleap.models import Model
from spinleap.runs.results import Run, Start

EVENT = np.dtype([("time", np.float64), ("site", np.int32), ("state", np.bool_)])
_EVENTS_BETWEEN_CHECKS = 5_000_000


class Recording:
    def __init__(
        self, model: Model, process: Process, times: Doubles, keep_states: bool, keep_events: bool = False
    ) -> None:
        self._model, self._process, self._times = model, process, times
        self._counts = np.empty(len(times))
        self._states = np.empty((len(times), *model.sites.shape), np.bool_) if keep_states else None
        self._events = [np.empty(0, EVENT)] if checks.flag("keep_events", keep_events) else None
        self._event_count = self._checked_count = 0

    def take(self, index: int | slice) -> None:
        self._counts[index] = self._process.count
        if self._states is not None:
            self._states[index] = self._process.state.reshape(self._model.sites.shape)

    def note(self, flips: NDArray[Any]) -> None:
        """Add the flips that `take_flips` gave."""
        if self._events is None or not len(flips):
            return
        events = np.empty(len(flips), EVENT)
        events["time"], events["site"], events["state"] = flips["time"], flips["site"], flips["cell"] & 1
        self._events.append(events)
        self._event_count += len(events)
        if self._event_count > self._checked_count + _EVENTS_BETWEEN_CHECKS:
            self._checked_count = self._event_count
            checks.require_memory(
                f"Keeping the {self._event_count:,} events up to time {self._process.time:g}",
                2 * EVENT.itemsize * self._event_count,
                "Leave keep_events off, or use a smaller until.",
            )

    def finish(self, method: Method, seed: int, start: Start, every: float | None) -> Run:
        model, process = self._model, self._process
        if process.caution:
            warnings.warn(process.caution, RuntimeWarning, stacklevel=3)
        return Run(
            model, method, seed, self._times, self._counts / model.sites.size,
            process.state.reshape(model.sites.shape), self._states, process.absorbed_at, process.clamped,
            None if self._events is None else np.concatenate(self._events), start, every and float(every),
        )  # fmt: skip
