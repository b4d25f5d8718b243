from urllib.parse import parse_qsl

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spinleap_app.live.scene import Scene
from spinleap_app.setup.controls import all_controls
from spinleap_app.setup.link import read_link, write_link
from spinleap_app.setup.presets import MODELS
from spinleap_app.setup.setup import Setup

KEYS = sorted({control.key for model in MODELS for control, _ in all_controls(Setup().edited("model", model))})
VALUES = [
    *MODELS,
    "line",
    "network",
    "file",
    "observed",
    "power-law",
    "euler",
    "0",
    "1",
    "2.5",
    "-3",
    "1e400",
    "nan",
    "",
]


@pytest.mark.parametrize("sites", ["lattice", "line", "landscape", "network"])
@pytest.mark.parametrize("model", MODELS)
def test_every_model_does_something_on_every_kind_of_sites(model, sites):
    scene = Scene(Setup().edited("sites", sites).edited("model", model).edited("sites", sites), None)
    start = scene.race.exact.state.copy()
    scene.advance(5, lambda: False)
    assert not scene.fate
    assert (scene.race.exact.state != start).sum() > 3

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
    assert repr(setup.methods()) == "[Euler(step=0.2), Midpoint(step=0.2)]"
    assert (type(setup.model()).__name__, setup.model().sites.shape) == ("IsingKac", (100, 100))


def test_another_model_keeps_the_sites_only_if_they_were_chosen():
    assert Setup().edited("model", "hanski").values["sites"] == "landscape"
    assert Setup().edited("model", "hanski").edited("model", "voter").values["sites"] == "lattice"
    assert Setup().edited("sites", "line").edited("model", "voter").values["sites"] == "line"
    assert Setup().edited("size", 64).edited("model", "voter").values["size"] == 64
