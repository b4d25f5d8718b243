"""Every example in the engine's docstrings runs, and gives the output that it shows, if it shows any."""

import doctest
import importlib
import io
from pathlib import Path

import numpy as np
import pytest

import spinleap as sl

ENGINE = Path(sl.__file__).parent
MODULES = [
    ".".join(path.relative_to(ENGINE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ENGINE.rglob("*.py"))
    if ">>>" in path.read_text("utf-8")
]
SITES = sl.Points(np.indices((5, 5)).reshape(2, -1).T, labels=["Heath", "Bog", *(f"Plot {k}" for k in range(23))])
MODEL = sl.SIS(SITES, sl.Exponential(1), infection=2, recovery=0.5)


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return not want or super().check_output(want, got, optionflags)


def run_examples(module, names):
    """The failures, as text. A module's examples run in order, and later ones may use what earlier ones made."""
    report, runner = [], doctest.DocTestRunner(Checker(), verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    for test in sorted(doctest.DocTestFinder().find(module), key=lambda test: test.lineno or 0):
        test.globs = names
        runner.run(test, out=report.append, clear_globs=False)
    assert runner.tries or "+SKIP" in Path(module.__file__).read_text("utf-8")
    return "".join(report)


@pytest.fixture(scope="module")
def shared():
    """What an example may take for granted."""
    survey = sl.simulate_survey(MODEL, start=0.4, times=range(6), seed=1)
    return {
        **{name: getattr(sl, name) for name in sl.__all__},
        **{"sl": sl, "np": np, "io": io, "model": MODEL, "survey": survey},
        "scenario": sl.Scenario.of(MODEL, start=0.1, until=5, replicates=10),
        "fitted": sl.fit(MODEL, survey, free=["infection"], method=sl.Euler, seed=1),
    }


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", MODULES)
def test_examples_run(name, shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan.toml").write_text(shared["scenario"].to_toml(), "utf-8")
    # To keep them brief, fits get a small orchard and short chains, and the advice on the step gets few runs.
    begin = sl.Fitting.__init__
    monkeypatch.setattr(sl.Fitting, "__init__", lambda *given, **keys: begin(*given, **keys | {"most_sweeps": 140}))
    monkeypatch.setattr("spinleap.fitting.made_up.orchard_survey", lambda: shared["survey"])
    monkeypatch.setattr("spinleap.theory.step_advice._BUDGET", 2e5)
    module = importlib.import_module(name)
    assert not (failures := run_examples(module, vars(module) | shared)), failures


def test_a_wrong_example_is_noticed(shared, monkeypatch):
    module = importlib.import_module("spinleap.sites.lattice")
    for example in ">>> Lattice(3).size\n4", ">>> Lattice(-1)":
        monkeypatch.setattr(module, "__doc__", example)
        assert "Failed example" in run_examples(module, dict(shared))
