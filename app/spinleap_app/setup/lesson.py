"""The [lesson] table of a scenario: what to read, what to try, and a question."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from spinleap.core import checks
from spinleap.storage.kinds import check_keys, checked_table

_LONGEST = 10_000  # characters in one text
_MOST_TRIES = 12


class Trial(NamedTuple):
    text: str
    button: str  # empty if it is done by hand
    settings: Mapping[str, Any]  # by the keys of a link


def _text(table: Mapping[str, Any], key: str) -> str:
    text = table.get(key, "")
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise ValueError(f"{key} must be text of at most {_LONGEST:,} characters, got {checks.shown(text)}.")
    return text.strip()


def _trial(table: object) -> Trial:
    check_keys(table := checked_table(table), ["text", "button", "set"], ["text"])
    return Trial(_text(table, "text"), _text(table, "button"), checked_table(table.get("set", {})))


@dataclass(frozen=True, eq=False)
class Lesson:
    name: str  # in links; empty for one that a visitor uploaded
    title: str
    summary: str
    text: str
    formulas: str
    tries: tuple[Trial, ...]
    question: str
    answer: str
    opening: Mapping[str, Any]  # the values of its controls

    @classmethod
    def of(cls, name: str, table: Mapping[str, Any], opening: Mapping[str, Any]) -> Self:
        check_keys(table, ["title", "summary", "text", "formulas", "try", "question", "answer"], ["title", "text"])
        if not isinstance(tries := table.get("try", []), list) or len(tries) > _MOST_TRIES:
            raise ValueError(f"try must be at most {_MOST_TRIES} tables, each under [[lesson.try]].")
        title, summary, text, formulas, question, answer = (
            _text(table, key) for key in ("title", "summary", "text", "formulas", "question", "answer")
        )
        return cls(name, title, summary, text, formulas, tuple(map(_trial, tries)), question, answer, opening)

    def settings(self, index: int) -> dict[str, Any]:
        """One trial's settings, with those of the others undone, so that they can be tried in any order."""
        if not 0 <= index < len(self.tries):
            raise ValueError(f"This lesson has nothing to try under number {index + 1}.")
        touched = {key for trial in self.tries for key in trial.settings}
        undone = {key: value for key, value in self.opening.items() if key in touched}
        return undone | dict(self.tries[index].settings)

    def described(self) -> dict[str, Any]:
        return {
            "name": self.name, "title": self.title, "summary": self.summary,
            "paragraphs": self.text.split("\n\n"), "formulas": self.formulas.splitlines(),
            "tries": [{"text": trial.text, "button": trial.button} for trial in self.tries],
            "question": self.question, "answer": self.answer,
        }  # fmt: skip
