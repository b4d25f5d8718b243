"""A seed's path may change only when the version rises. These are digests of the paths that this version gives.

After a change that is meant to alter paths, raise the version, and pin them again by running this file with
PYTHONPATH=tests.
"""

import dataclasses
import hashlib
import json
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import spinleap as sl
from oracle import faster
from systems import LARGE, SMALL, lopsided

PINS = Path(__file__).with_name("pinned_paths.json")
METHODS = [sl.Exact(), sl.Gillespie(), sl.Euler(0.01), sl.Euler(0.2), sl.Midpoint(0.2), sl.TauLeap(0.2)]
METHODS += [sl.IndependentSites()]
SYSTEMS = {f"small {name}": SMALL[name] for name in ("sis", "ising-kac", "voter", "hanski-rescue", "own-signed")}
SYSTEMS |= {
    name: (LARGE[name], lopsided(LARGE[name])) for name in ("separable", "wide", "contact", "points", "network")
}
WHEN = {"until": 0.9, "every": 0.25, "seed": 7}


def alone(method, model, start):
    return [sl.simulate(model, method, start=start, keep_states=True, **WHEN).states]


def compared(coupling, model, start):
    race = sl.compare(model, METHODS[3:], start=start, keep_states=True, coupling=coupling, **WHEN)
    return [race.max_error, *(run.states for run in (race.exact, *race.runs))]


def painted(coupling, model, start):
    race = sl.Race(model, METHODS[3:], start, seed=7, coupling=coupling)
    race.advance(0.3)
    race.paint([0, 1, 2], on=True)
    race.advance(0.5)
    race.change_model(dataclasses.replace(model, infection=1, recovery=2))
    race.advance(0.9)
    return [run.state for run in race.processes]


def replicated(method, model, start):
    return [sl.ensemble(model, method, start=0.4, replicates=6, **WHEN).on_counts]


CASES = {f"{method} on {name}": (partial(alone, method), name) for name in SYSTEMS for method in METHODS}
CASES |= {f"basic on {name}": (partial(compared, "basic"), name) for name in SYSTEMS}
for name in "small sis", "separable":
    CASES |= {f"{way} on {name}": (partial(compared, way), name) for way in ("clocks", "independent")}
    CASES |= {f"painted {way} on {name}": (partial(painted, way), name) for way in ("basic", "clocks", "independent")}
    CASES |= {f"ensemble by {method} on {name}": (partial(replicated, method), name) for method in METHODS[::2]}


def digest(case, altered=lambda model: model):
    run, name = CASES[case]
    model, start = SYSTEMS[name]
    with warnings.catch_warnings(action="ignore"):
        arrays = run(altered(model), start)
    return hashlib.sha256(b"".join(np.asarray(array, "<f8").tobytes() for array in arrays)).hexdigest()[:12]


@pytest.mark.parametrize("case", CASES)
def test_a_seed_keeps_its_path_within_a_version(case):
    pins = json.loads(PINS.read_text())
    assert (sl.__version__, digest(case)) == (pins["version"], pins["paths"][case])


@pytest.mark.parametrize("case", CASES)
def test_round_off_in_the_rates_changes_no_path(case):
    """Processors differ in the last digits of a sum or a power."""
    assert digest(case, partial(faster, factor=1 + 4e-16)) == json.loads(PINS.read_text())["paths"][case]


if __name__ == "__main__":
    PINS.write_text(json.dumps({"version": sl.__version__, "paths": {case: digest(case) for case in CASES}}, indent=0))
