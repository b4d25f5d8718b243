"""The lessons that come with the page. They are the files in static/scenarios/lessons, in the order of their names."""

from dataclasses import replace
from functools import cache
from typing import Any

from spinleap.core import checks
from spinleap.storage.scenario import read_scenario
from spinleap_app import assets
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.scenarios import setup_of
from spinleap_app.setup.setup import Setup

LESSONS = {path.stem.partition("-")[2]: path for path in sorted((assets.STATIC / "scenarios/lessons").glob("*.toml"))}


@cache
def _setup(name: str) -> Setup:
    return setup_of(read_scenario(LESSONS[name]), lesson_name=name)


def lesson_setup(in_link: object) -> Setup:
    """The lesson that a link names, such as "front", or "front:3" for its third step."""
    name, colon, number = str(in_link).partition(":")
    setup = _setup(checks.choice("lesson", name, LESSONS))
    if colon and not (number.isdecimal() and len(number) < 4):
        raise ValueError(f"A lesson's step must be a number, as in {name}:2, got {checks.shown(number)}.")
    return at_step(setup, int(number) - 1) if colon else setup


def at_step(setup: Setup, position: int) -> Setup:
    """A step of the open lesson as its file has it, whatever was changed before."""
    assert setup.lesson
    lesson = setup.lesson.at(position)
    changed: Setup = lesson.opening
    # Setting the step resets the methods' own steps, so it comes first.
    for key, value in sorted(lesson.settings.items(), key=lambda setting: setting[0] != "step"):
        changed = changed.edited(key, value)
    return replace(changed, lesson=lesson)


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
