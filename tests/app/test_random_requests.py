"""One visitor does hundreds of things at random, and after each the page's promises still hold."""

import os
import random

import numpy as np
import pytest

from fake_tab import Tab
from small_files import ADDRESSES, BAD_CELL, COSTS, OUTBREAK, PLACES, PROSE, RASTER, SURVEY
from spinleap import Race
from spinleap.runs import Driver, Schedule
from spinleap.storage import parse_scenario
from spinleap_app.setup import switching
from spinleap_app.setup.link import write_link

# SPINLEAP_VISITORS=30 tries that many seeds, for a wider search than the suite has time for.
SEEDS, REQUESTS = range(int(os.environ.get("SPINLEAP_VISITORS", "2"))), 200
FILES = [SURVEY, PLACES, OUTBREAK, RASTER, COSTS, ADDRESSES, PROSE, BAD_CELL, PLACES | OUTBREAK]
LINKS = ["size=12", "model=hanski&patches=30", "sites=island&size=24", "size=12&changes=0.5/1:recovery:2,0:infection:1"]
WRONG = ["", "abc", -1, "nan", "1e400", 1e30, None]
FORMULAS = ["b * v", "b * v^2 + c", "0.5", "b * * v", "1 - 9 * v", "r - v", "seed"]


def any_value(control, choose):
    kind, options = control["kind"], [value for value, _ in control["options"]]
    if choose.random() < 0.1:
        return choose.choice(WRONG)
    if kind in ("several", "methods"):
        return ",".join(choose.sample(options, choose.randint(1, 2)))
    if kind == "slider":
        low, high = control["span"]
        return round(choose.uniform(low, min(high, 3) if control["key"] == "until" else high), 2)
    simple = {"choice": options, "whole": [8, 12, 20], "switch": [True, False], "formula": FORMULAS, "curves": [0]}
    return choose.choice(simple[kind])


def do_anything(tab, choose):
    state, kind = tab.state, choose.random()
    if kind < 0.4:
        keys = [*tab.controls, "model", "model", "sites", "sites"]
        control = tab.controls[choose.choice([key for key in keys if key != "accurate"])]
        request = (
            ["act", control["key"]]
            if control["kind"] == "action"
            else ["set", control["key"], any_value(control, choose)]
        )
    elif kind < 0.55:
        across = tab.workspace.session.scene.description["layout"].get("columns", 1)
        stroke = [across * choose.random() for _ in range(4)] + [across / 8]
        request = [choose.choice(["paint", "paint", "clear"]), stroke, choose.random() < 0.7]
    elif kind < 0.63:
        files = choose.choice([*FILES, {"shared.toml": tab.download().encode()}])
        return tab.drop(files) or ["drop", *files]
    elif kind < 0.68 and state.data_set and state.data_set.files:
        choice = choose.choice(state.data_set.files.reading.choices)
        request = ["read as", state.data_set.key, choice.key, choose.choice(list(choice.options))]
    else:
        request = choose.choice(
            [
                *[["step"]] * 8,
                *[["seek", choose.random() * tab.frame["end"]], ["undo"], ["patch", choose.randint(0, 4)]] * 2,
                ["redo"], ["reset"], ["restore"], ["open", choose.choice(LINKS)], ["discard", "file"],
                ["lesson", choose.choice(["habitat", "fit", None])], ["lesson step", choose.randint(0, 5)],
                ["return", tab.told["setup"]["name"], ""], ["probe", choose.randint(0, 50), 0], ["copy", 0],
            ]
        )  # fmt: skip
    tab.do(*request)
    return request


def all_that_is_shown(tab):
    scene = tab.workspace.session.scene
    states = [process.state.tobytes() for process in scene.playback.race.processes]
    scenario = parse_scenario(tab.download())
    return write_link(tab.state), (scenario, scenario.table("view")), tab.controls["sites"]["options"], tab.time, states


def check_that_the_download_repeats_the_picture(tab):
    scenario = parse_scenario(tab.download())
    race = Race(scenario.model, scenario.methods, start=scenario.start, seed=scenario.seed, coupling=scenario.coupling)
    Driver([race], Schedule(scenario.model, scenario.changes)).advance(tab.time)
    live = tab.workspace.session.scene.playback.race
    assert np.array_equal([run.state for run in race.processes], [run.state for run in live.processes])
    assert tab.frame["density"] == [run.state.mean() for run in race.processes]


@pytest.mark.parametrize("seed", SEEDS)
def test_after_any_request_nothing_is_logged_undo_goes_back_and_the_download_repeats_the_picture(
    seed, caplog, monkeypatch
):
    monkeypatch.setenv("SPINLEAP_NO_WARM_UP", "1")
    monkeypatch.setattr(switching, "_LINE", 64)
    choose, tab, undone = random.Random(seed), Tab(LINKS[0]), 0
    for _ in range(REQUESTS):
        if tab.state.base.model.sites.size > 1000:  # only to be quick
            tab.set(size=16)
        before, name = all_that_is_shown(tab), tab.told["setup"]["name"]
        print(request := do_anything(tab, choose))  # pytest shows these if it fails
        after = all_that_is_shown(tab)
        if request[0] in ("undo", "redo") or tab.told["setup"]["name"] == name:
            assert request[0] in ("undo", "redo") or after[:3] == before[:3]
        else:
            tab.do("undo")
            assert all_that_is_shown(tab) == before
            tab.do("redo")
            assert all_that_is_shown(tab) == after
            undone += 1
        check_that_the_download_repeats_the_picture(tab)
        assert not caplog.records
    assert undone > REQUESTS / 4
