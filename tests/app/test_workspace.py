"""Nothing that a visitor has made is lost: not by an edit, a drop, or a page that goes away."""

import base64
import gc
import weakref

import numpy as np
import pytest

from fake_tab import Server, Tab
from small_files import ADDRESSES, BAD_CELL, COSTS, OUTBREAK, PLACES, PROSE, RASTER, SURVEY
from spinleap_app import limits
from spinleap_app.live import samples
from spinleap_app.wording import for_visitors

DAB, ACROSS = [4, 4, 4, 4, 3], [0, 8, 15, 8, 0.9]


@pytest.fixture(autouse=True)
def _nothing_is_logged(monkeypatch, caplog):
    monkeypatch.setenv("SPINLEAP_NO_WARM_UP", "1")
    yield
    assert not caplog.get_records("call")


def cleared(tab):
    return int(np.unpackbits(np.frombuffer(tab.frame["cleared"] or b"", np.uint8)).sum())


def with_a_firebreak():
    tab = Tab("size=8")
    tab.drop(RASTER)
    tab.do("read as", "file", "habitat", "2.0")
    tab.do("clear", ACROSS, True)
    return tab


def test_undo_and_redo_return_to_each_set_up_at_the_moment_when_it_was_left():
    tab, seen = Tab("size=16"), []
    assert tab.told["history"] == {"undo": False, "redo": False}
    for request in ["paint", DAB, True], ["set", "recovery", 2], ["set", "seed", 5], ["set", "model", "voter"]:
        tab.step_to(tab.time + 1)
        seen.append((tab.picture, tab.download()))
        tab.do(*request)
    seen.append((tab.picture, tab.download()))
    for expected in reversed(seen[:-1]):
        tab.do("undo")
        assert (tab.picture, tab.download()) == expected
        assert tab.samples[-1][:2] == [tab.time, tab.frame["density"][0]]
    assert tab.told["history"] == {"undo": False, "redo": True}
    for expected in seen[1:]:
        tab.do("redo")
        assert (tab.picture, tab.download()) == expected


@pytest.mark.parametrize("brush", ["paint", "clear"])
def test_one_drag_is_one_change_and_one_undo(brush):
    tab = Tab("sites=island&size=40")
    tab.step_to(1)
    before = tab.picture
    for x in range(8, 30, 3):
        tab.do(brush, [x, 20, x + 3, 20, 2], True, gesture=7)
    assert len(tab.state.scenario.changes) == len(tab.frame["marks"]) == 1
    tab.do("undo")
    assert (tab.picture, tab.told["history"]["undo"]) == (before, False)


def test_an_edit_that_changes_nothing_or_is_refused_is_no_step_of_undo():
    tab = Tab("size=16")
    tab.set(infection=1.5, recovery=-1, spark=1e300)
    tab.do("reset")
    assert tab.told["history"] == {"undo": False, "redo": False}


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (["set", "size", 20], "Dropped what was painted and 1 change of a rate during the run."),
        (["reset"], "Dropped what was painted and 1 change of a rate during the run."),
        (["set", "seed", 3], "Dropped 1 change of a rate during the run."),
        (["lesson", "voter"], "Left what was painted and 1 change of a rate during the run with the earlier model"),
        (["set", "step", 0.2], ""),
    ],
)
def test_an_edit_that_drops_anything_says_so_with_undo(request_, words):
    tab = Tab("size=16")
    tab.step_to(1)
    tab.do("paint", DAB, True)
    tab.set(infection=2)
    tab.do(*request_)
    assert tab.told["notice"]["undo"]
    assert tab.notice.startswith(words) if words else not tab.notice


def test_painting_outlasts_a_new_rate_and_the_removal_of_a_patch():
    tab = Tab("size=16&start=random&chance=0")
    tab.do("paint", DAB, True)
    painted = tab.picture
    tab.set(infection=2)
    assert (tab.picture, tab.state.scenario.model.infection) == (painted, 2)

    tab = Tab("model=hanski&patches=40&start=random&chance=0")
    tab.do("paint", [0.5, 0.5, 0.5, 0.5, 0.3], True)
    on = np.unpackbits(np.frombuffer(tab.frame["pictures"][:5], np.uint8))
    for patch in int(on.argmin()), int(on.argmax()):
        tab.do("patch", patch)
        assert np.array_equal(
            np.unpackbits(np.frombuffer(tab.frame["pictures"][:5], np.uint8)), on * (np.arange(40) != patch)
        )
    tab.do("restore")
    assert np.array_equal(np.unpackbits(np.frombuffer(tab.frame["pictures"][:5], np.uint8)), on)


def test_a_firebreak_and_typed_rates_outlast_a_second_class_of_habitat():
    tab = with_a_firebreak()
    tab.set(infection=3.25)
    assert cleared(tab) == 8
    tab.do("read as", "file", "habitat", "2.0,3.0")
    assert (cleared(tab), tab.value("infection"), tab.state.scenario.model.sites.size) == (12, 3.25, 192)


@pytest.mark.parametrize("detour", [COSTS, ADDRESSES, ("set", "sites", "network"), ("lesson", "voter")])
def test_a_data_set_is_as_it_was_left_after_a_detour(detour):
    tab = with_a_firebreak()
    tab.set(infection=3.25)
    before = tab.picture, tab.download()
    tab.drop(detour) if isinstance(detour, dict) else tab.do(*detour)
    assert dict(tab.controls["sites"]["options"])["file"] == "cover.asc"
    tab.set(sites="file")
    assert (tab.picture, tab.download()) == before


@pytest.mark.parametrize("refused", [PROSE, BAD_CELL, {"photo.png": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"}])
def test_a_refused_file_changes_nothing_and_is_told_of_once(refused):
    tab = Tab("size=8")
    tab.drop(SURVEY)
    tab.set(colonisation=0.123)
    state = tab.state
    tab.drop(refused)
    assert tab.state is state
    assert next(iter(refused)) in tab.problem
    tab.do("view", "data")
    assert "survey.csv: 3 sites" in tab.card("Own data")["headline"]
    assert tab.card("Map")["figure"]
    assert tab.values_on("survey.csv")["column-x"] == "1"
    tab.drop(refused)
    assert bool(tab.problem) + sum(bool(card.get("problem")) for card in tab.cards.values()) == 1


@pytest.mark.parametrize("drops", [[PLACES, OUTBREAK], [OUTBREAK, PLACES], [SURVEY, PLACES | OUTBREAK]])
def test_an_outbreak_opens_as_an_epidemic_however_it_is_dropped(drops):
    tab = Tab("size=8")
    for files in drops:
        tab.drop(files)
    assert (tab.value("model"), len(tab.state.observed)) == ("sis", 3)
    assert len(tab.state.shelf.data_sets) == 1 + (SURVEY in drops)


def test_links_between_people_with_long_names_are_not_taken_for_prose():
    tab = Tab("size=8")
    tab.drop(
        {"links.csv": b"# Who met whom, by the diaries.\nfrom, to\nAnn Lee Jr., Bob de Wit\nBob de Wit, Cy St. John\n"}
    )
    assert tab.state.scenario.model.sites.size == 3


def test_a_data_set_stays_until_it_is_removed_and_that_can_be_undone(monkeypatch):
    monkeypatch.setattr(limits, "MAX_DATA_SETS", 2)
    tab = Tab("size=8")
    for files in SURVEY, RASTER, SURVEY:
        tab.drop(files)
    assert ([own.name for own in tab.state.shelf.data_sets], tab.value("sites")) == (
        ["survey.csv", "cover.asc"],
        "file",
    )
    tab.drop(PLACES)
    assert "Remove one" in tab.problem
    tab.do("act", "discard")
    assert (tab.notice, tab.value("sites")) == ("Removed “survey.csv”.", "file-2")
    tab.do("undo")
    assert tab.state.data_set.name == "survey.csv"


def test_a_formula_with_a_mistake_stays_until_it_is_changed():
    tab = Tab("size=8&model=spin-system")
    tab.set(up="b * * v", seed=4, down="2 +", step=0.1)
    assert [(tab.value(rate), "mistake" in tab.controls[rate]) for rate in ("up", "down")] == [
        ("b * * v", True),
        ("2 +", True),
    ]
    assert Tab(server=tab.server, secret=tab.leave()).value("up") == "b * * v"


def test_a_constant_keeps_its_value_while_its_name_is_mistyped():
    tab = Tab("size=8&model=spin-system")
    tab.set(up="beta * v", beta=3.5)
    tab.set(up="beat * v")
    tab.set(up="beta * v")
    assert tab.value("beta") == 3.5


def test_a_name_that_gets_no_slider_says_why():
    tab = Tab("size=8&model=spin-system")
    tab.set(up="r * v")
    assert "r" not in tab.controls
    assert tab.controls["up"]["hint"].startswith("r is the value that v would have with every site on")


def test_a_trace_has_a_sample_on_both_sides_of_a_change(monkeypatch):
    monkeypatch.setattr(samples, "_MOST", 12)  # so that they are thinned too
    tab = Tab("size=16")
    tab.step_to(2)
    before = tab.frame["density"][0]
    tab.do("paint", [8, 8, 8, 8, 7], True)
    after = tab.frame["density"][0]
    tab.step_to(12)
    tab.do("seek", 2)
    assert before < after == tab.frame["density"][0]
    shared = Tab("size=8")
    shared.drop({"a.toml": tab.download().encode()})
    shared.step_to(3)
    for own in tab, shared:
        assert [density for time, density, *_ in own.samples if time == 2] == [before, after]
    assert len(tab.samples) <= 12


def test_sliders_show_the_rates_that_are_in_force():
    tab = Tab("size=16")
    tab.step_to(1)
    tab.set(infection=3)
    shared = Tab("size=8")
    shared.drop({"a.toml": tab.download().encode()})
    for own in tab, shared:
        own.step_to(2)
        assert own.value("infection") == 3
        own.do("seek", 0.5)
        assert own.value("infection") == 1.5
    tab.do("reset")
    assert tab.state.scenario.model.infection == 1.5


def test_a_slider_moves_a_rate_that_a_planned_change_sets_at_the_start():
    tab = Tab("size=16&changes=0/1:infection:3")
    assert tab.value("infection") == 3
    tab.set(infection=2)
    assert tab.value("infection") == 2


def test_a_shared_scenario_names_its_strokes_and_restore_all_restores():
    tab, shared = with_a_firebreak(), Tab("size=8")
    tab.step_to(tab.state.step)
    tab.do("paint", DAB, True)
    shared.drop({"a.toml": tab.download().encode()})
    assert ([name for _, name in shared.frame["marks"]], cleared(shared)) == (["cleared", "painted"], 8)
    shared.do("restore")
    assert ([name for _, name in shared.frame["marks"]], cleared(shared)) == (["painted"], 0)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("Correct it, or read no areas (area=False).", "Correct it, or read no areas."),
        ("This is a square matrix. Use read_distances or read_network.", "This is a square matrix."),
        (
            "It is too large. Crop it, or read it with coarsen=2.",
            "It is too large. Crop it, or use cells 2 times as wide.",
        ),
        (
            "Its file is not understood. Give the system as crs=.",
            "Its file is not understood. Assign it a coordinate system in a GIS.",
        ),
        ("half_saturation must be 0 or more, got -1.", "half saturation must be 0 or more, got -1."),
    ],
)
def test_the_engines_messages_lose_their_python(message, words):
    assert for_visitors(message) == words


def test_refusals_speak_neither_python_nor_link_syntax():
    tab = Tab("size=8")
    tab.drop({"areas.csv": b"x,y,area\n0,0,1\n1,0,-2\n2,1,1\n"})
    assert "not a positive area" in tab.problem
    assert "=" not in tab.problem
    tab.set(method="")
    assert tab.problem.startswith("The page shows 1 to 4 methods")


@pytest.mark.parametrize("query", ["size=16", "sites=line&size=32&until=2"])
@pytest.mark.parametrize("limit", [10**9, 10**6])
def test_a_page_that_comes_back_finds_the_same_moment_of_the_same_run(query, limit, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WAITING_BYTES", limit)
    monkeypatch.setattr("spinleap_app.live.memory.bytes_held_by", lambda *roots: 10**6 // 2)
    tab = Tab(query)
    tab.step_to(1)
    tab.do("paint", [4, 0, 4, 0, 3], True)
    tab.step_to(3)
    secret = tab.leave()
    assert bool(tab.workspace.session.scene) == (limit > 10**6)  # one that is too large is built again
    tab.server.loop.pass_time(limits.WAITING_SECONDS - 1)
    back = Tab(server=tab.server, secret=secret)
    assert back.told["workspace"]["isKept"]
    assert back.frame["scene"]["layout"]
    assert [back.frame[key] for key in ("time", "density", "marks")] == [
        tab.frame[key] for key in ("time", "density", "marks")
    ]
    assert (back.samples[0], back.samples[-1]) == (tab.samples[0], tab.samples[-1])
    in_sight = 3 * 4 * back.frame["scene"]["layout"]["rows"] // 2 if "line" in query else len(tab.frame["pictures"])
    assert back.pictures_sent[-in_sight:] == tab.pictures_sent[-in_sight:]
    back.do("undo")
    assert not back.state.scenario.changes


def test_a_file_that_was_cut_off_on_its_way_is_asked_for_again():
    tab, (name, data) = Tab("size=8"), next(iter(SURVEY.items()))
    tab.do("upload", name, len(data), 0, base64.b64encode(data[:-14]).decode())  # all but its last row
    tab.do("uploaded", 1)
    assert (tab.value("sites"), "Drop it again" in tab.problem) == ("lattice", True)
    tab.do("upload", name, len(data), 0, "")
    back = Tab(server=tab.server, secret=tab.leave())
    back.drop(RASTER)
    assert back.state.data_set.name == "cover.asc"


def test_an_edit_that_is_sent_again_is_made_once():
    tab = Tab("model=hanski&patches=20")
    for _ in range(2):
        tab.workspace.receive(["edit", 1, 0, ["patch", 3]])
    tab.settle()
    assert tab.state.removed == {3}


def test_only_its_secret_finds_a_workspace_and_a_second_page_takes_it_over():
    tab = Tab("size=16")
    tab.drop(SURVEY)
    secret = tab.told["workspace"]["secret"]
    assert secret not in tab.told["setup"]["link"] + tab.download()
    for guess in secret[:-1], secret.swapcase(), tab.told["setup"]["name"]:
        stranger = Tab(server=tab.server, secret=guess).told["workspace"]
        assert not stranger["isKept"]
        assert stranger["secret"] not in (secret, guess)
    assert "displaced" not in tab.told
    assert Tab(server=tab.server, secret=secret).value("sites") == "file"
    assert tab.told["displaced"]


def test_workspaces_that_wait_go_oldest_first_and_leave_nothing_behind(monkeypatch):
    server, gone = Server(), []

    def visit():
        tab = Tab("size=16", server)
        tab.drop(SURVEY)
        gone.append([weakref.ref(part) for part in (tab.workspace, tab.workspace.session.scene, tab.state.data_set)])
        return tab.leave()

    def alive():
        gc.collect()
        return [sum(part() is not None for part in parts) for parts in gone]

    first = visit()
    size = server.workspaces._waiting[first].size
    assert size > 10**4
    monkeypatch.setattr(limits, "MAX_WAITING_BYTES", int(4.5 * size))
    for _ in range(5):
        server.loop.pass_time(1)
        visit()
    assert alive() == [0, 0, 3, 3, 3, 3]
    server.loop.pass_time(limits.WAITING_SECONDS - 0.5)
    assert alive() == [0, 0, 0, 0, 0, 3]
    server.loop.pass_time(1)
    assert not any(alive())


def test_a_tabs_copy_brings_back_the_scenario_and_names_what_it_lacks():
    tab = with_a_firebreak()
    tab.drop(SURVEY)
    tab.set(sites="file")
    tab.step_to(2 * tab.state.step)
    tab.set(recovery=0.75)
    tab.do("copy", 0)
    _, copy = tab.told["copy"]

    back = Tab(secret=tab.workspace.secret)  # on another server
    back.send("upload", "copy.toml", len(text := copy["text"].encode()), 0, base64.b64encode(text).decode())
    back.do("recover", tab.told["setup"]["link"], tab.time, copy["byHand"], copy["beyondText"])
    assert (back.picture, back.state.scenario, len(back.state.by_hand)) == (tab.picture, tab.state.scenario, 2)
    assert (back.state.data_set.name, back.state.viewing, back.form["caveat"]) == (
        "cover.asc",
        tab.state.viewing,
        tab.form["caveat"],
    )
    assert "could not be kept: the data set “survey.csv”; the choices of how to read “cover.asc”." in back.told["lost"]
