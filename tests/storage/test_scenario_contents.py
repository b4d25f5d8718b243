"""What a scenario can hold, and how it may be typed."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import spinleap as sl
from oracle import shared_file
from spinleap.storage.scenario import parse_scenario

TYPED = """
start = "0.5"
until = "2"
seed = "1"
keep_states = "True"
sites = { kind = "Lattice", shape = ["6", "6"] }
kernel = { kind = "GAUSSIAN", scale = "2.5" }
model = { kind = "Spin System", up = "b * v", down = "1", constants = { b = "4" } }
method = { kind = "Tau_Leap", step = "1e-1" }
"""
HANSKI = """
start = "observed"
until = 5
kernel = { kind = "exponential", scale = 100 }
model = { kind = "hanski", colonisation = 1, extinction = 0.2 }
[sites]
"""
KERNEL = sl.Gaussian(2)
POINTS = sl.Points([0, 1, 3], labels=["1", "007", "true"], columns={"quality": [0.5, 1, 2]})
COAST = sl.Lattice((4, 4), mask=np.tri(4, dtype=bool))
MODELS = {
    "a column as a rate": sl.SIS(POINTS, KERNEL, infection="quality", recovery=1),
    "rates by site on a mask": sl.SIS(COAST, KERNEL, infection=np.arange(16.0).reshape(4, 4), recovery=1),
    "distances": sl.Hanski(sl.Distances([[0, 1], [2, 0]], [1, 2], ["a", "b"]), KERNEL, colonisation=1, extinction=1),
    "rates as text": sl.SpinSystem(POINTS, KERNEL, up="b * quality * v", down="c", constants={"b": 2, "c": [1, 2, 3]}),
}


def test_a_scenario_typed_by_hand_is_taken_as_meant():
    model = sl.SpinSystem(sl.Lattice((6, 6)), sl.Gaussian(2.5), up="b * v", down="1", constants={"b": 4})
    assert parse_scenario(TYPED) == sl.Scenario.of(model, sl.TauLeap(0.1), start=0.5, until=2, seed=1, keep_states=True)


@pytest.mark.parametrize("name", MODELS)
def test_scenarios_and_saved_runs_hold_the_whole_model(name, tmp_path):
    scenario = sl.Scenario.of(MODELS[name], sl.Euler(0.1), start=0.5, until=1, seed=1)
    scenario.run().save(tmp_path / "run.nc")
    for model in parse_scenario(scenario.to_toml()).model, sl.load(tmp_path / "run.nc").model:
        assert model == MODELS[name]
        assert list(getattr(model.sites, "columns", ())) == list(getattr(MODELS[name].sites, "columns", ()))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_scenario_keeps_its_survey(tmp_path):
    (tmp_path / "patches.csv").write_text("name,x,y\nA,0,0\nB,1,0\n")
    (tmp_path / "census.csv").write_text("name,1990,1993\nB,0,NA\nA,1,1\n")
    scenario = parse_scenario(HANSKI + 'kind = "points"\nfile = "patches.csv"\nsurvey = "census.csv"', tmp_path)
    text = scenario.replace(sites=scenario.model.sites, survey=scenario.survey).to_toml()
    for own in scenario, parse_scenario(text):  # the second has no folder to read from
        assert (own.survey.dates, list(own.survey.times), list(own.start)) == (("1990", "1993"), [0, 3], [1, 0])
        assert_array_equal(own.survey.presence, [[1, 0], [1, np.nan]])


@pytest.mark.parametrize(
    ("kind", "sites", "survey", "on"),
    [
        ("points", "pika_patches.txt", "pika_census.txt", [38, 21]),
        ("distances", "pika_distances.txt", "pika_census.txt", [38, 21]),
        ("points", "wilt_plant_locations.csv", "wilt_infection_observations.csv", [1, 327]),
    ],
)
def test_the_published_surveys_load_from_a_scenario(kind, sites, survey, on):
    with pytest.warns(UserWarning, match=survey):
        scenario = parse_scenario(
            HANSKI + f'kind = "{kind}"\nfile = "{sites}"\nsurvey = "{survey}"', shared_file(f"data/{sites}").parent
        )
    assert [scenario.start.sum(), scenario.survey.start(-1).sum()] == on
