"""The page's state as the query of an address."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import urlencode

from spinleap import Change
from spinleap.core import checks
from spinleap.storage import MODEL_KINDS
from spinleap_app.setup import by_hand
from spinleap_app.setup.control import Control
from spinleap_app.setup.controls import all_settings, settings_of
from spinleap_app.setup.edits import edited, in_order
from spinleap_app.setup.existing_sites import sets_sites
from spinleap_app.setup.lessons import lesson_setup
from spinleap_app.setup.state import PageState
from spinleap_app.setup.tuning import tuned

_PLAY = Control("play", "Play", "switch")
_NOT_OURS = ("theme", "view", "mode", "file", "bokeh-", "utm_", "fbclid", "gclid")
_WITHOUT_THE_FILE = ("model", "method", "step", "seed", "play")
_MOST_PARAMETERS, _MOST_REMOVED, _MOST_CHANGES = 100, 300, 100


class Opening(NamedTuple):
    state: PageState
    playing: bool
    problems: list[str]


def _with_lesson(state: PageState, name: str) -> PageState:
    return replace(state, lesson=lesson_setup(name).lesson)


def _with_removed(state: PageState, text: str) -> PageState:
    patches = text.split(",")
    if len(patches) > _MOST_REMOVED or not all(patch.isdecimal() and len(patch) < 10 for patch in patches):
        raise ValueError(f"It must be at most {_MOST_REMOVED} patch numbers with commas, got {checks.shown(text)}.")
    return by_hand.with_patches_toggled(state, {int(patch) for patch in patches})


def _triples(text: str, example: str) -> list[tuple[list[float], str, float]]:
    """From such text as "2.5:infection:1.5,0.5/1:recovery:2"."""
    try:
        parts = [change.split(":") for change in text.split(",")]
        triples = [([*map(float, times.split("/", 1))], key, float(value)) for times, key, value in parts]
    except ValueError:
        raise ValueError(f"It must be such as {example}, got {checks.shown(text)}.") from None
    if len(triples) > _MOST_CHANGES:
        raise ValueError(f"A link can hold {_MOST_CHANGES} changes, got {len(triples):,}.")
    return triples


def _with_planned(state: PageState, text: str) -> PageState:
    changes = [
        Change(at, every=every[0] if every else None, **{checks.choice("The rate", key, by_hand.changeable(state)): to})
        for (at, *every), key, to in _triples(text, "5:infection:0.5")
    ]
    return state.with_base(changes=changes)


def _with_befores(state: PageState, text: str) -> PageState:
    befores = [by_hand.Before(at, key, before) for (at, *_), key, before in _triples(text, "2.5:infection:1.5")]
    return by_hand.with_history(tuned(state), befores)


# These are read last, since most other settings would undo them.
_READERS: dict[str, Callable[[PageState, str], PageState]] = {
    "lesson": _with_lesson,
    "removed": _with_removed,
    "changes": _with_planned,
    "before": _with_befores,
}


def read_link(query: Mapping[str, str], onto: PageState | None = None) -> Opening:
    """Each bad parameter is reported, and keeps its default. A link made with a file is read `onto` that file."""
    state, playing, problems = onto or PageState(), True, []
    keys = [key for key in in_order(query) if key not in _READERS][:_MOST_PARAMETERS]
    keys += [key for key in _READERS if key in query]
    if "file" in query and onto:  # whose own key among the Sites may be another
        keys = [key for key in keys if key != "sites"]
    elif "file" in query:
        keys = [key for key in keys if key in _WITHOUT_THE_FILE]
        problems.append(
            f"This link was made with the file “{query['file'][:80]}”, which a link cannot carry. "
            "Load it under “Your own data”, and the rest of the set-up will follow."
        )
    if "lesson" in keys and "model" not in keys:  # the lesson's own set-up, with any changes
        keys.insert(0, keys.pop(keys.index("lesson")))
    of_other_models = {name for model in MODEL_KINDS.values() for name in model.parameters()}
    for key in keys:
        try:
            if key == _PLAY.key:
                playing = _PLAY.read(query[key])
            elif key == "lesson" and "model" not in keys:
                state = lesson_setup(query[key])
            elif key in _READERS:
                state = _READERS[key](state, query[key])
            elif not (key.startswith(_NOT_OURS) or key in of_other_models) or key in _keys_of(state):
                state = edited(state, key, query[key], among=query)
        except (TypeError, ValueError) as error:
            problems.append(f"The link’s “{key[:40]}” was not used. {error}")
    return Opening(state, playing, list(dict.fromkeys(problems)))


def _keys_of(state: PageState) -> set[str]:
    return {setting.control.key for setting in all_settings(state)}


def _fits_a_link(state: PageState, change: Change) -> bool:
    numbers = all(isinstance(value, int | float) for value in change.parameters.values())
    return numbers and not sets_sites(change) and change.parameters.keys() <= {*by_hand.changeable(state)}


def _written_changes(state: PageState) -> dict[str, list[str]]:
    planned = [
        f"{change.at}{f'/{change.every}' if change.every else ''}:{key}:{value}"
        for change in state.base.changes
        if _fits_a_link(state, change)
        for key, value in change.parameters.items()
    ]
    return {"changes": planned, "before": [":".join(map(str, before)) for before in by_hand.as_befores(state)]}


def write_link(state: PageState) -> str:
    """Every value, so that the link outlives changes to the defaults."""
    pairs = {"lesson": state.lesson and state.lesson.in_link}
    untuned = state.guesses.keys if state.guesses.are_due else ()
    pairs |= {key: Control.written(value) for key, value in settings_of(state).items() if key not in untuned}
    if state.data_set:
        pairs |= {"sites": "file", "file": state.data_set.name}
    if len(state.losses.toggled) <= _MOST_REMOVED:
        pairs["removed"] = ",".join(map(str, sorted(state.losses.toggled)))
    pairs |= {key: ",".join(parts) for key, parts in _written_changes(state).items() if len(parts) <= _MOST_CHANGES}
    return urlencode({key: value for key, value in pairs.items() if value}, safe=",:")


def left_out(state: PageState) -> list[str]:
    """What a link cannot carry, and a scenario can."""
    things = {
        f"the file “{state.data_set and state.data_set.name}”": state.data_set,
        "what was painted": any(not change.parameters for change in state.by_hand),
        "the scenario’s changes": not all(_fits_a_link(state, change) for change in state.base.changes),
        "rates that vary by site": any(getattr(v, "ndim", 0) for v in state.base.model.parameter_values().values()),
        f"more than {_MOST_CHANGES} changes": max(map(len, _written_changes(state).values())) > _MOST_CHANGES,
        f"more than {_MOST_REMOVED} removed patches": len(state.losses.toggled) > _MOST_REMOVED,
    }
    return [thing for thing, applies in things.items() if applies]
