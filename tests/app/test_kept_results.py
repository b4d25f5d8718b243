"""Studies, fits and forecasts stay under the set-ups that made them, and say what they are."""

import csv
import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import spinleap as sl
from fake_tab import Tab
from small_files import COSTS, PROSE, RASTER
from spinleap_app.views import fit_forecast
from spinleap_app.views.card import Card

SMALL = "size=8&until=2&start=random&chance=0.5&method=euler"


@pytest.fixture(autouse=True)
def _figures_are_only_named(monkeypatch, caplog):
    """Drawing takes most of the time, and the browser's tests see to it."""
    monkeypatch.setenv("SPINLEAP_NO_WARM_UP", "1")
    monkeypatch.setattr(Card, "draw", lambda card, task, make, summary: card.update(figure={"of": summary}))
    yield
    assert not caplog.get_records("call")


@pytest.fixture
def runs_made(monkeypatch):
    made, run_here = [], sl.Study.run_here

    def counting(study, take_turns):
        made.append(study.replicates - study.finished)
        return run_here(study, take_turns)

    monkeypatch.setattr(sl.Study, "run_here", counting)
    return made


def studying(query=SMALL):
    tab = Tab(query)
    tab.do("view", "study")
    tab.on_card("Replicates", "set", "replicates", 6)
    return tab


def test_lowering_the_runs_of_each_and_raising_them_again_keeps_them(runs_made):
    tab = studying()
    tab.on_card("Replicates", "set", "replicates", 30)
    table = tab.card("Replicates")["table"]
    tab.on_card("Replicates", "set", "replicates", 3)
    assert tab.card("Replicates")["table"][1][1] == "3"
    runs_made.clear()
    tab.on_card("Replicates", "set", "replicates", 30)
    assert (tab.card("Replicates")["table"], sum(runs_made)) == (table, 0)


def test_a_study_is_there_again_when_its_set_up_is(runs_made):
    tab, seen = studying(), {}
    tab.on_card("Sweep", "set", "values", 2)
    for infection in 1.5, 3:
        tab.set(infection=infection)
        tab.on_card("Replicates", "press", "Run replicates")
        tab.on_card("Sweep", "press", "Run sweep")
        seen[infection] = tab.card("Replicates")["table"], tab.card("Sweep")["figure"]
    tab.set(infection=2)
    assert tab.card("Replicates")["title"] == "Replicates, of an earlier set-up"
    runs_made.clear()
    for infection in 3, 1.5:
        tab.do("undo")
        assert (tab.card("Replicates")["table"], tab.card("Sweep")["figure"]) == seen[infection]
        assert (tab.card("Replicates")["title"], tab.card("Sweep")["title"]) == ("Replicates", "Sweep")
    assert seen[3] != seen[1.5]
    assert not runs_made


def test_playing_a_replicate_changes_only_the_seed():
    tab = studying()
    tab.drop(RASTER)
    tab.set(recovery=0.9)
    before = tab.state
    tab.on_card("Replicates", "press", "Play replicate")
    assert tab.state.base.seed != before.base.seed
    assert tab.state.scenario == before.scenario.replace(seed=tab.state.base.seed)
    assert (tab.state.data_set, tab.told["view"]) == (before.data_set, "watch")
    assert "the set-up has changed since the study" in tab.notice


def test_a_cancelled_sweep_says_how_far_it_got():
    tab = studying("size=16&until=30&start=random&method=euler")
    tab.on_card("Sweep", "set", "runs", 50)
    tab.send_to_card("Sweep", "press", "Run sweep")
    sweep = tab.workspace.views.built["study"].sweep
    tab.server.loop.run_until(lambda: sweep.shown.finished)
    tab.on_card("Sweep", "cancel")
    (note,) = tab.card("Sweep")["notes"]
    assert note.startswith("Stopped after ")
    assert "of 8,100 runs" in note


def test_a_sweep_sets_its_parameter_in_place_of_a_change_by_hand():
    tab = Tab("size=16&until=30&method=euler")
    tab.step_to(1)
    tab.set(infection=1.2)
    tab.do("view", "study")
    tab.on_card("Sweep", "set", "up", "nothing")
    tab.on_card("Sweep", "set", "values", 2)
    tab.on_card("Sweep", "press", "Run sweep")
    none, many = tab.workspace.views.built["study"].sweep.results()["Exact"]["late_density"].values
    assert (none, many) == (pytest.approx(0, abs=0.005), pytest.approx(0.7, abs=0.15))
    assert "sets Infection β for the whole of each run" in tab.card("Sweep")["notes"][0]


@pytest.mark.parametrize(("query", "is_full"), [("", True), ("&recovery=0", False), ("&model=voter", False)])
def test_a_sweep_starts_with_every_site_on_only_if_some_could_then_turn_off(query, is_full):
    assert studying(SMALL + query).values_on("Sweep")["full"] == is_full


def test_a_study_of_a_map_is_downloaded_in_the_maps_own_terms():
    tab = Tab(SMALL)
    tab.drop(RASTER)
    tab.do("read as", "file", "habitat", "2.0")
    tab.set(start="random", chance=0.5, until=2)
    tab.do("view", "study")
    tab.on_card("Replicates", "set", "replicates", 4)
    tab.on_card("Occupancy", "set", "moment", 2)
    tab.on_card("Occupancy", "press", "Map (GeoTIFF)")
    geotiff = tab.card("Occupancy")["download"]["data"]
    tab.on_card("Replicates", "press", "Download")
    files = zipfile.ZipFile(io.BytesIO(tab.card("Replicates")["download"]["data"]))
    assert files.read("occupancy-t2.tif") == geotiff

    shares = sl.read_map(io.BytesIO(geotiff), band=1).values
    rows = list(csv.DictReader(io.StringIO(files.read("exact-by-site.csv").decode())))
    assert len(rows) == np.isfinite(shares).sum() == 128
    assert [(float(row["x"]), float(row["y"])) for row in rows[:2]] == [(400_045, 300_465), (400_075, 300_465)]
    exact = tab.workspace.views.built["study"].replicates.results()["Exact"]
    np.testing.assert_array_equal(shares[np.isfinite(shares)], exact.model.sites.flat(exact.occupancy[-1]))


@pytest.fixture
def fitted(monkeypatch):
    """A small survey whose one free rate has been fitted."""
    monkeypatch.setattr(fit_forecast, "_RUNS", 20)
    sites = sl.Points(np.random.default_rng(0).uniform(0, 5, (25, 2)))
    model = sl.SIS(sites, sl.Gaussian(1.5), infection=0.8, recovery=0.1)
    states = sl.simulate(model, start=0.3, until=3, every=1, seed=1, keep_states=True).states.T.astype(int)
    rows = [",".join(map(str, [*xy, *seen])) for xy, seen in zip(sites.xy.tolist(), states.tolist(), strict=True)]
    tab = Tab(SMALL)
    tab.drop({"survey.csv": "\n".join(["x,y,2001,2002,2003,2004", *rows]).encode()})
    tab.set(model="sis", recovery=0.1)
    tab.do("view", "fit")
    for name in "recovery", "scale":
        tab.on_card("Fit", "set", f"free-{name}", False)
    tab.on_card("Fit", "press", "Fit")
    return tab


def test_a_fit_and_its_forecast_outlast_other_files_and_its_button_changes_only_the_rates(fitted):
    tab = fitted
    tab.on_card("Forecast", "set", "factor", 0.2)
    shown = [tab.card(title)["table"] for title in ("Fit", "Forecast")]
    tab.drop(COSTS)
    assert not tab.card("Fit")["table"]
    tab.set(sites="file")
    assert [tab.card(title)["table"] for title in ("Fit", "Forecast")] == shown

    tab.set(seed=9, step=0.05, spark=0.001)
    before = tab.state
    tab.on_card("Fit", "press", "Use these rates")
    infection = tab.value("infection")
    assert infection == pytest.approx(float(shown[0][-1][1].split()[0]), rel=0.01)
    assert tab.state.scenario == before.scenario.replace(model=before.base.model.with_parameters(infection=infection))
    assert (tab.state.shelf.data_sets, tab.form["caveat"]) == (before.shelf.data_sets, "")
    assert "other fixed parameters" in tab.notice
    tab.drop(PROSE)
    assert (tab.value("infection"), "notes.txt" in tab.problem) == (infection, True)

    back = Tab(server=tab.server, secret=tab.leave())
    back.do("view", "fit")
    assert back.card("Fit")["table"] == shown[0]
    back.do("ping")
    assert back.told["results"] == ["1 fit"]


def test_a_cancelled_forecast_leaves_no_result_and_a_fit_that_cannot_be_relied_on_offers_no_rates(fitted, monkeypatch):
    tab = fitted
    monkeypatch.setattr(fit_forecast, "_RUNS", 50_000)
    tab.send_to_card("Forecast", "set", "factor", 0.1)
    tab.on_card("Forecast", "cancel")
    card = tab.card("Forecast")
    assert (card["table"], card["figure"], card["buttons"]) == ([], None, ["Forecast"])

    assert "Use these rates" in tab.card("Fit")["buttons"]
    (result,) = tab.workspace.views.built["fit"]._kept
    result.fits[-1] = replace(result.fits[-1], converged=False)
    tab.do("view", "fit")
    assert "Use these rates" not in tab.card("Fit")["buttons"]


def test_a_study_rests_while_its_page_is_away_and_goes_on_when_it_is_back():
    tab = studying("size=16&until=30&start=random&method=euler")
    tab.send_to_card("Replicates", "set", "replicates", 5000)
    replicates = tab.workspace.views.built["study"].replicates
    tab.server.loop.run_until(lambda: replicates.shown.total == 10_000 and replicates.shown.finished > 12)
    task, outcome = replicates.card._task, replicates.shown
    secret = tab.leave()
    task.thread.join(120)
    finished = outcome.finished
    assert finished < outcome.total
    tab.server.workspaces.resumed(secret, tab)
    tab.server.loop.run_until(lambda: outcome.finished > finished)
    assert replicates.shown is outcome
    tab.leave()
