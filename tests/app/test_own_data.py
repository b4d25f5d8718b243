"""Files that are dropped on the page, and the rates that it makes up for them."""

import base64
from urllib.parse import parse_qsl

import numpy as np
import pytest
import tomli_w

import spinleap as sl
from oracle import shared_file
from spinleap.theory import first_guess
from spinleap_app import limits
from spinleap_app.live.scene import Scene
from spinleap_app.setup.by_hand import with_patches_toggled
from spinleap_app.setup.edits import edited
from spinleap_app.setup.inbox import Inbox
from spinleap_app.setup.link import left_out, read_link, write_link
from spinleap_app.setup.scenarios import read_upload, with_view_table
from spinleap_app.setup.state import PageState
from spinleap_app.setup.switching import with_data_set
from spinleap_app.setup.tuning import tuned

PATCHES = {"<my>.csv": b"name,x,y,area\nA,0,0,1\nB,1,0,2\nC,2,1,3\n"}
CENSUS = {"census.csv": b"name,1990,1991,1993\nA,1,1,1\nB,0,0,1\nC,0,0,1\n"}


def dropped(*drops):
    inbox, state = Inbox(), PageState()
    for files in drops:
        state = tuned(inbox.with_drop(state, files) or state)
    return state


def test_a_link_made_with_a_file_waits_for_that_file():
    state = with_patches_toggled(edited(dropped(PATCHES), "colonisation", 0.7), {1})
    query = dict(parse_qsl(write_link(state)))
    assert left_out(state) == ["the file “<my>.csv”"]
    assert "<my>.csv" in read_link(query).problems[0]
    assert tuned(read_link(query, onto=with_data_set(PageState(), state.data_set)).state).scenario == state.scenario


@pytest.mark.parametrize("drops", [[PATCHES | CENSUS], [PATCHES, CENSUS], [CENSUS, PATCHES]])
def test_sites_and_their_survey_are_joined_in_any_order(drops):
    state = dropped(*drops)
    assert (state.model_kind, state.guesses.made_up, state.scenario.until) == ("hanski", True, 3)
    assert state.observed == [(0, 1 / 3, "1990"), (1, 1 / 3, "1991"), (3, 1, "1993")]


def test_a_downloaded_scenario_keeps_the_survey_its_date_and_that_the_rates_are_made_up():
    state = edited(dropped(PATCHES | CENSUS), "date", "1")  # whose state is the same as the first's
    again = read_upload("mine.toml", with_view_table(state).to_toml().encode())
    assert (again.scenario, again.observed, again.guesses.made_up) == (state.scenario, state.observed, True)


def test_files_that_are_too_large_together_are_refused_and_none_is_used(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", 10)
    inbox, part = Inbox(), base64.b64encode(b"123456").decode()
    inbox.take_part("a.csv", 6, 0, part)
    with pytest.raises(ValueError, match=r"b\.csv"):
        inbox.take_part("b.csv", 6, 0, part)
    assert inbox.collect(2) == {}


@pytest.mark.parametrize(
    "names",
    [
        ["pika_census.txt", "pika_patches.txt"],
        ["wilt_infection_observations.csv", "wilt_plant_locations.csv"],
        ["citrus_orchard.csv"],
        ["tomato_field.csv"],
    ],
)
def test_made_up_rates_roughly_follow_a_real_survey_and_are_not_clipped(names):
    state = dropped({name: shared_file(f"data/{name}").read_bytes() for name in names})
    scene, scenario, (times, seen, _) = Scene(state), state.scenario, zip(*state.observed, strict=True)
    scene.advance(scenario.until, lambda: False)
    assert not any(scene.frame()["cautions"])
    runs = sl.ensemble(scenario.model, start=scenario.start, times=times, replicates=10, seed=5)
    assert np.sqrt(np.mean((runs.mean - seen) ** 2)) < 0.25 * max(seen)


def test_a_first_guess_finds_the_size_of_known_rates_from_far_away():
    model = sl.SIS(sl.Lattice((30, 30)), sl.Gaussian(2), infection=0.03, recovery=0.01)
    run = sl.simulate(model, start=0.1, until=200, every=20, seed=1, keep_states=True)
    survey = sl.Survey(model.sites, run.times, run.times, run.states)
    guess = first_guess.rates_following(model.with_parameters(infection=1, recovery=2), survey)
    assert guess == pytest.approx({"infection": 0.03, "recovery": 0.01}, rel=0.4)


def test_a_dropped_scenario_cannot_read_a_file_of_the_server(tmp_path):
    (patches := tmp_path / "patches.csv").write_bytes(*PATCHES.values())
    tables = with_view_table(dropped(PATCHES)).tables | {"sites": {"kind": "points", "file": str(patches)}}
    with pytest.raises(ValueError, match="not read from a folder"):
        read_upload("mine.toml", tomli_w.dumps(tables).encode())


def test_a_census_with_losses_opens_in_hanskis_model_and_an_outbreak_as_an_epidemic():
    places = {"places.csv": b"name,x,y\nA,0,0\nB,1,0\nC,2,1\nD,3,1\n"}
    census = dropped(places | {"seen.csv": b"name,1990,1991\nA,1,0\nB,1,1\nC,0,1\nD,NA,NA\n"})
    outbreak = dropped(places | {"seen.csv": b"name,1990,1991\nA,1,1\nB,0,1\nC,0,0\nD,0,0\n"})
    assert (census.model_kind, outbreak.model_kind) == ("hanski", "sis")
    assert census.observed[0][1] == pytest.approx(Scene(census).frame()["density"][0])  # though D was never visited


def test_the_pika_census_starts_hanskis_model_from_1972():
    names = "pika_census.txt", "pika_patches.txt", "pika_distances.txt"
    state = dropped({name: shared_file(f"data/{name}").read_bytes() for name in names})
    counts = {date: round(79 * share) for _, share, date in state.observed}
    assert (state.model_kind, state.scenario.start.sum(), state.scenario.until) == ("hanski", 38, 38)
    assert [counts[year] for year in ("1972", "1977", "1989", "2010")] == [38, 36, 26, 21]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("removed", [set(), {0}])
def test_the_brush_paints_the_patch_under_it_when_labels_are_numbers(removed):
    state = dropped({"plots.csv": b"id,x,y,area\n4,0,0,1\n3,1,0,1\n1,2,1,1\n2,3,3,1\n"})
    state = state.with_base(start=np.zeros(4, bool))
    scene = Scene(with_patches_toggled(state, removed) if removed else state)
    x, y = np.frombuffer(scene._layout["places"], "<f4").reshape(-1, 2)[2].tolist()
    assert scene.paint([x, y, x, y, 0.01], True)
    for scenario in scene.state.scenario, Scene(scene.state).state.scenario:
        first = sl.simulate(scenario.model, start=scenario.start, until=1e-9, changes=scenario.changes, seed=1).final
        assert np.array(scenario.model.sites.labels)[first].tolist() == ["1"]
