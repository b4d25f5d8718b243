"""One step of a lesson: a [[lesson.step]] table, with what it says, asks and shows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from spinleap.core import checks
from spinleap.storage import check_keys, checked_table
from spinleap_app.setup.methods import TITLES

_LONGEST = 10_000  # characters in one text
_MOST_LISTED = 6
_TEXTS = ("title", "text", "formulas", "question", "answer", "card")
_LISTS = {
    "choices": None,
    "controls": None,
    "pictures": {*TITLES, "mean-field", "bias", "contributions"},
    "traces": {"error", "density", "bias"},
    "lines": {*TITLES, "mean-field"},
}
_OPTIONS = {"focus": ("curves", "map", "rates"), "tool": ("paint", "erase", "remove", "clear"), "view": ("fit",)}


def text_in(table: Mapping[str, Any], key: str) -> str:
    """The text under a key, or an empty one."""
    text = table.get(key, "")
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise ValueError(f"{key} must be text of at most {_LONGEST:,} characters, got {checks.shown(text)}.")
    return text.strip()


def _texts_in(table: Mapping[str, Any], key: str, allowed: Collection[str] | None) -> tuple[str, ...]:
    texts = table.get(key, [])
    if not isinstance(texts, list) or len(texts) > _MOST_LISTED:
        raise ValueError(f"{key} must be a list of at most {_MOST_LISTED} texts, got {checks.shown(texts)}.")
    if allowed:
        return tuple(checks.choice(f"Each of {key}", text, sorted(allowed)) for text in texts)
    return tuple(text_in({f"Each of {key}": text}, f"Each of {key}") for text in texts)


def _share(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise ValueError(f"{name} must be a share from 0 to 1, got {checks.shown(value)}.")
    return float(value)


def _axis(ends: object) -> tuple[float, ...]:
    shares = tuple(_share("Each end of axis", end) for end in ends) if isinstance(ends, list) else ()
    if len(shares) != 2 or shares[0] >= shares[1]:
        raise ValueError(f"axis must be a lower and a higher share, such as [0, 0.5], got {checks.shown(ends)}.")
    return shares


@dataclass(frozen=True)
class LessonStep:
    """Its fields are the keys of its table, which docs/teaching.md describes."""

    title: str = ""
    text: str = ""
    formulas: str = ""
    question: str = ""
    choices: tuple[str, ...] = ()
    correct: str = ""
    answer: str = ""
    set: Mapping[str, Any] | None = None  # link parameters; None keeps the run of the step before
    controls: tuple[str, ...] = ()
    pictures: tuple[str, ...] = ()
    traces: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()
    axis: tuple[float, ...] = ()
    guide: float | None = None
    focus: str = ""
    tool: str = ""
    view: str = ""  # shown beside the lesson in place of the run
    card: str = ""  # the title of that view's card to scroll to

    @classmethod
    def of(cls, table: object) -> Self:
        check_keys(table := checked_table(table), [field.name for field in fields(cls)], ["text"])
        parts: dict[str, Any] = {key: text_in(table, key) for key in _TEXTS}
        parts |= {key: _texts_in(table, key, allowed) for key, allowed in _LISTS.items()}
        parts |= {key: checks.choice(key, table[key], options) for key, options in _OPTIONS.items() if key in table}
        if parts["choices"] and not parts["question"]:
            raise ValueError("choices need a question. Add one, or remove them.")
        if "correct" in table:
            if not parts["choices"]:
                raise ValueError("correct names one of the choices, and there are none. Add them, or remove it.")
            parts["correct"] = checks.choice("correct", text_in(table, "correct"), parts["choices"])
        if "axis" in table:
            parts["axis"] = _axis(table["axis"])
        if "guide" in table:
            parts["guide"] = _share("guide", table["guide"])
        if "set" in table:
            parts["set"] = checked_table(table["set"])
        return cls(**parts)

    def described(self) -> dict[str, Any]:
        """As static/js/lessons/lesson.js takes it."""
        parts = {key: part for key, part in vars(self).items() if key != "set"}
        return {key: list(part) if isinstance(part, tuple) else part for key, part in parts.items()}
