import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spinleap as sl
from spinleap_app.commands import fit, fit_job, signals

TEXT = """\
seed = 1
[sites]
kind = "points"
file = "census.csv"
[kernel]
kind = "exponential"
scale = 1
[model]
kind = "sis"
infection = 1
recovery = 0.5
[fit]
free = ["infection", "recovery"]
most_sweeps = 140
"""
PRIOR = '[fit.priors]\nrecovery = {kind = "lognorm", s = 0.5, scale = 0.4}\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = sl.SIS(sl.Lattice((6, 6)), sl.Exponential(1), infection=1.2, recovery=0.4)
    seen = sl.simulate_survey(model, start=0.5, times=np.arange(6), seed=1).presence
    rows = [f"{x},{y},{2001 + date},{on:g}\n" for (date, x, y), on in np.ndenumerate(seen)]
    Path("census.csv").write_text("x,y,year,infected\n" + "".join(rows))
    Path("s.toml").write_text(TEXT)


@pytest.fixture
def command(capsys):
    def call(words, code=0):
        fit.add_arguments(parser := argparse.ArgumentParser())
        found, said = fit.main(parser.parse_args(words.split())), capsys.readouterr()
        assert found == code, said.err
        return said

    return call


def test_the_command_saves_the_fit_that_python_gives_and_prints_its_summary(command):
    Path("s.toml").write_text(TEXT + PRIOR)
    said, saved, scenario = command("s.toml --out a.nc --out a.csv"), sl.load("a.nc"), sl.read_scenario("s.toml")
    arguments = {"free": saved.free, "priors": {"recovery": stats.lognorm(0.5, scale=0.4)}, "most_sweeps": 140}
    assert saved.draws.identical(sl.Fitting(scenario.model, scenario.survey, **arguments, seed=1).finish().draws)
    assert said.out == f"{saved}\n\nWrote a.nc, a.csv\n"
    assert "lognorm(s=0.5, scale=0.4)" in said.out
    assert pd.read_csv("a.csv", index_col="parameter")["estimate"].to_dict() == pytest.approx(saved.estimates)
    assert "a.nc already exists" in command("s.toml --out a.nc", 2).err


def test_flags_choose_the_method_and_ask_for_the_check(command):
    said = command("s.toml --method midpoint --check --seed 5 --out a.nc")
    assert (sl.load("a.nc").method, sl.load("a.nc").seed) == (sl.Midpoint, 5)
    assert "AIC" in said.out
    assert "gains: " in said.out


def test_a_quiet_fit_still_warns(command):
    said = command("s.toml --quiet")
    assert said.out == ""
    assert "warning: The chains have not converged" in said.err


def test_ctrl_c_keeps_the_draws_so_far(command, monkeypatch, tmp_path):
    def stop_at_the_first_result(job, heed):
        next(share for share in job._fitting.run_here(heed) if job._fitting.has_result)
        signals.signal.raise_signal(signals.signal.SIGINT)

    Path("s.toml").write_text(TEXT.replace("140", "1000"))
    monkeypatch.setattr(fit_job.FitJob, "_fit", stop_at_the_first_result)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    kept = command("s.toml --out a.nc", 130).err.split("The fit so far is kept in ")[1].strip(".\n")
    assert not sl.load(kept).converged
    assert not Path("a.nc").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"infection", ', '"infecton", ', "[fit] each name in free must be"),
        ("free =", "fre =", "Did you mean 'free'"),
        (
            'recovery = 0.5\n[fit]\nfree = ["infection", "recovery"]',
            'recovery = 0\n[fit]\nfree = ["infection"]',
            "impossible",
        ),
        ("140\n", "140\n" + PRIOR.replace("lognorm", "lognormal"), "Did you mean 'lognorm'"),
        ("140\n", "140\n" + PRIOR.replace("s = 0.5, ", ""), "[fit.priors] recovery:"),
        ("140\n", '140\nmethod = "tau-leap"', "[fit] method must be"),
        (TEXT, "start = 0.5\nuntil = 1\n" + TEXT.split("[fit]")[0], "no [fit] table"),
    ],
)
def test_a_mistake_in_the_scenario_is_named(command, old, new, message):
    Path("s.toml").write_text(TEXT.replace(old, new))
    assert message in command("s.toml", 2).err
