import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spinleap as sl
from spinleap.data.spreadsheet import as_text, from_text
from spinleap.storage import export

SAMPLES = Path(__file__).parent / "samples"
CHANGED = ["=1+1", "+A", "-2", "@SUM(A1)", "\t=1", " =1", "007", "1E5", "1.10", "3-4", "1/2", "2024-03-31",
           "12:30", "5%", "$5", "(3)", "#N/A", "TRUE", "MARCH1", "Sept 2", "Dec-01", "1234567890123456",
           "'t Veld"]  # fmt: skip
KEPT = ["Heath", "Åland", "P07", "12", "0", "Marsh", "Mayfield north", 'a, "b"', "E5"]


def table(name, tmp_path, by=None):
    (result := sl.load(SAMPLES / f"{name}-1.nc")).to_csv(tmp_path / "a.csv", by)
    return result, pd.read_csv(tmp_path / "a.csv", keep_default_na=False, float_precision="round_trip")


def test_only_labels_that_a_spreadsheet_would_change_are_marked_as_text():
    assert [as_text(label) for label in CHANGED + KEPT] == [f"'{label}" for label in CHANGED] + KEPT
    assert [from_text(as_text(label)) for label in CHANGED + KEPT] == CHANGED + KEPT
    assert [from_text(cell) for cell in ("'t Veld", "'007'")] == ["'t Veld", "'007'"]


def test_a_table_by_site_opens_in_a_spreadsheet_and_reads_back(tmp_path):
    labels = CHANGED + KEPT
    sites = sl.Points(np.random.default_rng(0).normal(size=(len(labels), 2)), np.arange(len(labels)) + 0.5, labels)
    run = sl.simulate(sl.Hanski(sites, sl.Exponential(1), colonisation=1, extinction=1), start=0.5, until=0)
    run.to_csv(path := tmp_path / "a.csv", by="site")
    assert path.read_bytes().startswith(b"\xef\xbb\xbfsite,")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["label"], row["final"]) for row in rows] == [
        (as_text(label), str(int(on))) for label, on in zip(labels, run.final, strict=True)
    ]
    again = sl.read_sites(path)
    assert again == sites


def test_rows_of_a_run(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_ROWS_AT_ONCE", 3)
    run, rows = table("run", tmp_path)
    assert rows.to_dict("list") == {"time": [0, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2], "density": run.density.tolist()}
    assert table("run", tmp_path, ("time", "site"))[1]["states"].tolist() == run.states.ravel().tolist()
    rows = table("run", tmp_path, "event")[1]
    assert list(zip(rows.event_time, rows.event_site, rows.event_state, strict=True)) == run.events.tolist()
    assert rows.label.tolist() == [as_text(run.model.sites.labels[site]) for site in run.events["site"]]


def test_rows_of_a_comparison(tmp_path):
    race, rows = table("comparison", tmp_path)
    assert rows.method.tolist() == ["Euler(step=0.5)"] * 3 + ["Euler(step=0.5) 2"] * 3
    assert (rows.error.tolist(), rows.exact_density.tolist()) == (
        race.error.ravel().tolist(),
        race.exact.density.tolist() * 2,
    )
    rows = table("comparison", tmp_path, "site")[1]
    assert rows.final.tolist() == np.ravel([run.final for run in race.runs]).tolist()
    assert (rows.x[:7].tolist(), rows.y[6]) == ([0, 0.5, 1, 1.5, 2, 2.5, 0], 0.5)


def test_rows_of_studies(tmp_path):
    study, rows = table("ensemble", tmp_path)
    assert (rows.mean_density.tolist(), rows.survival_low.tolist()) == (
        study.mean.tolist(),
        study.survival_band().low.tolist(),
    )
    rows = table("ensemble", tmp_path, "replicate")[1]
    assert (rows.seeds.tolist(), rows.extinction_time.tolist()) == (
        study.seeds.tolist(),
        study.extinction_times.tolist(),
    )
    sweep, rows = table("sweep", tmp_path)
    assert (rows.start.tolist(), rows.rescue.tolist()) == ([1, 1, 0.25, 0.25], [1, 0, 1, 0])
    assert rows.extinction_risk.tolist() == sweep["extinction_risk"].values.ravel().tolist()


@pytest.mark.parametrize(
    ("name", "by", "message"),
    [("run", "replicate", "Only an ensemble"), ("ensemble", "event", "keep_events"),
     ("sweep", "site", "nothing by site"), ("run", "sites", "Did you mean 'site'")],
)  # fmt: skip
def test_rows_that_a_result_lacks_are_refused(name, by, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        table(name, tmp_path, by)
    assert not list(tmp_path.iterdir())


def test_a_maps_rows_by_site_are_its_habitat_in_its_own_coordinates(tmp_path):
    place = {"transform": (10, 0, 400_000, 0, -10, 300_000)}
    cells = sl.Lattice((2, 2), spacing=10, mask=[[False, True], [True, True]], georeference=place)
    run = sl.simulate(sl.Voter(cells, sl.Gaussian(10)), start=[[0, 1], [0, 1]], until=1, every=1, keep_states=True)
    run.to_csv(path := tmp_path / "a.csv", by=("time", "site"))
    rows = pd.read_csv(path)
    assert len(rows) == 6
    at_start = rows[rows["time"] == 0][["x", "y", "states"]].to_numpy().tolist()
    assert at_start == [[400_015, 299_995, 1], [400_005, 299_985, 0], [400_015, 299_985, 1]]


def test_points_that_were_projected_also_have_their_files_coordinates(tmp_path):
    (path := tmp_path / "a.csv").write_text("longitude,latitude\n18.1,59.3\n18.2,59.35\n")
    sl.simulate(sl.Voter(sl.read_sites(path), sl.Gaussian(5)), start=0.5, until=1).to_csv(path, by="site")
    assert pd.read_csv(path)[["map_x", "map_y"]].to_numpy() == pytest.approx(np.array([[18.1, 59.3], [18.2, 59.35]]))
