"""Models that a contributor writes."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import spinleap as sl
from oracle import distribution, faster, surprise
from spinleap.core.formulas import formula
from spinleap.models import Model
from spinleap.models.parameter import normalise, parameter

ROOT = Path(__file__).parents[2]
PROGRAM = """
import numpy as np, pytest, spinleap as sl
from oracle import Dense
from spinleap.models.manual import Pairs
from spinleap_app.live.scene import Scene
from spinleap_app.setup.link import read_link
from systems import SMALL

model, start = SMALL["pairs"]
assert Dense(model).rates(np.ravel(start))[0] == pytest.approx(5 * model.potential(start).ravel() ** 2)

state, _, problems = read_link({"model": "pairs", "birth": "7", "size": "32"})
assert not problems and state.scenario.model == Pairs(sl.Lattice((32, 32)), sl.Gaussian(4), birth=7)
scene = Scene(state)
scene.advance(2, lambda: False)
alone = sl.simulate(state.scenario.model, start=state.scenario.start, until=2, seed=state.scenario.seed)
assert 0 < alone.final.mean() < 1 and np.array_equal(scene.playback.race.exact.state, alone.final.ravel())

open("pairs.toml", "w").write(state.scenario.to_toml())
assert sl.read_scenario("pairs.toml") == state.scenario
"""


def manuals_model():
    manual = (ROOT / "docs/models.md").read_text("utf-8")
    return re.search(r"## Adding a model.*?```python\n(.*?)```", manual, flags=re.S)[1]


def run_with_file(source, program, folder):
    """In a copy of the engine, in which nothing else is touched."""
    engine = shutil.copytree(Path(sl.__file__).parent, folder / "spinleap")
    (engine / "models/manual.py").write_text(source, "utf-8")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT / "tests")])}
    return subprocess.run([sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True)


def test_one_file_brings_a_model_to_the_page_to_scenarios_and_to_the_tests(tmp_path):
    ended = run_with_file(manuals_model(), PROGRAM, tmp_path)
    assert ended.returncode == 0, ended.stderr


def test_a_file_without_words_is_named_at_once(tmp_path):
    ended = run_with_file(manuals_model().replace("words =", "word ="), "import spinleap; spinleap.SIS", tmp_path)
    assert "spinleap.models.manual must give Pairs its words" in ended.stderr


def model_with(rates, sites, **values):
    @dataclass(frozen=True, eq=False)
    class Mine(Model):
        strength: float = parameter("Strength", (0, 5), default=3, by_site=True)
        normalise: bool = normalise()

        formula = staticmethod(formula(rates))

    return Mine(sites, sl.Gaussian(1.2), **values)


def hump(potential, strength):
    return strength * potential * (1.01 - potential), 1.0


def hump_by_site(potential, strength):
    return potential, strength * (6 - strength)


def root_of_less_than_nothing(potential, row_sum, strength):
    return strength * potential, (row_sum - potential) ** 2.5


def misspelt(potential, strenght):
    return strenght * potential, 1.0


def threshold(potential, row_sum, strength):
    return strength if potential > 0.3 else 0.2, max(row_sum - potential, 0) ** 2.5 + 0.1


@pytest.mark.parametrize(
    ("rates", "values", "message"),
    [
        (hump, {}, "q⁺ of Mine both rises and falls with the potential.*SpinSystem"),
        (hump_by_site, {"strength": np.linspace(1, 5, 6)}, "q⁻ of Mine both rises and falls with an argument"),
        (root_of_less_than_nothing, {}, r"rate of Mine is nan.*max\(row_sum - potential, 0\)"),
        (misspelt, {}, "takes strenght.*a parameter: strength"),
    ],
)
def test_a_formula_that_breaks_the_rules_is_refused_by_every_method(rates, values, message):
    model = model_with(rates, sl.Lattice(6, periodic=True), **values)
    for method in sl.Exact(), sl.Gillespie(), sl.Euler(0.1), sl.Midpoint(0.1), sl.TauLeap(0.1), sl.IndependentSites():
        with pytest.raises((ValueError, TypeError), match=message):
            sl.simulate(model, method, start=1, until=1, seed=1)


@pytest.mark.parametrize("method", [sl.Exact(), sl.Euler(0.4), sl.Midpoint(0.4)], ids=str)
def test_a_formula_may_branch(method):
    model, start = model_with(threshold, sl.Lattice((2, 3))), [[1, 1, 0], [0, 0, 0]]
    rates = {"up": lambda v: np.where(v > 0.3, 3, 0.2), "down": lambda v: np.maximum(sums - v, 0) ** 2.5 + 0.1}
    sums = model.potential(np.ones((2, 3)))
    twin = sl.SpinSystem(model.sites, model.kernel, **rates)
    runs = [sl.simulate(model, method, start=start, until=0.8, every=1, seed=seed) for seed in range(1000)]
    finals = np.array([run.final.ravel() for run in runs])
    assert surprise(finals, distribution(twin, method, start, 0.8)) < 4
    assert surprise(finals, distribution(faster(twin, 2), method, start, 0.8)) > 4


def test_an_example_keeps_the_defaults_and_takes_the_middle_of_the_other_ranges():
    line = sl.Lattice(4), sl.TopHat(1)
    assert sl.SIS.example(*line) == sl.SIS(*line, infection=2.5, recovery=1, spark=0)
