import argparse
import io
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy import stats

import spinleap as sl
from spinleap.studies import ensemble
from spinleap_app import cli
from spinleap_app.commands import run, run_job

TEXT = """\
seed = 1
start = 0.5
until = 4
every = 2
[sites]
kind = "points"
file = "patches.csv"
[kernel]
kind = "exponential"
scale = 1
[model]
kind = "hanski"
colonisation = 0.5
extinction = 1
"""
PATCHES = "name,x,y,area\n=A1,0,0,2\n007,1,0.5,0.4\nDune,2.5,1,1.1\n"
MODEL = sl.Hanski(
    sl.Points([[0, 0], [1, 0.5], [2.5, 1]], [2, 0.4, 1.1], ["=A1", "007", "Dune"]),
    sl.Exponential(1), colonisation=0.5, extinction=1,
)  # fmt: skip
ARGUMENTS = {"start": 0.5, "until": 4, "every": 2, "seed": 1}
SWEEP = "[sweep]\nextinction = {from = 0.5, to = 1.5, count = 3}\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SPINLEAP_THREADS", "2")
    Path("patches.csv").write_text(PATCHES)
    Path("s.toml").write_text(TEXT)


@pytest.fixture
def command(capsys):
    def call(words, code=0):
        run.add_arguments(parser := argparse.ArgumentParser())
        found, said = run.main(parser.parse_args(words.split())), capsys.readouterr()
        assert found == code, said.err
        return said

    return call


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def assert_holds(name, expected):
    xarray.testing.assert_identical(sl.load(name).to_xarray(), expected.to_xarray())


def after_third_batch(monkeypatch, act):
    add, batches = ensemble.Study._add, []

    def counted(study, report):
        add(study, report)
        batches.append(report)
        if len(batches) == 3:
            act()

    monkeypatch.setattr(ensemble.Study, "_add", counted)


def test_each_kind_of_scenario_gives_what_python_does(command):
    said = command("s.toml --out run.nc --out run.csv --by site")
    assert said.out.startswith("Run of Hanski on 3 sites")
    assert "100%" in said.err
    assert_holds("run.nc", sl.simulate(MODEL, **ARGUMENTS))
    assert Path("run.csv").read_text().split("\n")[1].startswith("0,'=A1,0.0,0.0,2.0,")
    assert command("s.toml --replicates 20 --seed 0 --workers 1 --out study.nc --quiet") == ("", "")
    assert_holds("study.nc", sl.ensemble(MODEL, replicates=20, **ARGUMENTS | {"seed": 0}))
    Path("s.toml").write_text(TEXT + "[[methods]]\nkind = 'euler'\nstep = 0.5")
    assert "Euler(step=0.5): density" in command("s.toml --out race.nc").out
    assert_holds("race.nc", sl.compare(MODEL, [sl.Euler(0.5)], **ARGUMENTS))
    Path("s.toml").write_text("replicates = 5\n" + TEXT + SWEEP)
    assert "extinction_risk" in command("s.toml --out sweep.nc").out
    assert_holds("sweep.nc", sl.sweep(MODEL, over={"extinction": [0.5, 1, 1.5]}, replicates=5, **ARGUMENTS))
    Path("patches.csv").unlink()
    command("sweep.nc --out again.nc")
    assert_holds("again.nc", sl.load("sweep.nc"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("typo.toml", "typo.toml: [model] 'extintion' is not a known key. Did you mean 'extinction'?"),
        ("absent.toml", "absent.toml: No such file"),
        (".", "directory"),
        ("s.toml --out a.txt", "ends in .nc or .csv"),
        ("s.toml --out absent/a.nc", "folder does not exist"),
        ("s.toml --out mine.csv", "already exists"),
        ("s.toml --out mine.csv --replicates 2 --resume", "already exists"),
        ("s.toml --out mine.nc --replicates 2 --resume", "not a run that spinleap saved"),
        ("s.toml --out patches.csv --overwrite", "a file that this run reads"),
        ("s.toml --out a.csv --by replicate", "--by must be time or site"),
        ("s.toml --out a.nc --by site", "ends in .csv"),
        ("s.toml --resume", "single run"),
        ("s.toml --replicates 99999999999", "10,000,000 or fewer"),
        ("s.toml --replicates 2 --scheduler nonsense://", "such as tcp://"),
    ],
)
def test_a_mistake_is_refused_before_any_work(words, message, command):
    Path("typo.toml").write_text(TEXT.replace("extinction", "extintion"))
    for name in "mine.csv", "mine.nc":
        Path(name).write_text("a year of work")
    before, (out, err) = files(), command(words, run.REFUSED)
    assert message in err
    assert (out, err.count("\n"), files()) == ("", 1, before)


@pytest.mark.parametrize(
    ("number", "text"),
    [(signal.SIGINT, TEXT.replace("seed = 1", "")), (signal.SIGTERM, TEXT + SWEEP)],
    ids=["int", "term"],
)
def test_a_stopped_study_resumes_to_the_unbroken_result(number, text, command, monkeypatch):
    words = "s.toml --replicates 200 --out a.nc"
    Path("s.toml").write_text(text)
    after_third_batch(monkeypatch, lambda: signal.raise_signal(number))
    assert "runs are kept" in command(words, 128 + number).err
    before, part = files(), sl.load("a.nc.partial")
    assert (part.complete, "a.nc" in before) == (False, False)
    assert "unfinished study" in command(words, run.REFUSED).err
    assert "seed" in command(f"{words} --resume --seed 2", run.REFUSED).err
    for name, old, new in ("s.toml", "until = 4", "until = 5"), ("patches.csv", "0.4", "0.5"):
        Path(name).write_text(before[name].decode().replace(old, new))
        assert "cannot be resumed" in command(f"{words} --resume", run.REFUSED).err
        Path(name).write_bytes(before[name])
    assert files() == before
    assert "Going on from 0" not in command(f"{words} --resume").err
    assert_holds("a.nc", part.scenario.run())
    assert sorted(files()) == ["a.nc", "patches.csv", "s.toml"]


def test_resume_can_start_a_study_repeat_it_and_add_to_it_but_never_cut_it(command):
    for count in 5, 5, 9:
        command(f"s.toml --replicates {count} --out a.nc --out a.csv --resume")
    assert_holds("a.nc", sl.ensemble(MODEL, replicates=9, **ARGUMENTS))
    assert "9 or more" in command("s.toml --replicates 3 --out a.nc --resume", run.REFUSED).err
    command("s.toml --replicates 3 --out a.nc --overwrite")
    assert len(sl.load("a.nc")) == 3


def test_a_file_that_appears_meanwhile_is_left_alone_and_no_work_is_lost(command, monkeypatch, tmp_path):
    after_third_batch(monkeypatch, lambda: [Path(name).write_text("theirs") for name in ("a.nc", "a.nc.partial")])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    kept = command("s.toml --replicates 50 --out a.nc", run.FAILED).err.rpartition("kept in ")[2].rstrip(".\n")
    assert (files()["a.nc"], files()["a.nc.partial"]) == (b"theirs", b"theirs")
    assert_holds(kept, sl.ensemble(MODEL, replicates=50, **ARGUMENTS))


def test_a_killed_study_keeps_its_replicates_and_ctrl_c_gives_130(command):
    sl.ensemble(MODEL, replicates=1, **ARGUMENTS)  # compiles once, for all
    program = (
        "import sys; sys.modules['panel'] = None; from spinleap_app import cli; "
        "from spinleap_app.commands import run_job; run_job._SECONDS_BETWEEN_SAVES = 0; cli.main()"
    )
    words = [sys.executable, "-c", program, "run", "s.toml", "--replicates", "1000000", "--out", "a.nc", "--resume"]
    partial, counts = Path("a.nc.partial"), []
    for number, code in (signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130):
        before = partial.stat().st_mtime_ns if counts else 0
        with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
            while process.poll() is None and not (partial.exists() and partial.stat().st_mtime_ns > before):
                time.sleep(0.02)
            process.send_signal(number)
            assert "Traceback" not in process.communicate()[1]
        assert process.returncode == code
        counts.append(len(part := sl.load(partial)))
    assert 0 < counts[0] < counts[1]
    total = int(part.indices[-1]) + 10
    command(f"s.toml --replicates {total} --out a.nc --resume")
    assert_holds("a.nc", sl.ensemble(MODEL, replicates=total, **ARGUMENTS))
    assert sorted(os.listdir()) == ["a.nc", "patches.csv", "s.toml"]


def test_a_scheduler_gives_the_same_result_and_one_that_is_absent_is_a_failure(command, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        command(f"s.toml --replicates 30 --out a.nc --scheduler {cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks > 0
    np.testing.assert_array_equal(sl.load("a.nc").density, sl.ensemble(MODEL, replicates=30, **ARGUMENTS).density)
    monkeypatch.setattr(run_job, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        said = command(f"s.toml --replicates 3 --scheduler tcp://127.0.0.1:{deaf.getsockname()[1]}", run.FAILED)
    assert "No Dask scheduler answers" in said.err


def test_an_intervention_is_shown_beside_the_same_seeds_without_it(command):
    Path("s.toml").write_text(TEXT.replace("seed = 1\n", "") + '[[changes]]\nat = 2\nremove = ["007", "Dune"]\n')
    printed = command("s.toml --replicates 300 --out plan.nc --baseline plain.nc").out
    plan, plain = sl.load("plan.nc"), sl.load("plain.nc")
    np.testing.assert_array_equal(
        plain.density, sl.ensemble(MODEL, **ARGUMENTS | {"seed": plan.seed}, replicates=300).density
    )
    gaps = plan.density[:, -1] - plain.density[:, -1]
    assert plan.final_difference(plain)[1:] == pytest.approx(stats.ttest_1samp(gaps, 0).confidence_interval())
    assert printed.index(repr(plan)[1:-1]) < printed.index("without the changes") < printed.index(repr(plain)[1:-1])
    assert str(plan.final_difference(plain)) in printed

    command("s.toml --replicates 400 --out plan.nc --baseline plain.nc --resume --quiet")
    np.testing.assert_array_equal(sl.load("plain.nc").density[:300], plain.density)
    assert "without the changes" in command("s.toml").out
    assert "without the changes" not in command("s.toml --no-baseline").out
    assert "both name a.nc" in command("s.toml --out a.nc --baseline a.nc", run.REFUSED).err
    assert "already exists" in command("s.toml --baseline plain.nc", run.REFUSED).err
    assert sorted(path.name for path in Path().iterdir()) == ["patches.csv", "plain.nc", "plan.nc", "s.toml"]


def test_a_name_that_the_log_cannot_spell_is_no_failure(monkeypatch):
    monkeypatch.setattr(sys, "stdout", log := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    with pytest.raises(SystemExit) as ended:
        cli.main(["run", "s.toml", "--out", "Łódź.nc"])
    assert (ended.value.code, Path("Łódź.nc").exists()) == (0, True)
    assert "\\u0141ód\\u017a.nc" in log.buffer.getvalue().decode("cp1252")
