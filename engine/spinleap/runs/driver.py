"""The one loop that takes anything through its record times and its changes."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from numpy.typing import ArrayLike

from spinleap.core.arrays import Doubles
from spinleap.loops.process import SAME_TIME
from spinleap.models import Model
from spinleap.runs.changes import Change, Occurrence, Schedule
from spinleap.runs.processes import never

Observer = Callable[[slice], object]
"""Is told which records show the present: one, or all that are left if nothing more can happen."""


class Evolving(Protocol):
    """A run, a race, a batch of replicates, or the solution of an equation."""

    @property
    def time(self) -> float: ...

    def advance(self, until: float, interrupted: Callable[[], bool] = ..., /) -> None: ...

    def paint(self, sites: ArrayLike, on: bool) -> None:
        """Set the sites with these flat indices."""

    def change_model(self, model: Model) -> None: ...


class Moment(NamedTuple):
    """A driver at one time, to `restore`."""

    time: float
    made: int
    model: Model
    parts: tuple[Any, ...]

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self.parts)


class Driver:
    """Takes some parts forward together, and makes each change to them all when its time comes.

    The parts start at time 0 with the schedule's model. The first sets the pace, and may be interrupted.
    """

    model: Model
    """With the changes so far."""
    made: int
    """How many times a change has been made."""
    _next: Occurrence | None
    _end = 0.0  # the last record time, once that is known

    def __init__(self, parts: Sequence[Evolving], schedule: Schedule) -> None:
        self._parts, self.schedule, self.model = parts, schedule, schedule.model
        self._go_on_from(0)

    @property
    def time(self) -> float:
        return self._parts[0].time

    @property
    def pending(self) -> bool:
        """Whether any change is still to come."""
        return self._next is not None

    def run(self, times: Doubles, observers: Iterable[Observer], breathe: Callable[[], object] = never) -> None:
        """Go through the record times. `breathe` is called often, and may wait, or stop the run by raising."""

        def heed() -> bool:
            breathe()
            return False

        first, end = self._parts[0], float(times[-1])
        self._end = end
        self._require_reachable()
        for index, time in enumerate(times.tolist()):
            self.advance(time, heed)
            is_over = getattr(first, "at_rest", False) and not self._is_due(end)
            for observe in observers:
                observe(slice(index, len(times) if is_over else index + 1))
            breathe()
            if is_over:
                return

    def advance(self, until: float, interrupted: Callable[[], bool] = never) -> None:
        """Go on to a time, and make the changes up to and at it; or stop short of it once interrupted."""
        while self._next and self._is_due(until):
            if not self._move_to(self._next.time, interrupted):
                return
            self._make_due_changes()
            self._require_reachable()
            if interrupted():
                return
        self._move_to(until, interrupted)

    def _is_due(self, time: float) -> bool:
        """A change at 2.1 is due at the third record of 0.7, which round-off puts just before it."""
        return self._next is not None and self._next.time <= time * (1 + SAME_TIME)

    def _move_to(self, time: float, interrupted: Callable[[], bool]) -> bool:
        first, *others = self._parts
        first.advance(max(time, first.time), interrupted)
        for part in others:
            part.advance(first.time)
        return first.time >= time

    def _make_due_changes(self) -> None:
        while self._next and self._next.time <= self.time:
            self._make(self._next.number)
            self.made, self._next = self.made + 1, next(self._coming, None)

    def _make(self, number: int) -> None:
        model = self.schedule.model_after(number, self.model)
        on, off, remove = (self.schedule.sites(number, action) for action in ("on", "off", "remove"))
        if len(on) and model.removed is not None:
            on = on[~model.removed[model.sites.site_numbers(on)]]
        for part in self._parts:
            if model is not self.model:
                part.change_model(model)
            for sites, state in (remove, False), (off, False), (on, True):
                if len(sites):
                    part.paint(sites, state)
        self.model = model

    def _require_reachable(self) -> None:
        """A run that could be absorbed before a change may go on for ever after it."""
        if self._end and (require_reachable := getattr(self._parts[0], "require_reachable", None)):
            require_reachable(self._end)

    def _go_on_from(self, made: int) -> None:
        self.made, self._coming = made, itertools.islice(self.schedule.occurrences(), made, None)
        self._next = next(self._coming, None)
        self._make_due_changes()

    def set_changes(self, changes: Iterable[Change]) -> None:
        """Go on with other changes, of which the first `made` are the same. Any that are now due are made at once."""
        self.schedule = Schedule(self.schedule.model, changes)
        self._go_on_from(self.made)

    def snapshot(self) -> Moment:
        """The present, if every part has a `snapshot` and a `restore` of its own."""
        parts: Sequence[Any] = self._parts
        return Moment(self.time, self.made, self.model, tuple(part.snapshot() for part in parts))

    def restore(self, moment: Moment) -> None:
        parts: Sequence[Any] = self._parts
        for part, snapshot in zip(parts, moment.parts, strict=True):
            part.restore(snapshot)
        self.model = moment.model
        self._go_on_from(moment.made)
