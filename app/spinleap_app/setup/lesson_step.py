"""One step of a lesson: a [[lesson.step]] table, with what it says, asks and shows."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from spinleap.core import checks
from spinleap.storage import check_keys, checked_table
from spinleap_app.setup.methods import TITLES

_LONGEST = 10_000  # characters in one text
_MOST_LISTED = 6
_TEXTS = ("title", "text", "formulas", "question", "answer")
_LISTS = {
    "choices": None,
    "controls": None,
    "pictures": {*TITLES, "mean-field", "bias", "contributions"},
    "traces": {"error", "density", "bias"},
}
_OPTIONS = {"focus": ("curves", "map"), "tool": ("paint", "erase", "remove")}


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
    focus: str = ""
    tool: str = ""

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
        if "set" in table:
            parts["set"] = checked_table(table["set"])
        return cls(**parts)

    def described(self) -> dict[str, Any]:
        """As static/js/lessons/lesson.js takes it."""
        return {key: list(part) if key in _LISTS else part for key, part in vars(self).items() if key != "set"}
