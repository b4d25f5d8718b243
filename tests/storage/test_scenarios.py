import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import spinleap as sl
from spinleap.storage.scenario import parse_scenario

TEXT = """\
format = 1
seed = 1
start = 0.1
until = 5.0
every = 0.1
coupling = "basic"

[sites]
kind = "lattice"  # 16² sites
shape = [16, 16]

[kernel]
kind = "gaussian"
scale = 8.0

[model]
kind = "sis"
infection = 2.0
recovery = 1.0

[[methods]]
kind = "euler"
step = 0.1
"""
LATTICE = 'kind = "lattice"  # 16² sites\nshape = [16, 16]'
MODEL = sl.SIS(sl.Lattice((16, 16)), sl.Gaussian(8), infection=2, recovery=1)
PRESETS = sorted((Path(__file__).parents[2] / "static" / "scenarios").glob("*.toml"))
LABELS = ["007", '"a", [\nb],\n]', "Åland\xa0\\"]


def test_keys_are_the_arguments():
    scenario = parse_scenario(TEXT)
    assert (scenario.model, scenario.methods, scenario.compares) == (MODEL, (sl.Euler(0.1),), True)
    assert (scenario.start, scenario.until, scenario.every, scenario.seed) == (0.1, 5, 0.1, 1)
    assert scenario == sl.Scenario.of(MODEL, [sl.Euler(0.1)], start=0.1, until=5, every=0.1, seed=1)
    assert scenario != sl.Scenario.of(MODEL, sl.Euler(0.1), start=0.1, until=5, every=0.1, seed=1)
    scenario.tables["model"].clear()
    assert scenario.tables == tomllib.loads(TEXT) == tomllib.loads(scenario.to_toml())


@pytest.mark.parametrize("path", PRESETS, ids=lambda path: path.stem)
def test_presets_are_scenarios(path):
    tables = {"until": 1} | tomllib.loads(path.read_text(encoding="utf-8"))
    assert parse_scenario(sl.Scenario.from_tables(tables).to_toml()).tables == tables


@pytest.mark.parametrize(
    "model",
    [
        sl.Hanski(sl.Points([[0, 0.1], [1e-9, 2], [3, 1 / 3]], [1, 2, 3], LABELS), sl.PowerLaw(1, 3), colonisation=1,
                  extinction=2, half_saturation=0.5, rescue=True),
        sl.Voter(sl.Network([[0, 1, 0], [1, 1, 0], [0, 0, 0]], LABELS)),
        sl.Voter(sl.Network(np.zeros((3, 3)))),
        sl.IsingKac(sl.Network([[0, 0.5, 0], [2, 0, 0], [0, 1, 0]]), beta=1),
        sl.Contact(sl.Lattice(3, periodic=True, spacing=2), birth=1),
    ],
)  # fmt: skip
@pytest.mark.parametrize("start", [np.array([True, False, True]), [0.1, 1, 0.5]])
@pytest.mark.parametrize("methods", [[], sl.Midpoint(0.5)])
def test_written_scenarios_hold_their_sites_and_start(model, start, methods):
    scenario = sl.Scenario.of(model, methods, start=start, until=2, seed=2**200)
    again = parse_scenario(scenario.to_toml())
    assert again == scenario
    assert (again.model, again.seed) == (model, 2**200)
    np.testing.assert_array_equal(again.start, start)


def test_a_link_runs_from_source_to_target():
    sites = {"kind": "network", "nodes": 2, "links": [[0, 1, 3]], "directed": True}
    scenario = sl.Scenario.from_tables({"start": 1, "until": 1, "sites": sites, "model": {"kind": "voter"}})
    assert scenario.model.sites == sl.Network([[0, 0], [3, 0]])


def test_files_are_sought_beside_the_scenario_and_never_without_a_folder(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "patches.csv").write_text("x,y,ha,occupied\n0,0,2,1\n1,0,3,0\n")
    text = TEXT.replace(LATTICE, "kind = 'points'\nfile = 'data\\patches.csv'")
    (tmp_path / "a.toml").write_text(text.replace("start = 0.1", "start = 'observed'"))
    scenario = sl.read_scenario(tmp_path / "a.toml")
    assert scenario.model.sites == sl.Points([[0, 0], [1, 0]], [2, 3])
    assert scenario.start.tolist() == [True, False]
    monkeypatch.chdir(tmp_path)
    for given in text, text.replace("points", "network"), (tmp_path / "a.toml").read_text():
        with pytest.raises(ValueError, match="file cannot be used here"):
            parse_scenario(given)
    with pytest.raises(ValueError, match=r"\[sites\] file .* cannot be read"):
        parse_scenario(text, tmp_path / "data")


@pytest.mark.parametrize(
    "data",
    [TEXT.encode("utf-8-sig"), TEXT.encode("utf-16"), TEXT.encode("cp1252"), TEXT.replace("\n", "\r\n"),
     TEXT.replace("\n", "\r"), TEXT.replace(" = ", "\xa0=\xa0"), re.sub('"(.*)"', r"“\1”", TEXT)],
    ids=range(7),
)  # fmt: skip
def test_a_scenario_is_read_however_it_was_saved(data):
    assert parse_scenario(data) == parse_scenario(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("infection", "infecton", r"\[model\] 'infecton' is not a known key. Did you mean 'infection'"),
        ("until", "untill", "Did you mean 'until'"),
        ("[kernel]", "[kernal]", "Did you mean 'kernel'"),
        ('"sis"', '"siss"', r"\[model\] kind .* Did you mean 'sis'"),
        ('kind = "sis"', 'knd = "sis"', "kind must be given, and 'knd'"),
        ("recovery = 1.0", "", r"\[model\] recovery must be given"),
        ("recovery = 1.0", "recovery = 1\nseed = 2", "'seed' .* above the first heading"),
        ("until = 5.0", "", "until must be given"),
        ("until = 5.0", "until = inf", "until must be a finite"),
        ("every = 0.1", "every = 0,1", "line 5.*every.*decimal point"),
        ('"euler"', "euler", "quotation marks"),
        ("step = 0.1", "step = 'small'", r"\[\[methods\]\] number 1: step must be a number"),
        ("[[methods]]", "[methods]", "double brackets"),
        ("scale = 8.0", "scale = -8", r"\[kernel\] scale must be positive"),
        ('[kernel]\nkind = "gaussian"\nscale = 8.0', "", r"needs a \[kernel\]"),
        ("start = 0.1", "start = [1, 0, 1]", "start must have the shape"),
        ("start = 0.1", "start = 'center'", "Did you mean 'centre'"),
        ("start = 0.1", "start = 'observed'", "needs points from a file"),
        ("format = 1", "format = 2\nnovelty = 1", "format is 2.*Upgrade"),
        ("format = 1", "sweep = {infect = [1]}", r"\[sweep\] .* Did you mean 'infection'"),
        ("format = 1", "sweep = {step = {from = 1, to = 2, count = 1_000_000_000_000}}", "1 to 10,000 values"),
        ("format = 1", "a = " + "[" * 5000, "nested too deeply|not valid TOML"),
        ("[16, 16]", "[16, 17]", "shape gives 272 sites, and the limit is 256"),
        (LATTICE, "kind = 'landscape'\npatches = 1_000_000_000_000", "patches gives .* the limit is 9"),
        (LATTICE, "kind = 'small-world'\nnodes = 9\nshortcuts = 1e12", "shortcuts must be 1 or less"),
        (LATTICE, f"kind = 'points'\nxy = {list(range(10))}", "xy gives 10 sites"),
        (LATTICE, "kind = 'points'", "either file, or xy"),
        (LATTICE, "kind = 'network'\nnodes = 2\nlinks = [[0, 2]]", r"links\[0, 1\] is 2"),
        (LATTICE, "kind = 'network'\nnodes = 2\nlinks = [[0, 1], [1, 0]]", "twice"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_names_its_key(old, new, message):
    with pytest.raises(ValueError, match=message):
        parse_scenario(TEXT.replace(old, new), most_lattice_sites=256, most_points=9)
