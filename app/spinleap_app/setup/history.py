"""What was done to a run while it went on: rates that were changed, and strokes of the brush."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from spinleap.core import checks

_MOST_CHANGES, _MOST_STROKES, _MOST_EDGES = 100, 10_000, 1_000_000


class RateChange(NamedTuple):
    """A set-up's values are the latest, so a change holds the value that it ended."""

    time: float
    key: str
    before: float


class Stroke(NamedTuple):
    time: float
    edges: np.ndarray  # the first site of each stretch that was painted, and the one past its last
    on: bool

    @classmethod
    def over(cls, time: float, sites: np.ndarray, on: bool) -> Self:
        """`sites` are flat indices, in order."""
        ends = np.flatnonzero(np.diff(sites) > 1)
        stretches = sites[np.append(0, ends + 1)], sites[np.append(ends, -1)] + 1
        return cls(time, np.column_stack(stretches).ravel().astype(np.int32), on)

    @property
    def sites(self) -> np.ndarray:
        return np.concatenate([np.arange(first, end) for first, end in self.edges.reshape(-1, 2)])


Event = RateChange | Stroke
History = tuple[Event, ...]  # in order of time


def rate_changes(history: Iterable[Event]) -> list[RateChange]:
    return [event for event in history if isinstance(event, RateChange)]


def values_before(values: Mapping[str, Any], events: Iterable[Event]) -> dict[str, Any]:
    """The values as they were before some last events."""
    return {**values, **{change.key: change.before for change in reversed(rate_changes(events))}}


def require_short(history: History) -> None:
    strokes = [event for event in history if isinstance(event, Stroke)]
    if len(history) - len(strokes) > _MOST_CHANGES:
        raise ValueError(f"One run can hold {_MOST_CHANGES} changes of its rates. Press Reset to start another.")
    if len(strokes) > _MOST_STROKES or sum(len(stroke.edges) for stroke in strokes) > _MOST_EDGES:
        raise ValueError("This run holds as much painting as it can. Press Reset to start another.")


def event_table(event: Event) -> dict[str, Any]:
    """As a scenario holds it."""
    return event._asdict() | ({"edges": event.edges.tolist()} if isinstance(event, Stroke) else {})


def read_event(table: object, size: int) -> Event:
    if not isinstance(table, Mapping) or set(table) not in (set(RateChange._fields), set(Stroke._fields)):
        raise ValueError("Each event needs time, key and before, or else time, edges and on.")
    time = checks.number("time", table["time"], minimum=0)
    if "key" in table:
        return RateChange(time, str(table["key"]), checks.number("before", table["before"]))
    edges = checks.numbers_array("edges", table["edges"])
    if edges.ndim != 1 or not edges.size or edges.size % 2 or (np.diff([0, *edges, size]) < 0).any():
        raise ValueError(f"edges must be pairs of sites, in order, from 0 to {size:,}.")
    return Stroke(time, edges.astype(np.int32), checks.flag("on", table["on"]))
