"""A set-up as the query of an address."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple
from urllib.parse import urlencode

from spinleap.core import checks
from spinleap.storage.kinds import MODEL_KINDS
from spinleap_app.setup.controls import PLAY, SPEED, all_controls
from spinleap_app.setup.history import RateChange, Stroke, rate_changes
from spinleap_app.setup.lessons import lesson_setup
from spinleap_app.setup.setup import Setup

# These decide what the others mean, and those would be undone by any that came after them.
_FIRST = ("model", "sites", "spread", "kernel", "start", "half_saturation", "step")
_LAST = ("lesson", "removed", "before")
_NOT_OURS = ("theme", "view", "mode", "file", "bokeh-", "utm_", "fbclid", "gclid")
_WITHOUT_THE_FILE = ("model", "method", "step", "seed", "play")
_MOST_PARAMETERS, _MOST_REMOVED = 60, 300


class Opening(NamedTuple):
    setup: Setup
    playing: bool
    problems: list[str]


def _with_lesson(setup: Setup, name: str) -> Setup:
    return replace(setup, lesson=lesson_setup(name).lesson)


def _with_removed(setup: Setup, text: str) -> Setup:
    patches = text.split(",")
    if len(patches) > _MOST_REMOVED or not all(patch.isdecimal() and len(patch) < 10 for patch in patches):
        raise ValueError(f"It must be at most {_MOST_REMOVED} patch numbers with commas, got {checks.shown(text)}.")
    return setup.with_patches_toggled({int(patch) for patch in patches})


def _with_changes(setup: Setup, text: str) -> Setup:
    try:
        parts = [change.split(":") for change in text.split(",")]
        changes = tuple(RateChange(float(time), key, float(before)) for time, key, before in parts)
    except ValueError:
        raise ValueError(f"It must be such as 2.5:infection:1.5, got {checks.shown(text)}.") from None
    return setup.with_history(changes)


_READERS: dict[str, Callable[[Setup, str], Setup]] = {
    "lesson": _with_lesson,
    "removed": _with_removed,
    "before": _with_changes,
}


def read_link(query: Mapping[str, str], onto: Setup | None = None) -> Opening:
    """Each bad parameter is reported, and keeps its default. A link made with a file is read `onto` that file."""
    setup, playing, problems = onto or Setup(), True, []
    keys = [key for key in _FIRST if key in query] + [key for key in query if key not in _FIRST + _LAST]
    keys = keys[:_MOST_PARAMETERS] + [key for key in _LAST if key in query]
    if "file" in query and not onto:
        keys = [key for key in keys if key in _WITHOUT_THE_FILE]
        problems.append(
            f"This link was made with the file “{query['file'][:80]}”, which a link cannot carry. "
            "Load it under “Your own data”, and the rest of the set-up will follow."
        )
    if "lesson" in keys and "model" not in keys:  # the lesson's own set-up, with any changes
        keys.insert(0, keys.pop(keys.index("lesson")))
    of_other_models = {name for model in MODEL_KINDS.values() for name in model.parameters()}
    for key in keys:
        ours = {control.key for control, _ in all_controls(setup)}
        try:
            if key == PLAY.key:
                playing = PLAY.read(query[key])
            elif key == "lesson" and "model" not in keys:
                setup = lesson_setup(query[key])
            elif key in _READERS:
                setup = _READERS[key](setup, query[key])
            elif not key.startswith(_NOT_OURS) or key in ours:
                setup = setup.edited(key, query[key]) if key in ours or key not in of_other_models else setup
        except (TypeError, ValueError) as error:
            problems.append(f"The link’s “{key[:40]}” was not used. {error}")
    return Opening(setup, playing, problems)


def write_link(setup: Setup) -> str:
    """Every value, so that the link outlives changes to the defaults."""
    pairs = {"lesson": setup.lesson and setup.lesson.in_link}
    for control, value in [*setup.controls(), (SPEED, setup.values["speed"])]:
        if control.key not in setup.unsuited:
            pairs[control.key] = control.written(value)
    if setup.upload and setup.values["sites"] == "file":
        pairs["file"] = setup.upload.name
    if len(setup.toggled) <= _MOST_REMOVED:
        pairs["removed"] = ",".join(map(str, sorted(setup.toggled)))
    pairs["before"] = ",".join(":".join(map(str, change)) for change in rate_changes(setup.history))
    return urlencode({key: value for key, value in pairs.items() if value}, safe=",:")


def left_out(setup: Setup) -> list[str]:
    """What a link to this set-up cannot carry, and a scenario can."""
    things = {
        f"the file “{setup.upload and setup.upload.name}”": setup.values["sites"] == "file",
        "what was painted": any(isinstance(event, Stroke) for event in setup.history),
        f"more than {_MOST_REMOVED} removed patches": len(setup.toggled) > _MOST_REMOVED,
    }
    return [thing for thing, applies in things.items() if applies]
