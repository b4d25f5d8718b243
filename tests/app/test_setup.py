from urllib.parse import parse_qsl

import pytest
from hypothesis import given
from hypothesis import strategies as st

import spinleap as sl
from spinleap.models import RateTextError
from spinleap.storage import MODEL_KINDS as MODELS
from spinleap_app.live.scene import Scene
from spinleap_app.setup.controls import all_settings, settings_of
from spinleap_app.setup.edits import edited
from spinleap_app.setup.link import read_link, write_link
from spinleap_app.setup.scenarios import read_upload, with_view_table
from spinleap_app.setup.state import PageState
from spinleap_app.setup.steps import with_accurate_steps, with_papers_steps
from spinleap_app.setup.tuning import tuned
from spinleap_app.views.side_bar import form


def after(*edits, state=None):
    """Each edit is such as "size=64", and they are made one after another, as on the page."""
    state = state or PageState()
    for edit in edits:
        state = tuned(edited(state, *edit.split("=", 1)))
    return state


def linked(state):
    opening = read_link(dict(parse_qsl(write_link(state))))
    assert not opening.problems
    return tuned(opening.state)


KEYS = sorted({setting.control.key for model in MODELS for setting in all_settings(after(f"model={model}"))})
KEYS += ["lesson", "removed", "before", "changes"]
VALUES = [
    *MODELS,
    *["line", "network", "file", "observed", "given", "power-law", "clocks", "habitat", "b*v", "euler"],
    *["tau-leap:9,exact", "1:infection:2", "1:beta:nan", "0", "1", "2.5", "-3", "1e400", "nan", ""],
]


@pytest.mark.parametrize("sites", ["lattice", "line", "landscape", "network"])
@pytest.mark.parametrize("model", MODELS)
def test_every_model_does_something_on_every_kind_of_sites(model, sites):
    scene = Scene(after(f"sites={sites}", f"model={model}", f"sites={sites}"))
    start = scene.playback.race.exact.state.copy()
    scene.advance(5, lambda: False)
    assert not scene.fate
    assert (scene.playback.race.exact.state != start).sum() > 3
    assert linked(scene.state).scenario == scene.state.scenario


@given(st.dictionaries(st.sampled_from(KEYS) | st.text(max_size=5), st.sampled_from(VALUES) | st.text(max_size=5)))
def test_any_link_opens_a_valid_scenario(query):
    opening = read_link(query)
    assert opening.state.scenario.model.sites.size > 1
    assert all(any(key in problem for key in query) for problem in opening.problems)


def test_the_documented_link_parameters_are_read():
    query = dict(parse_qsl("model=ising-kac&size=100&method=midpoint,euler&step=0.2&seed=9&play=0&utm_source=mail"))
    state, playing, problems = read_link(query)
    scenario = state.scenario
    assert (playing, problems, scenario.seed) == (False, [], 9)
    assert scenario.methods == (sl.Midpoint(0.2), sl.Euler(0.2))
    assert (type(scenario.model), scenario.model.sites.shape) == (sl.IsingKac, (100, 100))


def test_another_model_keeps_the_sites_only_if_they_were_chosen():
    assert after("model=hanski").sites_kind == "landscape"
    assert after("model=hanski", "model=voter").sites_kind == "lattice"
    assert after("sites=line", "model=voter").sites_kind == "line"
    assert settings_of(after("size=64", "model=voter"))["size"] == 64


@pytest.mark.parametrize(
    ("tuning", "away", "back"),
    [
        (["infection=2.5", "spark=0.01", "reach=7", "start=half", "size=40"], "model=hanski", "model=sis"),
        (["model=hanski", "half_saturation=2", "rescue=1", "lost=0.3"], "model=voter", "model=hanski"),
        (["sites=line", "infection=2.5", "reach=7"], "model=voter", "model=sis"),
        (["sites=landscape", "patches=50", "infection=2.5", "reach=2"], "sites=network", "sites=landscape"),
        (["kernel=power-law", "exponent=4.5"], "kernel=gaussian", "kernel=power-law"),
        (["start=random", "chance=0.7"], "start=half", "start=random"),
        (["model=spin-system", "up=b*v^2", "b=6"], "model=sis", "model=spin-system"),
    ],
)
def test_switching_and_back_keeps_what_was_tuned(tuning, away, back):
    state = after(*tuning)
    assert after(away, state=state).scenario != state.scenario
    assert after(away, back, state=state).scenario == state.scenario


def test_one_click_gives_the_papers_steps_or_accurate_ones():
    state = after("size=100", "method=euler,midpoint,independent-sites", "until=5")
    assert with_papers_steps(state).scenario.methods == (sl.Euler(0.01), sl.Midpoint(0.1), sl.IndependentSites())
    stepped, cautions = with_accurate_steps(after("start=random", "accuracy=0.02", state=state), lambda: False)
    scenario = stepped.scenario
    assert not cautions
    model, stepping = scenario.model, scenario.methods[:2]
    advised = [sl.suggest_step(model, type(method), start=0.1, until=5, tolerance=0.02) for method in stepping]
    assert [method.step for method in stepping] == pytest.approx(advised, rel=0.005)
    biases = [sl.compare(model, stepping, start=0.1, until=5, seed=seed).bias for seed in range(8)]
    peaks = abs(sum(biases) / len(biases)).max(axis=1)
    assert ((peaks > 0.005) & (peaks < 0.026)).all()  # nor is a step needlessly small


def test_a_step_that_runs_cannot_confirm_comes_with_a_caution(monkeypatch):
    monkeypatch.setattr("spinleap.theory.step_advice._BUDGET", 1)
    _, cautions = with_accurate_steps(after("size=32", "method=euler", "until=2"), lambda: False)
    assert cautions.startswith("Euler: Step ")
    assert "is not confirmed" in cautions


@pytest.mark.parametrize("model", ["sis", "hanski", "ising-kac", "contact", "voter"])
def test_rates_of_ones_own_start_as_those_on_the_screen(model):
    state = after(f"model={model}", "size=12", "patches=30", "start=half")
    own = after("model=spin-system", state=state)
    start = state.scenario.start
    for ours, theirs in zip(own.scenario.model.rates(start), state.scenario.model.rates(start), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-6)
    assert linked(own).scenario == own.scenario


def test_names_in_typed_rates_are_sliders_and_fit_in_a_link_and_a_scenario():
    state, _, problems = read_link({"model": "spin-system", "up": "(b - 2) * v^2", "down": "1", "b": "6", "size": "8"})
    assert (problems, dict(state.scenario.model.constants)) == ([], {"b": 6})
    controls = {control["key"]: control for control in form(state)["controls"]}
    assert (controls["b"]["kind"], controls["b"]["span"]) == ("slider", (0, 20))
    assert "<msup>" in controls["up"]["math"]
    assert linked(state).scenario == state.scenario
    assert read_upload("mine.toml", with_view_table(state).to_toml().encode()).scenario == state.scenario


@pytest.mark.parametrize(("text", "wrong"), [("2 * v + * 3", "*"), ("v * seeds + seed", "seed"), ("v * view", "view")])
def test_a_mistake_in_a_rate_is_pointed_to(text, wrong):
    with pytest.raises(RateTextError) as raised:
        after("model=spin-system", f"up={text}")
    assert (raised.value.start, text[raised.value.start : raised.value.end]) == (text.rindex(wrong), wrong)
