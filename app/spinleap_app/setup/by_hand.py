"""What is painted and changed during a run, as the scenario's changes; and the older ways of writing that down."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from spinleap import Change
from spinleap.core import checks
from spinleap_app import limits
from spinleap_app.setup.controls import parameters_of
from spinleap_app.setup.state import PageState

_MOST_PAINTED = 20_000_000  # sites, over all the strokes of a run
_MOST_EVENTS = 10_100  # in a [view] history


class Before(NamedTuple):
    """How a link gives a change: its other parameters have the latest rates, so this has the value that ended."""

    at: float
    key: str
    before: float


def settled(state: PageState) -> PageState:
    """Without what was done by hand, but starting from the rates that the sliders show and the habitat that is left."""
    if not state.by_hand:
        return state
    cleared = np.empty(0, np.int64)
    for change in state.by_hand:
        cleared = cleared if change.remove is None else np.union1d(cleared, change.remove)
        cleared = cleared if change.restore is None else np.setdiff1d(cleared, change.restore)
    kept = (Change(0, remove=cleared),) if len(cleared) else ()
    return replace(state, base=state.base.replace(model=state.latest_model), by_hand=kept)


def changeable(state: PageState) -> list[str]:
    """The parameters that can be changed during a run."""
    return [name for name, parameter in parameters_of(state.base.model).items() if parameter.usual]


def planned_count(state: PageState) -> int:
    """How often the scenario's own changes are made within its time span."""
    until, changes = state.base.until, state.base.changes
    return len(changes) + int(sum(max(until - change.at, 0) // change.every for change in changes if change.every))


def _painted(change: Change) -> Any:
    return next(sites for sites in (change.on, change.off, change.remove, change.restore) if sites is not None)


def with_change(state: PageState, change: Change) -> PageState:
    """Later strokes, and later changes of the same rate, belong to another future, and are dropped."""
    past = [other for other in state.by_hand if other.at <= change.at]
    later = [other for other in state.by_hand[len(past) :] if other.parameters.keys() - change.parameters.keys()]
    by_hand = (*past, change, *later)
    if planned_count(state) + len(by_hand) > limits.MAX_CHANGES:
        raise ValueError(f"One run can hold {limits.MAX_CHANGES:,} changes. Press Reset to start another.")
    _require_little_paint(len(_painted(other)) for other in by_hand if not other.parameters)
    return replace(state, by_hand=by_hand)


def _require_little_paint(counts: Iterable[int]) -> None:
    if sum(counts) > _MOST_PAINTED:
        raise ValueError(f"One run can hold {_MOST_PAINTED:,} painted sites. Press Reset to start another.")


def with_stroke(state: PageState, time: float, sites: np.ndarray, on: bool) -> PageState:
    """Strokes of one kind at one moment make one change."""
    kind, past = "on" if on else "off", [change for change in state.by_hand if change.at <= time]
    if past and past[-1].at == time and (earlier := getattr(past[-1], kind)) is not None:
        sites = np.union1d(earlier, sites)
        state = replace(state, by_hand=tuple(change for change in state.by_hand if change is not past[-1]))
    return with_change(state, _stroke(time, sites, on))


def _stroke(time: float, sites: np.ndarray, on: bool) -> Change:
    return Change(time, on=sites) if on else Change(time, off=sites)


def as_befores(state: PageState) -> list[Before]:
    values, befores = state.base.model.parameter_values(), []
    for change in state.by_hand:
        befores += [Before(change.at, key, float(values[key] or 0)) for key in change.parameters]
        values |= change.parameters
    return befores


def with_history(state: PageState, events: Sequence[Before | Change]) -> PageState:
    """The state has the latest rates, and the events lead up to them."""
    if not all(earlier <= later < math.inf for earlier, later in pairwise([0, *(event.at for event in events)])):
        raise ValueError("Its times must be from 0 up, and in order.")
    model, parameters, changes = state.latest_model, parameters_of(state.base.model), []
    for event in reversed(events):
        if isinstance(event, Before):
            key = checks.choice("The rate", event.key, changeable(state))
            changes.append(Change(event.at, **{key: model.parameter_values()[key]}))
            model = model.with_parameters(**{key: event.before or (None if parameters[key].optional else 0)})
        else:
            changes.append(event)
    return replace(state, base=state.base.replace(model=model), by_hand=tuple(reversed(changes)))


def read_history(tables: object, size: int) -> list[Before | Change]:
    """From `history` in a scenario's [view], where a stroke has the edges of the stretches that it painted."""
    if not isinstance(tables, list) or len(tables) > _MOST_EVENTS:
        raise ValueError(f"history must be a list of at most {_MOST_EVENTS:,} events, got {checks.shown(tables)}.")
    events: list[Before | Change] = []
    painted = 0
    for table in tables:
        if not isinstance(table, Mapping) or set(table) not in ({"time", "key", "before"}, {"time", "edges", "on"}):
            raise ValueError("Each event needs time, key and before, or else time, edges and on.")
        time = checks.number("time", table["time"], minimum=0)
        if "key" in table:
            events.append(Before(time, str(table["key"]), checks.number("before", table["before"])))
            continue
        edges = checks.numbers_array("edges", table["edges"])
        if edges.ndim != 1 or not edges.size or edges.size % 2 or (np.diff([0, *edges, size]) < 0).any():
            raise ValueError(f"edges must be pairs of sites, in order, from 0 to {size:,}.")
        sites = np.concatenate([np.arange(first, end) for first, end in edges.astype(int).reshape(-1, 2)])
        _require_little_paint([painted := painted + len(sites)])
        events.append(_stroke(time, sites, checks.flag("on", table["on"])))
    return events
