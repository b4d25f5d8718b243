"""The brush, changes of rates and the timeline, and the links, scenarios and scripts that repeat them."""

import contextlib
import io
from urllib.parse import parse_qsl

import numpy as np
import pytest

from spinleap_app.live import playback
from spinleap_app.live.brush import sites_under
from spinleap_app.live.scene import Scene
from spinleap_app.setup.link import left_out, read_link, write_link
from spinleap_app.setup.scenarios import read_upload, scenario_of
from spinleap_app.setup.script import script_of


def scene_of(query):
    setup, _, problems = read_link(dict(parse_qsl(query)))
    assert not problems
    return Scene(setup, None)


def at(scene, time):
    scene.jump_towards(time)
    scene.advance(time, lambda: False)
    return [process.state.copy() for process in scene.playback.race.processes]


def meddled(query, paint=True):
    scene = scene_of(query)
    at(scene, 1.3)
    if paint:
        scene.paint([0.1, 0.1, 0.3, 0.2, 0.15] if "hanski" in query else [2, 3, 20, 9, 3], True)
    at(scene, 2.1)
    scene.change_rate(scene.setup.rates[0], 0.9)
    at(scene, 3)
    return scene


QUERIES = ["size=40", "size=40&coupling=clocks&method=euler,tau-leap,independent-sites", "model=hanski&lost=0.2"]


def test_a_stroke_covers_the_sites_near_it():
    assert list(sites_under([1, 1, 3, 1, 0.1], (5, 3))) == [6, 7, 8]
    assert list(sites_under([0, 0, 0, 0, 1], (5, 3))) == [0, 1, 5]
    assert list(sites_under([0, 0, 1, 0, 0.1], np.array([[0.5, 0.05], [0.5, 0.2], [1.05, 0]]))) == [0, 2]
    with pytest.raises(ValueError, match="stroke"):
        sites_under([0, 0, 0, 0, float("nan")], (5, 3))


def test_the_brush_revives_an_extinct_run_in_every_panel():
    scene = scene_of("size=32&start=random&chance=0&meanfield=1")
    at(scene, 1)
    assert scene.playback.ended
    scene.paint([16, 16, 16, 16, 6], True)
    assert not scene.fate
    assert len({state.sum() for state in at(scene, 1)}) == 1
    assert scene.frame()["meanField"] == pytest.approx(113 / 1024)
    assert all(state.sum() > 113 for state in at(scene, 6))


@pytest.mark.parametrize("query", QUERIES)
def test_going_back_and_playing_on_takes_the_same_path(query):
    scene = meddled(query)
    end, middle = at(scene, 4), at(scene, 1.7)
    assert not np.array_equal(end, middle)
    assert np.array_equal(at(scene, 0), at(scene_of(query), 0))
    assert np.array_equal(at(scene, 1.7), middle)
    assert np.array_equal(at(scene, 4), end)
    assert [time for time, _ in scene.frame()["marks"]] == [1.3, 2.1]


def test_a_long_run_keeps_few_snapshots_and_can_go_back_to_any_time(monkeypatch):
    monkeypatch.setattr(playback, "_MOST_SNAPSHOTS", 8)
    scene = scene_of("size=16&start=random&infection=3&until=1")
    seen = {time: at(scene, time) for time in range(200)}
    assert len(scene.playback._snapshots) <= 8
    assert all(np.array_equal(at(scene, time), seen[time]) for time in (150, 3, 77, 199))


def test_a_link_repeats_changes_of_rates_and_owns_up_to_the_brush():
    scene = meddled("size=40", paint=False)
    assert not left_out(scene.setup)
    assert np.array_equal(at(scene_of(write_link(scene.setup)), 4), at(scene, 4))
    assert not np.array_equal(at(scene_of("size=40&infection=0.9"), 4), at(scene, 4))
    assert left_out(meddled("size=40").setup) == ["what was painted"]


@pytest.mark.parametrize("query", QUERIES)
def test_a_scenario_repeats_the_run(query):
    scene = meddled(query)
    again = Scene(read_upload("mine.toml", scenario_of(scene.setup).to_toml().encode()), None)
    assert np.array_equal(at(again, 4), at(scene, 4))


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize("query", QUERIES)
def test_a_script_repeats_the_run(query, by_hand):
    scene, names = meddled(query) if by_hand else scene_of(query), {}
    states = at(scene, 3.3)
    with contextlib.redirect_stdout(io.StringIO()):
        exec(script_of(scene.setup, 3.3), names)
    assert names["densities"] == [state.mean() for state in states]
    assert list(names["errors"]) == [(state != states[0]).mean() for state in states[1:]]


def test_a_probe_gives_the_librarys_rates():
    scene = scene_of("model=hanski&removed=3")
    state, model = at(scene, 2)[1], scene.playback.model
    answer = scene.probe(450, 1)
    expected = [model.potential(state)[449], *(rates[449] for rates in model.rates(state))]
    assert [answer[key] for key in ("potential", "up", "down")] == pytest.approx(expected)
    assert "on" not in scene.probe(3, 1)
    assert "on" not in scene.probe(900, 0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("shape = [", "shape = [9000, 9000] #", "limit"),
        ('kind = "lattice"', 'kind = "points"\nfile = "/etc/hostname"', "file"),
        ("speed = 1.0", "speed = 1e9", "speed must be from"),
        ("speed = 1.0", "history = [{time = 1, edges = [0, 99999], on = true}]", "edges must be"),
        ("speed = 1.0", "history = [{time = 1, key = '<b>', before = 1}]", "<b>"),
        ("step = 0.5", "step = 1e-9", "step"),
    ],
)
def test_an_absurd_scenario_is_refused(old, new, message):
    text = scenario_of(scene_of("size=40").setup).to_toml()
    assert old in text
    with pytest.raises(ValueError, match=message):
        read_upload("bad.toml", text.replace(old, new).encode())
