from urllib.parse import parse_qsl

import pytest
from hypothesis import given
from hypothesis import strategies as st

import spinleap as sl
from spinleap.storage.kinds import MODEL_KINDS as MODELS
from spinleap_app.live.scene import Scene
from spinleap_app.setup.controls import all_controls
from spinleap_app.setup.link import left_out, read_link, write_link
from spinleap_app.setup.setup import Setup
from spinleap_app.setup.steps import with_accurate_steps, with_papers_steps
from spinleap_app.setup.upload import Upload

KEYS = sorted({control.key for model in MODELS for control, _ in all_controls(Setup().edited("model", model))})
KEYS += ["lesson", "removed", "before"]
VALUES = [
    *MODELS, "line", "network", "file", "observed", "given", "power-law", "clocks", "habitat",
    "euler", "tau-leap:9,exact", "1:infection:2", "1:beta:nan", "0", "1", "2.5", "-3", "1e400", "nan", "",
]  # fmt: skip


@pytest.mark.parametrize("sites", ["lattice", "line", "landscape", "network"])
@pytest.mark.parametrize("model", MODELS)
def test_every_model_does_something_on_every_kind_of_sites(model, sites):
    scene = Scene(Setup().edited("sites", sites).edited("model", model).edited("sites", sites), None)
    start = scene.playback.race.exact.state.copy()
    scene.advance(5, lambda: False)
    assert not scene.fate
    assert (scene.playback.race.exact.state != start).sum() > 3

    opening = read_link(dict(parse_qsl(write_link(scene.setup))))
    assert not opening.problems
    assert opening.setup.suit()[1] == scene.setup.model()


@given(st.dictionaries(st.sampled_from(KEYS) | st.text(max_size=5), st.sampled_from(VALUES) | st.text(max_size=5)))
def test_any_link_opens_a_valid_set_up(query):
    opening = read_link(query)
    assert opening.setup.model().sites.size > 1
    assert all(any(key in problem for key in query) for problem in opening.problems)


def test_the_documented_link_parameters_are_read():
    query = {
        "model": "ising-kac",
        "size": "100",
        "method": "midpoint,euler",
        "step": "0.2",
        "seed": "9",
        "play": "0",
    }
    setup, playing, problems = read_link(query | {"utm_source": "mail"})
    assert (playing, problems, setup.values["seed"]) == (False, [], 9)
    assert repr(setup.methods()) == "[Midpoint(step=0.2), Euler(step=0.2)]"
    assert (type(setup.model()).__name__, setup.model().sites.shape) == ("IsingKac", (100, 100))


def test_another_model_keeps_the_sites_only_if_they_were_chosen():
    assert Setup().edited("model", "hanski").values["sites"] == "landscape"
    assert Setup().edited("model", "hanski").edited("model", "voter").values["sites"] == "lattice"
    assert Setup().edited("sites", "line").edited("model", "voter").values["sites"] == "line"
    assert Setup().edited("size", 64).edited("model", "voter").values["size"] == 64


def test_one_click_gives_the_papers_steps_or_accurate_ones():
    setup = Setup().edited("size", 100).edited("method", "euler,midpoint,independent-sites").edited("until", 5)
    assert repr(with_papers_steps(setup).methods()) == "[Euler(step=0.01), Midpoint(step=0.1), IndependentSites()]"
    setup = with_accurate_steps(setup.edited("start", "random").edited("accuracy", 0.02), lambda: False)
    race = sl.compare(setup.model(), setup.methods()[:2], start=0.1, until=5, seed=1)
    assert abs(race.bias).max(axis=1) == pytest.approx([0.018, 0.018], abs=0.008)


def test_a_link_made_with_a_file_waits_for_that_file():
    upload = Upload.of("<my>.csv", b"x,y,area\n0,0,1\n1,0,2\n2,1,3\n")
    setup = Setup().with_upload(upload).suit()[0].edited("colonisation", 0.7).with_patches_toggled({1})
    query = dict(parse_qsl(write_link(setup)))
    assert left_out(setup) == ["the file “<my>.csv”"]
    assert "<my>.csv" in read_link(query).problems[0]
    assert read_link(query, onto=Setup().with_upload(upload)).setup.suit()[1] == setup.model()
