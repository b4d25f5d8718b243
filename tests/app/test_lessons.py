"""The shape, the links and the files of lessons. test_lesson_claims.py checks their words."""

import tomllib
from pathlib import Path
from urllib.parse import parse_qsl

import pytest

from spinleap_app.setup.controls import shown_controls
from spinleap_app.setup.edits import edited
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.lessons import LESSONS, at_step, gallery, lesson_setup
from spinleap_app.setup.link import read_link, write_link
from spinleap_app.setup.methods import read_methods, write_methods
from spinleap_app.setup.scenarios import read_upload

WRITTEN_AS_TEXT = sorted((Path(__file__).parents[1] / "release/scenarios").glob("[0-9][0-9]-*.toml"))


def every_step(name):
    opening = lesson_setup(name)
    return [at_step(opening, position) for position in range(len(opening.lesson.steps))]


def test_the_gallery_lists_every_lesson():
    assert [entry["name"] for entry in gallery()] == list(LESSONS)
    assert all(entry["summary"] for entry in gallery())


@pytest.mark.parametrize("name", LESSONS)
def test_steps_are_short_and_some_ask_for_a_prediction(name):
    setups = every_step(name)
    assert 3 <= len(setups) <= 6
    assert any(setup.lesson.waits for setup in setups)
    for setup in setups:
        step = setup.lesson.step
        assert step.title
        assert max(len(step.text), len(step.answer)) <= 220
        assert bool(step.choices) == bool(step.correct)
        assert len(step.controls) <= 2
        assert set(step.controls) <= {control.key for control, _ in shown_controls(setup)}


@pytest.mark.parametrize("name", LESSONS)
def test_moving_the_step_size_never_makes_two_panels_the_same(name):
    for setup in every_step(name):
        if "step" in setup.lesson.step.controls:
            methods = edited(setup, "step", 0.3).scenario.methods
            assert len(set(map(repr, methods))) == len(methods)


@pytest.mark.parametrize("name", LESSONS)
def test_a_step_is_the_same_however_it_is_reached_and_can_be_linked_to(name):
    setups = every_step(name)
    for position, setup in enumerate(setups):
        link = write_link(setup)
        assert {write_link(at_step(edited(other, "seed", 77), position)) for other in setups} == {link}
        for query in dict(parse_qsl(link)), {"lesson": f"{name}:{position + 1}"}:
            linked = read_link(query)
            assert (linked.problems, write_link(linked.state)) == ([], link)


@pytest.mark.parametrize("in_link", ["front:0", "front:6", "front:", "front:two", "front:-1"])
def test_a_link_to_a_step_that_is_not_there_says_so(in_link):
    [problem] = read_link({"lesson": in_link}).problems
    assert "step" in problem


@pytest.mark.parametrize("path", WRITTEN_AS_TEXT, ids=lambda path: path.stem)
def test_a_lesson_written_as_one_text_opens_whole(path):
    table = tomllib.loads(path.read_text(encoding="utf-8"))["lesson"]
    opening = read_upload(path.name, path.read_bytes())
    lesson, paragraphs = opening.lesson, table["text"].strip().split("\n\n")
    shown = {words for step in lesson.steps for words in step.described().values() if isinstance(words, str)}
    assert {*paragraphs, table["formulas"].strip(), table["question"], table["answer"]} <= shown
    assert (lesson.title, lesson.summary) == (table["title"], table["summary"])
    assert lesson.goes_on(len(paragraphs) - 1)  # reading on does not start the run again
    for position, trial in enumerate(table["try"], len(paragraphs)):
        tried = at_step(opening, position)
        assert (tried.lesson.step.text, tried.lesson.step.title) == (trial["text"], trial.get("button", "Try"))
        linked = dict(parse_qsl(write_link(tried)))
        linked["method"] = write_methods(tried.scenario.methods)  # with every step, even the slider's
        for key, value in trial.get("set", {}).items():
            value = write_methods(read_methods(value, tried.step)) if key == "method" else value
            assert (linked[key] if isinstance(value, str) else float(linked[key])) == value


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"txet": "a"}, "step 2.*txet"),
        ({"text": 3}, "step 2.*text must be text"),
        ({"text": "a", "choices": ["x"]}, "need a question"),
        ({"text": "a", "question": "?", "choices": "x"}, "must be a list"),
        ({"text": "a", "question": "?", "choices": [1]}, "must be text"),
        ({"text": "a", "question": "?", "choices": ["x"], "correct": "y"}, "correct"),
        ({"text": "a", "correct": "y"}, "there are none"),
        ({"text": "a", "pictures": ["eueler"]}, "euler"),
        ({"text": "a", "lines": ["bias"]}, "mean-field"),
        ({"text": "a", "axis": [0, 50]}, "share from 0 to 1"),
        ({"text": "a", "axis": [0.5, 0.2]}, "a lower and a higher"),
        ({"text": "a", "axis": 0.5}, "a lower and a higher"),
        ({"text": "a", "guide": "5%"}, "guide must be a share"),
        ({"text": "a", "focus": "graph"}, "curves"),
    ],
)
def test_a_mistake_in_a_step_is_named(step, message):
    with pytest.raises(ValueError, match=message):
        Lesson.of("", {"title": "Mine", "step": [{"text": "First"}, step]}, None)


def test_the_first_step_cannot_change_the_scenario():
    with pytest.raises(ValueError, match="Change the scenario instead"):
        Lesson.of("", {"title": "Mine", "step": [{"text": "First", "set": {"seed": 2}}]}, None)
