"""The set-ups that a visitor has had, which Undo and Redo walk. Like them, it is immutable."""

import secrets
from dataclasses import dataclass, field, replace
from typing import Self

from spinleap_app.setup.state import PageState

MOST_UNDONE = 200
_MOST_READINGS = 30  # each choice of columns or habitat makes another data set, which can be large


@dataclass(frozen=True, eq=False)
class Entry:
    state: PageState
    time: float = 0.0  # that its run had reached when it was left
    name: str = field(default_factory=lambda: secrets.token_hex(6))  # by which the browser's Back asks for it


@dataclass(frozen=True, eq=False)
class History:
    present: Entry
    past: tuple[Entry, ...] = ()
    future: tuple[Entry, ...] = ()  # with the next one last
    gesture: int = 0  # the drag that made the present, if one did

    def _left_at(self, time: float) -> Entry:
        return replace(self.present, state=self.present.state.at_rest(), time=time)

    def after(self, state: PageState, time: float, gesture: int = 0) -> "History":
        """After an edit at a time. All the edits of one drag are undone together."""
        if gesture and gesture == self.gesture:
            return self.amended(state)
        past = (*self.past, self._left_at(time))[-MOST_UNDONE:]
        while len({own for entry in past for own in entry.state.shelf.data_sets}) > _MOST_READINGS:
            past = past[1:]
        return History(Entry(state), past, gesture=gesture)

    def amended(self, state: PageState) -> Self:
        return replace(self, present=replace(self.present, state=state))

    def undone(self, time: float) -> "History":
        return History(self.past[-1], self.past[:-1], (*self.future, self._left_at(time)))

    def redone(self, time: float) -> "History":
        return History(self.future[-1], (*self.past, self._left_at(time)), self.future[:-1])

    def named(self, name: str) -> Entry | None:
        return next((entry for entry in (*self.past, self.present, *self.future) if entry.name == name), None)

    def without(self, name: str) -> Self:
        past, future = (tuple(entry for entry in own if entry.name != name) for own in (self.past, self.future))
        return replace(self, past=past, future=future)
