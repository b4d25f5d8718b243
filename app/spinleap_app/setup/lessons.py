"""The lessons that come with the page. They are the files in static/scenarios/lessons, in the order of their names."""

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


def lesson_setup(name: object) -> Setup:
    return _setup(checks.choice("lesson", name, LESSONS))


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
