"""The manual's model is saved as a file in a copy of the engine, and nothing else is touched."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import spinleap as sl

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


def test_one_file_brings_a_model_to_the_page_to_scenarios_and_to_the_tests(tmp_path):
    manual = (ROOT / "docs/models.md").read_text("utf-8")
    source = re.search(r"## Adding a model.*?```python\n(.*?)```", manual, flags=re.S)[1]
    engine = shutil.copytree(Path(sl.__file__).parent, tmp_path / "spinleap")
    (engine / "models/manual.py").write_text(source, "utf-8")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT / "tests")])}
    subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, check=True)


def test_an_example_keeps_the_defaults_and_takes_the_middle_of_the_other_ranges():
    line = sl.Lattice(4), sl.TopHat(1)
    assert sl.SIS.example(*line) == sl.SIS(*line, infection=2.5, recovery=1, spark=0)
