"""What users stored with release 0.1.0 opens whole."""

import shutil

import pytest
import release_facts as facts

import spinleap as sl

SAVED, SCENARIOS = facts.recorded("saved"), facts.recorded("scenarios")


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_means_what_it_did_and_survives_being_written_again(name, tmp_path):
    scenario = sl.read_scenario(facts.HERE / "scenarios" / name)
    shutil.copytree(facts.HERE / "scenarios", tmp_path, dirs_exist_ok=True)  # for the tables that it names
    (tmp_path / name).write_text(scenario.to_toml(), "utf-8")
    for own in scenario, sl.read_scenario(tmp_path / name):
        facts.assert_kept(facts.scenario_facts(own), SCENARIOS[name])


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_result_holds_what_it_did_and_survives_being_saved_again(name, tmp_path):
    result = sl.load(facts.HERE / "saved" / name)
    result.save(tmp_path / name)
    for own in result, sl.load(tmp_path / name):
        facts.assert_kept(facts.result_facts(own), SAVED[name])


@pytest.mark.parametrize("name", ["run.nc", "leaps.nc", "comparison.nc", "one-of-a-comparison.nc"])
def test_a_saved_run_replays_its_scenario_and_warns_that_the_path_may_differ(name):
    saved = sl.load(facts.HERE / "saved" / name)
    with pytest.warns(UserWarning, match=r"made by spinleap 0\.1\.0, and the same seed may take another path"):
        again = saved.replay()
    assert again.scenario == saved.scenario
    assert again.times.tolist() == saved.times.tolist()
    assert getattr(again, "exact", again).density[0] == getattr(saved, "exact", saved).density[0]


def test_a_saved_result_that_xarray_rewrote_with_netcdf4_loads():
    facts.assert_kept(facts.result_facts(sl.load(facts.HERE / "rewritten-by-netcdf4.nc")), SAVED["ensemble.nc"])


def test_a_study_of_the_release_is_never_mixed_with_new_replicates():
    for name in "unfinished-ensemble.nc", "sweep.nc":
        saved = sl.load(facts.HERE / "saved" / name)
        with pytest.raises(ValueError, match=r"of spinleap 0\.1\.0, and its seeds take other paths"):
            saved.scenario.study().resume(saved)


def test_events_of_the_release_unpack_as_they_did_and_have_no_source():
    events = sl.load(facts.HERE / "saved/comparison.nc").exact.events
    assert [(time, site, state) for time, site, state in events] == events.tolist()
    assert (events["source"] == -1).all()
