"""Runs that go forward together, in strides so brief that they can always be paused or stopped."""

import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.core.arrays import Indices, State
from spinleap.loops.flips import FLIP, Log
from spinleap.loops.process import MOST_TURNS, Process, Saved
from spinleap.methods import Gillespie, Method, step_of
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.clocks_cost import clocks_refusal
from spinleap.runs.coupling import ALONE, Coupling

Listener = Callable[[Log], object]
_STRIDE_SECONDS = 0.03


def never() -> bool:
    """For work that nothing interrupts."""
    return False


class Processes:
    """One process for each method, all from one start. `simulate` has a single one, and a `Race` several."""

    time: float
    processes: list[Process]
    """`change_model` replaces them."""
    listeners: Sequence[Callable[..., object]] = ()
    """The k-th is given the flips of the k-th process, and `painted=True` with any that were."""

    def __init__(
        self,
        model: Model,
        methods: Iterable[Method],
        start: ArrayLike,
        seed: int,
        coupling: Coupling = ALONE,
    ) -> None:
        self._methods, self.seed, self._coupling = tuple(methods), seed, coupling
        self._require_fit(model)
        self.time = 0.0
        self._begin(model, 0.0, [arguments.draw_start(model, start, seed)] * len(self._methods))

    def is_exact(self, place: int) -> bool:
        return self._methods[place].is_exact

    def _require_fit(self, model: Model) -> None:
        arguments.require_room(arguments.checked_model(model), len(self._methods))
        if self._coupling.randomness == "clocks" and (refusal := clocks_refusal(model)):
            raise ValueError(refusal)

    def _begin(self, model: Model, since: float, states: Sequence[State], saved: Sequence[Saved] = ()) -> None:
        """Make the processes for a model that has held since some time."""
        group = self._coupling.begin(self._methods, model, states, self.seed, since)
        # Under the basic coupling all exact runs are one process, which must be loaded only once.
        for process, own in dict(zip(group.processes, saved, strict=False)).items():
            process.load(own)
        self.model, self._since, self._group, self.processes = model, since, group, group.processes
        self._stride, self._busy = self._first_stride(), False

    def _first_stride(self) -> float:
        turns = min(100, self._coupling.brief_flips / self.model.sites.size)
        turns *= min(1, 30 / self.model.sites.size) if Gillespie() in self._methods else 1  # it visits every site
        steps = [16 * step for step in map(step_of, self._methods) if step]
        return max(min([turns / max(self.model.pace, 1e-100), *steps]), 1e-9 * self.time)

    @property
    def at_rest(self) -> bool:
        """Whether every run is absorbed."""
        return all(process.absorbed_at is not None for process in self.processes)

    def require_reachable(self, until: float) -> None:
        """Refuse a time that a run would never get to."""
        for process in self.processes:
            process.require_reachable(until)

    def advance(
        self, until: float, interrupted: Callable[[], bool] = never, listeners: Sequence[Listener] = ()
    ) -> None:
        """Go on to `until`, in strides of a few hundredths of a second; stop early when interrupted.

        After each stride, the k-th of `listeners` is given the flips of the k-th of `processes`.
        """
        until = checks.number("until", until, minimum=self.time, advice="To go back, restore a snapshot.")
        self.require_reachable(until)
        if listeners := listeners or self.listeners:
            self._group.keep_flips()
        while True:
            began, target = time.perf_counter(), self.time + self._stride
            target = until if target >= until or self.at_rest else min(self.processes[0].cheap_pause(target), until)
            for listen, flips in zip(listeners, self._group.advance(target, self._busy), strict=False):
                listen(flips)
            seconds = time.perf_counter() - began
            self._busy = seconds > 0.001
            if seconds > 2 * _STRIDE_SECONDS:
                self._stride = max(self._stride / 2, 1e-9 * target)
            elif seconds < _STRIDE_SECONDS and target < until:
                self._stride *= 2 if seconds > _STRIDE_SECONDS / 16 else 4
            self.time = target
            if target == until or interrupted():
                return

    def paint(self, sites: ArrayLike, on: bool) -> None:
        """Set the sites with these flat indices to `on` in every run, now. Absorbed runs come back to life.

        A removed site stays off. A stepping method keeps its frozen rates until its next step, or one that begins now.
        """
        indices = np.asarray(sites)
        if indices.size and (indices.dtype.kind not in "iu" or indices.ndim > 1):
            raise TypeError(
                f"sites must be a list of flat indices, got {checks.shown(sites)}. "
                "Use numpy.flatnonzero for a mask, or numpy.ravel_multi_index for rows and columns."
            )
        chosen, on = np.unique(self.model.sites.site_numbers(indices)).astype(np.int32), checks.flag("on", on)
        if on and self.model.removed is not None:
            chosen = chosen[~self.model.removed[chosen]]
        if len(chosen):
            self._require_fine_time(self.model)
            self._paint(chosen, on)

    def _paint(self, sites: Indices, on: bool) -> None:
        for listen, process in zip(self.listeners, self.processes, strict=False):
            changed = sites[process.state[sites] != on]
            flips = np.empty(len(changed), FLIP)
            flips["time"], flips["site"], flips["state"] = self.time, changed, on
            listen(flips, painted=True)
        self._group.paint(sites, on)
        self._stride = self._first_stride()  # the strides may have grown while there was little to do

    def _require_fine_time(self, model: Model) -> None:
        if self.time * model.pace > MOST_TURNS:
            raise ValueError(
                f"At time {self.time:g}, flips at these rates can no longer be told apart. "
                "Make the change sooner, or start a new Race."
            )

    def change_model(self, model: Model) -> None:
        """Go on with the rates of another model on the same sites. Stepping methods keep their frozen states."""
        self._require_fit(model)
        if (model.sites.shape, model.sites.size) != (self.model.sites.shape, self.model.sites.size):
            raise ValueError(
                f"model must have sites of the race's shape, {self.model.sites.shape}, got {model.sites!r}. "
                "Start a new Race for other sites."
            )
        self._require_fine_time(model)
        if model == self.model:
            return
        if len(self.processes) == 1 and self.processes[0].take_up(model, self._coupling.key(self.seed, 0, self.time)):
            self.model, self._since = model, self.time
            self._stride = self._first_stride()
        else:
            self._group.paint(np.empty(0, np.int32), False)  # paints nothing, but brings each run to a clean halt
            self._resume(model, self.time, [process.save() for process in self.processes])

    def _resume(self, model: Model, since: float, saved: Sequence[Saved]) -> None:
        self._begin(model, since, [own["state"] for own in saved], saved)
