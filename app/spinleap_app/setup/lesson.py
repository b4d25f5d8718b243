"""The [lesson] table of a scenario: a sequence of steps, and the one that a visitor is at."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from spinleap.storage import check_keys, checked_table, within
from spinleap_app.setup.lesson_step import LessonStep, text_in

_MOST_STEPS, _MOST_TRIES = 30, 12


def _tables(table: Mapping[str, Any], key: str, most: int) -> list[Any]:
    if not isinstance(tables := table.get(key, []), list) or len(tables) > most:
        raise ValueError(f"{key} must be at most {most} tables, each under [[lesson.{key}]].")
    return tables


def _listed_steps(table: Mapping[str, Any]) -> list[LessonStep]:
    check_keys(table, ["title", "summary", "step"], ["title"])
    steps = []
    for number, step in enumerate(_tables(table, "step", _MOST_STEPS), 1):
        with within(f"step {number}:"):
            steps.append(LessonStep.of(step))
    if not steps:
        raise ValueError("step must be at least one table, under [[lesson.step]].")
    if steps[0].set:
        raise ValueError("The first step shows the scenario itself, so it has no set. Change the scenario instead.")
    return steps


def _steps_of_text(table: Mapping[str, Any]) -> list[LessonStep]:
    """A lesson that is written as one text has a step for each paragraph, each thing to try, and its question."""
    check_keys(table, ["title", "summary", "text", "formulas", "try", "question", "answer", "step"], ["title", "text"])
    *first, last = text_in(table, "text").split("\n\n")
    steps = [LessonStep(text=paragraph) for paragraph in first if paragraph.strip()]
    steps.append(LessonStep(text=last, formulas=text_in(table, "formulas")))
    for trial in map(checked_table, _tables(table, "try", _MOST_TRIES)):
        check_keys(trial, ["text", "button", "set"], ["text"])
        title, settings = text_in(trial, "button") or "Try", checked_table(trial.get("set", {}))
        steps.append(LessonStep(title=title, text=text_in(trial, "text"), set=settings))
    question, answer = text_in(table, "question"), text_in(table, "answer")
    if question or answer:
        steps.append(LessonStep(title="Question", question=question, answer=answer, set={}))
    return steps


@dataclass(frozen=True, eq=False)
class Lesson:
    name: str  # empty for one that a visitor uploaded
    title: str
    summary: str
    steps: tuple[LessonStep, ...]
    opening: Any  # the page as the lesson's file sets it up, which each step changes afresh
    position: int = 0

    @classmethod
    def of(cls, name: str, table: Mapping[str, Any], opening: Any) -> Self:
        steps = _listed_steps(table) if "step" in table else _steps_of_text(table)
        return cls(name, text_in(table, "title"), text_in(table, "summary"), tuple(steps), opening)

    def at(self, position: int) -> Self:
        """The same lesson at another step, counted from 0."""
        if not 0 <= position < len(self.steps):
            raise ValueError(f"This lesson has steps 1 to {len(self.steps)}, and no step {position + 1}.")
        return replace(self, position=position)

    @property
    def step(self) -> LessonStep:
        return self.steps[self.position]

    @property
    def waits(self) -> bool:
        """Whether the run waits at its start, so that students can predict it."""
        return bool(self.step.choices)

    @property
    def in_link(self) -> str:
        """Such as "front" for the first step, and "front:3" for the third."""
        return f"{self.name}:{self.position + 1}" if self.name and self.position else self.name

    @property
    def settings(self) -> Mapping[str, Any]:
        """The link parameters by which this step's run differs from the opening."""
        return self.steps[self._run_begins].set or {}

    @property
    def _run_begins(self) -> int:
        return next((earlier for earlier in range(self.position, 0, -1) if self.steps[earlier].set is not None), 0)

    def goes_on(self, position: int) -> bool:
        """Whether the run on screen goes on at another step, and only the words change."""
        other = self.at(position)
        return position != self.position and other._run_begins == self._run_begins and not other.waits

    def described(self) -> dict[str, Any]:
        """As static/js/lessons/lesson.js takes it."""
        return {
            "title": self.title,
            "summary": self.summary,
            "titles": [step.title for step in self.steps],
            "position": self.position,
            "step": self.step.described(),
        }
