"""The lessons that come with the page. They are the files in static/scenarios/lessons, in the order of their names."""

from dataclasses import replace
from functools import cache
from typing import Any

from spinleap import read_scenario
from spinleap.core import checks
from spinleap_app import assets
from spinleap_app.setup.edits import with_settings
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.scenarios import opened
from spinleap_app.setup.state import PageState

LESSONS = {path.stem.partition("-")[2]: path for path in sorted((assets.STATIC / "scenarios/lessons").glob("*.toml"))}


@cache
def _setup(name: str) -> PageState:
    return opened(read_scenario(LESSONS[name]), lesson_name=name)


def lesson_setup(in_link: object) -> PageState:
    """The lesson that a link names, such as "front", or "front:3" for its third step."""
    name, colon, number = str(in_link).partition(":")
    setup = _setup(checks.choice("lesson", name, LESSONS))
    if colon and not (number.isdecimal() and len(number) < 4):
        raise ValueError(f"A lesson's step must be a number, as in {name}:2, got {checks.shown(number)}.")
    return at_step(setup, int(number) - 1) if colon else setup


def at_step(setup: PageState, position: int) -> PageState:
    """A step of the open lesson as its file has it, whatever was changed before."""
    assert setup.lesson
    lesson = setup.lesson.at(position)
    return replace(with_settings(lesson.opening, lesson.settings), lesson=lesson)


def described(lesson: Lesson) -> dict[str, Any]:
    following = dict(zip(LESSONS, list(LESSONS)[1:], strict=False))
    return lesson.described() | {"next": following.get(lesson.name)}


@cache
def gallery() -> list[dict[str, Any]]:
    def thumbnails(name: str) -> dict[str, str]:
        return {theme: assets.data_url(f"thumbnails/{name}-{theme}.webp", "image/webp") for theme in ("light", "dark")}

    lessons = [lesson for name in LESSONS if (lesson := _setup(name).lesson)]
    return [
        {"name": lesson.name, "title": lesson.title, "summary": lesson.summary, "thumbnails": thumbnails(lesson.name)}
        for lesson in lessons
    ]
