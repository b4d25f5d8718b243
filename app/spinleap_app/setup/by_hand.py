"""What is painted and changed during a run, as the scenario's changes; and the older ways of writing that down."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spinleap import Change
from spinleap.core import checks
from spinleap.models import Model
from spinleap_app import limits
from spinleap_app.setup.controls import parameters_of
from spinleap_app.setup.existing_sites import SITE_ACTIONS, Losses, without
from spinleap_app.setup.state import PageState

_MOST_PAINTED = 20_000_000  # sites, over all the strokes of a run
_MOST_EVENTS = 10_100  # in a [view] history


class Before(NamedTuple):
    """How a link gives a change: its other parameters have the latest rates, so this has the value that ended."""

    at: float
    key: str
    before: float


def is_paint(change: Change) -> bool:
    return change.on is not None or change.off is not None


def _habitat_at_the_end(state: PageState) -> list[Change]:
    """All the clearing and restoring that was done by hand, as changes at time 0."""
    cleared = restored = np.empty(0, np.int64)
    for change in state.by_hand:
        if change.remove is not None:
            cleared, restored = np.union1d(cleared, change.remove), np.setdiff1d(restored, change.remove)
        if change.restore is not None:
            cleared, restored = np.setdiff1d(cleared, change.restore), np.union1d(restored, change.restore)
    undoes_the_plan = len(restored) and any(change.remove is not None for change in state.base.changes)
    return [Change(0, remove=cleared)] * bool(len(cleared)) + [Change(0, restore=restored)] * bool(undoes_the_plan)


def settled(state: PageState, now: float = math.inf) -> PageState:
    """For a new run: it starts from the rates that the sliders show at `now`, and from the habitat that is left.

    What was painted is painted again, at the same times.
    """
    if not state.by_hand:
        return state
    model = replace(state, by_hand=tuple(change for change in state.by_hand if change.at <= now)).latest_model
    by_hand = (*_habitat_at_the_end(state), *filter(is_paint, state.by_hand))
    return replace(state if model is state.base.model else state.with_base(model=model), by_hand=by_hand)


def reset(state: PageState, now: float = math.inf) -> PageState:
    state = settled(state, now)
    return replace(state, by_hand=tuple(change for change in state.by_hand if not is_paint(change)))


def with_all_habitat(state: PageState, now: float = math.inf) -> PageState:
    """With every patch, and all that was cleared, whether by hand or by the scenario's own changes."""
    state, clearing = settled(state, now), ("remove", "restore")
    state = state.with_base(changes=without(state.base.changes, clearing))
    return replace(state, losses=Losses(), by_hand=tuple(without(state.by_hand, clearing)))


def with_patches_toggled(state: PageState, patches: set[int], now: float = math.inf) -> PageState:
    size = state.base.model.sites.size
    if not state.has_patches or not 0 <= min(patches) <= max(patches) < size:
        raise ValueError(f"There is no patch {checks.shown(max(patches, key=abs))} to remove.")
    if len(state.removed ^ patches) == size:
        raise ValueError("That is the last patch. Restore another before removing it.")
    return replace(settled(state, now), losses=replace(state.losses, toggled=state.losses.toggled ^ patches))


def with_rates_in_force(state: PageState, in_force: Model | None) -> PageState:
    """Only for showing: the state whose sliders have the rates of a run's model. With none, the run is at its start."""
    names = {name for change in (*state.base.changes, *state.by_hand) for name in change.parameters}
    values = (in_force or state.base.model).parameter_values()
    rates = {name: values[name] for name in names if not np.ndim(values[name])}
    model = state.base.model.with_parameters(**rates) if rates else state.base.model
    return replace(state, base=replace(state.base, model=model), by_hand=())


def changeable(state: PageState) -> list[str]:
    """The parameters that can be changed during a run."""
    return [name for name, parameter in parameters_of(state.base.model).items() if parameter.usual]


def planned_count(state: PageState) -> int:
    """How often the scenario's own changes are made within its time span."""
    until, changes = state.base.until, state.base.changes
    return len(changes) + int(sum(max(until - change.at, 0) // change.every for change in changes if change.every))


def joined(earlier: Change, later: Change) -> Change | None:
    """Two strokes of one kind, or two moves of one slider, make one change if they are at one moment."""
    if earlier.at != later.at or earlier.arguments.keys() != later.arguments.keys():
        return None
    arguments = later.arguments
    for action in arguments.keys() & SITE_ACTIONS:
        arguments[action] = np.union1d(getattr(earlier, action), arguments[action])
    return Change(**arguments)


def with_change(state: PageState, change: Change, in_place_of: Change | None = None) -> PageState:
    """Later changes of the same rate belong to another future, and are dropped."""
    others = [other for other in state.by_hand if other is not in_place_of]
    past = [other for other in others if other.at <= change.at]
    by_hand = (*past, change, *without(others[len(past) :], change.parameters))
    if planned_count(state) + len(by_hand) > limits.MAX_CHANGES:
        raise ValueError(f"One run can hold {limits.MAX_CHANGES:,} changes. Press Reset to start another.")
    _require_little_paint(len(own.arguments.get(action, ())) for own in by_hand for action in SITE_ACTIONS)
    return replace(state, by_hand=by_hand)


def _require_little_paint(counts: Iterable[int]) -> None:
    if sum(counts) > _MOST_PAINTED:
        raise ValueError(f"One run can hold {_MOST_PAINTED:,} painted sites. Press Reset to start another.")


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
    return replace(state.with_base(model=model), by_hand=tuple(reversed(changes)))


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
        events.append(Change(time, on=sites) if checks.flag("on", table["on"]) else Change(time, off=sites))
    return events
