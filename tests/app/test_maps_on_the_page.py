"""The island and dropped maps as scenes: clearing habitat, hovering, and what is downloaded."""

import io
from urllib.parse import parse_qsl

import numpy as np
import pytest

import spinleap as sl
from spinleap.sites import island_cover
from spinleap_app.live.scene import Scene
from spinleap_app.setup.edits import edited
from spinleap_app.setup.inbox import Inbox
from spinleap_app.setup.link import left_out, read_link, write_link
from spinleap_app.setup.scenarios import read_upload, with_view_table
from spinleap_app.setup.state import PageState

ACROSS = [20, 0, 20, 39, 3]  # a stroke from north to south


def island(more=""):
    state, _, problems = read_link(dict(parse_qsl(f"sites=island&size=40&start=random&chance=0.5{more}")))
    assert not problems
    return Scene(state)


def at(scene, time):
    scene.jump_towards(time)
    scene.advance(time, lambda: False)
    return np.array([scene.playback.model.sites.shaped(run.state) for run in scene.playback.race.processes])


def cleared(scene):
    model = scene.playback.model
    return model.sites.shaped(np.zeros(model.sites.size, bool) if model.removed is None else model.removed)


@pytest.mark.parametrize("more", ["&meanfield=1&bias=1", "&model=voter&method=tau-leap,independent-sites"])
def test_cleared_habitat_stays_off_until_it_is_restored_and_the_scenario_repeats_that(more):
    scene = island(more)
    at(scene, 1)
    scene.clear(ACROSS, True)
    strip = cleared(scene)
    assert strip[:, 17:24].sum() == strip.sum() == (island_cover(40) == 1)[:, 17:24].sum()
    assert np.array_equal(np.unpackbits(np.frombuffer(scene.frame()["cleared"], np.uint8)), strip.ravel())
    scene.paint(ACROSS, True)
    assert not at(scene, 3)[:, strip].any()
    scene.clear(ACROSS, False)
    last = at(scene, 6)
    assert last[:, strip].any(axis=1).all()
    assert not at(scene, 2)[:, strip].any()
    np.testing.assert_array_equal(at(scene, 6), last)

    assert left_out(scene.state) == ["what was painted"]
    again = Scene(read_upload("a.toml", with_view_table(scene.state).to_toml().encode()))
    np.testing.assert_array_equal(at(again, 6), last)


def test_a_firebreak_stays_for_as_long_as_the_sites_are_drawn_alike():
    scene = island()
    at(scene, 1)
    scene.clear(ACROSS, True)
    scene.clear([20, 20, 20, 20, 1], False)
    for key, value in ("kernel", "power-law"), ("model", "hanski"), ("firebreak", 6):
        changed = Scene(edited(scene.state, key, value))
        np.testing.assert_array_equal(cleared(changed), cleared(scene) & changed.state.base.model.sites.mask)
    for key, value in ("size", 30), ("sites", "lattice"):
        assert not cleared(Scene(edited(scene.state, key, value))).any()


def test_a_link_carries_the_island_and_its_firebreak():
    state = island("&firebreak=2").state
    assert read_link(dict(parse_qsl(write_link(state)))).state.scenario == state.scenario


def test_a_dropped_map_is_hovered_in_its_own_terms_and_comes_back_in_its_place():
    grid = b"ncols 3\nnrows 2\nxllcorner 400000\nyllcorner 300000\ncellsize 30\n0 41 -9999\n42 42 42\n"
    state = Inbox().with_drop(PageState(), {"a.asc": grid, "a.prj": b"EPSG:27700"})
    scene = Scene(Inbox().with_choice(state, "file", "habitat", "42.0"))
    assert scene.description["layout"]["scale"] == {"length": 30, "unit": "m"}
    assert 30 < scene.playback.model.kernel.scale < 60
    assert scene.probe(1, 0) == {
        "site": 1,
        "run": 0,
        "absent": "no habitat",
        "ground": ["map value 41", "x 400,045, y 300,045 m"],
    }
    assert scene.probe(2, 0)["ground"][0] == "no data"
    scene.paint([2, 1, 2, 1, 0], True)
    scene.clear([0, 1, 1, 1, 0], True)
    assert (scene.probe(3, 0)["absent"], scene.probe(5, 0)["on"]) == ("cleared", True)
    result = sl.read_map(io.BytesIO(scene.as_map()["data"]), band=3)
    np.testing.assert_array_equal(result.values, [[np.nan] * 3, [0, 0, 1]])
    assert result.georeference == scene.state.data_set.files.reading.raster.georeference


def test_patches_and_then_cells_each_get_rates_at_which_something_lives():
    values = " ".join(
        map(str, np.kron(np.random.default_rng(0).integers(2, size=(8, 8)), np.ones((4, 4), int)).ravel())
    )
    grid = f"ncols 32\nnrows 32\nxllcorner 0\nyllcorner 0\ncellsize 30\n{values}".encode()
    state = Scene(Inbox().with_drop(PageState(), {"a.asc": grid})).state
    cells = next(choice.value for choice in state.data_set.files.reading.choices if choice.key == "patches")
    for kind in "patches", cells:
        state = Scene(Inbox().with_choice(state, "file", "patches", kind)).state
    assert state.base.model.capacity() > state.base.model.threshold


def test_a_plain_lattice_is_no_map():
    assert "isMap" not in Scene(edited(PageState(), "size", 8)).description["layout"]
