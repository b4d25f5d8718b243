"""The brush, changes of rates and the timeline, and the links, scenarios and scripts that repeat them."""

import contextlib
import io
from urllib.parse import parse_qsl

import numpy as np
import pytest

import spinleap as sl
from spinleap_app import limits
from spinleap_app.live import playback
from spinleap_app.live.brush import sites_under
from spinleap_app.live.scene import Scene
from spinleap_app.setup.by_hand import changeable, reset
from spinleap_app.setup.link import left_out, read_link, write_link
from spinleap_app.setup.python_script import script_of
from spinleap_app.setup.scenarios import read_upload, with_view_table


def scene_of(query):
    setup, _, problems = read_link(dict(parse_qsl(query)))
    assert not problems
    return Scene(setup)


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
    scene.change_rate(changeable(scene.state)[0], 0.9)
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
    assert not left_out(scene.state)
    assert np.array_equal(at(scene_of(write_link(scene.state)), 4), at(scene, 4))
    assert not np.array_equal(at(scene_of("size=40&infection=0.9"), 4), at(scene, 4))
    assert left_out(meddled("size=40").state) == ["what was painted"]


@pytest.mark.parametrize("query", QUERIES)
def test_a_scenario_repeats_the_run(query):
    scene = meddled(query)
    again = Scene(read_upload("mine.toml", with_view_table(scene.state).to_toml().encode()))
    assert np.array_equal(at(again, 4), at(scene, 4))


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize("query", QUERIES)
def test_a_script_repeats_the_run(query, by_hand):
    scene, names = meddled(query) if by_hand else scene_of(query), {}
    states = at(scene, 3.3)
    with contextlib.redirect_stdout(io.StringIO()):
        exec(script_of(scene.state.scenario, 3.3), names)
    assert names["densities"] == [state.mean() for state in states]
    assert list(names["errors"]) == [(state != states[0]).mean() for state in states[1:]]


def test_what_is_done_by_hand_is_the_scenarios_changes_which_reset_drops():
    scene = meddled("size=40&changes=0.5/1:recovery:0.6")
    planned, painted, moved = scene.state.scenario.changes
    assert (planned, moved) == (sl.Change(0.5, every=1, recovery=0.6), sl.Change(2.1, infection=0.9))
    assert (painted.at, len(painted.on) > 50, scene.state.scenario.model.infection) == (1.3, True, 1.5)
    again = reset(scene.state).scenario
    assert (again.changes, again.model.infection) == ((planned,), 0.9)
    assert scene_of(write_link(scene.state)).state.scenario.changes == (planned, moved)


@pytest.mark.parametrize("time", [0, 1])
def test_strokes_at_one_moment_are_one_change_and_replay_alike(time):
    scene = scene_of("size=32&meanfield=1")
    at(scene, time)
    for x in range(3, 30, 4):
        scene.paint([x, 4, x + 4, 6, 2], True)
    (change,) = scene.state.scenario.changes
    assert at(scene, time)[0][change.on].all()
    end = at(scene, 3)
    assert at(scene, time)[0][change.on].all()
    assert np.array_equal(at(scene, 3), end)
    assert np.array_equal(at(Scene(scene.state), 3), end)


def test_a_run_holds_a_limited_number_of_changes(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CHANGES", 2)
    scene = meddled("size=40")
    with pytest.raises(ValueError, match="2 changes"):
        scene.change_rate("recovery", 1)
    with pytest.raises(ValueError, match="2 changes"):
        scene_of("size=40&changes=0/1:recovery:1")


def test_a_history_in_the_view_table_is_played_as_changes():
    history = "[{time = 1, edges = [0, 3, 7, 8], on = true}, {time = 2, key = 'infection', before = 4}]"
    text = with_view_table(scene_of("size=8").state).to_toml().replace("speed = 1.0", f"history = {history}")
    scenario = read_upload("old.toml", text.encode()).scenario
    assert scenario.model.infection == 4
    assert scenario.changes == (sl.Change(1, on=[0, 1, 2, 7]), sl.Change(2, infection=1.5))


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
        ("speed = 1.0", "speed = 1e9", "speed must be from"),
        ("speed = 1.0", "history = [{time = 1, edges = [0, 99999], on = true}]", "edges must be"),
        ("speed = 1.0", "history = [{time = 1, key = '<b>', before = 1}]", "<b>"),
        ("step = 0.5", "step = 1e-9", "step"),
    ],
)
def test_an_absurd_scenario_is_refused(old, new, message):
    text = with_view_table(scene_of("size=40").state).to_toml()
    assert old in text
    with pytest.raises(ValueError, match=message):
        read_upload("bad.toml", text.replace(old, new).encode())
