"""An exact run and some others from one start, with a count of the sites where they differ."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks, threads
from spinleap.core.arrays import Indices, State
from spinleap.core.jit import compiled
from spinleap.loops.coupled import Coupled, Saved
from spinleap.loops.process import MOST_TURNS
from spinleap.methods import Exact, Method
from spinleap.methods.method import Stepping
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.coupling import COUPLINGS, RUN_STREAM
from spinleap.runs.snapshot import Packed, Snapshot

__all__ = ["COUPLINGS", "RUN_STREAM", "Race"]

_STRIDE_SECONDS = 0.03


@compiled
def _tally(exact: NDArray[Any], other: NDArray[Any], differs: State, wrong: int, most: int) -> tuple[int, int]:
    """Go through two runs' flips in order of time. Returns how many sites differ, and the most that ever did."""
    i = j = 0
    while i < len(exact) or j < len(other):
        first = exact[i].time if i < len(exact) else math.inf
        second = other[j].time if j < len(other) else math.inf
        if first == second and exact[i].site == other[j].site:
            i, j = i + 1, j + 1
            continue
        site = exact[i].site if first <= second else other[j].site
        i, j = i + (first <= second), j + (first > second)
        differs[site] = not differs[site]
        wrong += 1 if differs[site] else -1
        most = max(most, wrong)
    return wrong, most


class Race:
    """A comparison that can be paused, painted on, given new rates and taken back. The arguments are `compare`'s.

    No run looks at another: they are coupled only by the random numbers that they read. The same calls at
    the same times give the same path, however often it is paused in between.
    """

    time: float
    processes: list[Coupled]
    """The exact run and then one for each method. `change_model` and `restore` replace them."""
    wrong: list[int]
    """For each method, how many sites differ from the exact run."""
    most_wrong: list[int]
    """The most that ever did."""

    def __init__(
        self,
        model: Model,
        methods: Iterable[Method],
        start: ArrayLike,
        seed: int | None = None,
        coupling: str = "basic",
    ) -> None:
        self.methods, self.seed = arguments.checked_methods(methods), arguments.checked_seed(seed)
        self.coupling = checks.choice("coupling", coupling, COUPLINGS)
        self._require_fit(model)
        if isinstance(start, np.ndarray) and start.shape == (model.sites.size,):
            start = start.reshape(model.sites.shape)  # as the runs hold their states
        self.time, self.most_wrong = 0.0, [0] * len(self.methods)
        self._begin(model, 0.0, [arguments.draw_start(model, start, self.seed)] * (1 + len(self.methods)))

    def _require_fit(self, model: Model) -> None:
        arguments.run_times(arguments.checked_model(model), 1 + len(self.methods), 0, None, keep_states=False)
        if refusal := COUPLINGS[self.coupling].refusal(model):
            raise ValueError(refusal)

    def _begin(self, model: Model, since: float, states: Sequence[State], saved: Sequence[Saved] = ()) -> None:
        """Make the runs for a model that has held since some time."""
        runs = enumerate(zip((Exact(), *self.methods), states, strict=True))
        coupling = COUPLINGS[self.coupling]
        processes = [coupling.begin(method, model, state, self.seed, place, since) for place, (method, state) in runs]
        for process in processes:
            process.keep_flips()
        for process, own in zip(processes, saved, strict=False):
            process.load(own)
        self.model, self._since, self.processes = model, since, processes
        self._differs = [state != states[0] for state in states[1:]]
        self.wrong = [int(np.count_nonzero(differs)) for differs in self._differs]
        self._stride, self._busy = self._first_stride(), False

    def _first_stride(self) -> float:
        share = min(1, COUPLINGS[self.coupling].brief_flips / self.model.sites.size)
        steps = [16 * method.step for method in self.methods if isinstance(method, Stepping)]
        return max(min([share / max(self.model.pace, 1e-100), *steps]), 1e-9 * self.time)

    @property
    def exact(self) -> Coupled:
        return self.processes[0]

    def __repr__(self) -> str:
        return (
            f"<Race of {type(self.model).__name__} on {self.model.sites.size:,} sites under the {self.coupling} "
            f"coupling, seed {self.seed}, at time {self.time:g}: {list(self.methods)} have {self.wrong} wrong>"
        )

    def advance(
        self,
        until: float,
        interrupted: Callable[[], bool] = lambda: False,
        listeners: Sequence[Callable[[NDArray[Any]], object]] = (),
    ) -> None:
        """Go on to `until`, in strides of a few hundredths of a second; stop early when interrupted.

        After each stride, the k-th of `listeners` is given the flips of the k-th of `processes`.
        """
        until = checks.number("until", until, minimum=self.time, advice="To go back, restore a snapshot.")
        for process in self.processes:
            process.require_reachable(until)
        while True:
            began, target = time.perf_counter(), min(until, self.time + self._stride)
            jobs = [partial(process.advance, target) for process in self.processes]
            for batch in [jobs] if self._busy else [[job] for job in jobs]:
                threads.together(batch)
            flips = [process.take_flips() for process in self.processes]
            for listen, own in zip(listeners, flips, strict=False):
                listen(own)
            for k, other in enumerate(flips[1:]):
                self.wrong[k], self.most_wrong[k] = _tally(
                    flips[0], other, self._differs[k], self.wrong[k], self.most_wrong[k]
                )
            seconds = time.perf_counter() - began
            self._busy = seconds > 0.001
            if seconds > 2 * _STRIDE_SECONDS:
                self._stride = max(self._stride / 2, 1e-9 * target)
            elif seconds < _STRIDE_SECONDS and target < until:
                self._stride *= 2
            self.time = target
            if target == until or interrupted():
                return

    def paint(self, sites: ArrayLike, on: bool) -> None:
        """Set the sites with these flat indices to `on` in every run, now. Absorbed runs come back to life.

        A stepping method keeps its frozen rates until its next step, unless one begins just now.
        """
        chosen, on = self._checked_sites(sites), checks.flag("on", on)
        if not len(chosen):
            return
        self._require_fine_time(self.model)
        if self.exact.absorbed_at is not None:  # the strides have grown while there was nothing to do
            self._stride = self._first_stride()
        for process in self.processes:
            process.paint(chosen, on)
        for k, differs in enumerate(self._differs):
            self.wrong[k] -= int(np.count_nonzero(differs[chosen]))
            differs[chosen] = False

    def _checked_sites(self, sites: ArrayLike) -> Indices:
        indices, size = np.asarray(sites), self.model.sites.size
        if indices.size and (indices.dtype.kind not in "iu" or indices.ndim > 1):
            raise TypeError(
                f"sites must be a list of flat indices, got {checks.shown(sites)}. "
                "Use numpy.flatnonzero for a mask, or numpy.ravel_multi_index for rows and columns."
            )
        checks.require_all("sites", indices, (indices >= 0) & (indices < size), f"from 0 to {size - 1}")
        return np.unique(indices).astype(np.int32)

    def _require_fine_time(self, model: Model) -> None:
        if self.time * model.pace > MOST_TURNS:
            raise ValueError(
                f"At time {self.time:g}, flips at these rates can no longer be told apart. Start a new Race."
            )

    def change_model(self, model: Model) -> None:
        """Go on with the rates of another model on the same sites. Stepping methods keep their frozen states."""
        self._require_fit(model)
        if model.sites.shape != self.model.sites.shape:
            raise ValueError(
                f"model must have sites of the race's shape, {self.model.sites.shape}, got {model.sites.shape}. "
                "Start a new Race for other sites."
            )
        self._require_fine_time(model)
        if model != self.model:
            for process in self.processes:
                process.paint(np.empty(0, np.int32), False)
            self._resume(model, self.time, [process.save() for process in self.processes])

    def _resume(self, model: Model, since: float, saved: Sequence[Saved]) -> None:
        self._begin(model, since, [own["state"] for own in saved], saved)

    def snapshot(self) -> Snapshot:
        """The present, to `restore` any number of times."""
        runs = tuple(Packed.of(process.save()) for process in self.processes)
        return Snapshot(self.time, self.model, self._since, self._set_up(), tuple(self.most_wrong), runs)

    def restore(self, snapshot: Snapshot) -> None:
        """Go to the time and the model of a snapshot. From there the race takes the path that it took before."""
        if not isinstance(snapshot, Snapshot):
            raise TypeError(f"snapshot must come from race.snapshot(), got {checks.shown(snapshot)}.")
        if snapshot.set_up != self._set_up():
            raise ValueError("This snapshot is of a race with other sites, methods, seed or coupling.")
        self.time, self.most_wrong = snapshot.time, list(snapshot.most_wrong)
        self._resume(snapshot.model, snapshot.model_since, [run.unpack() for run in snapshot.runs])

    def _set_up(self) -> tuple[object, ...]:
        return self.model.sites.shape, self.methods, self.seed, self.coupling
