"""What is observed of a release, through public behaviour only. `record.py` stores it, and the tests compare."""

import inspect
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import spinleap as sl

HERE = Path(__file__).parent
LINKS = [
    "model=ising-kac&size=24&boundary=periodic&beta=1.2&field=0.1&method=euler:0.01,tau-leap,exact&step=0.5&seed=9"
    "&kernel=power-law&reach=2&exponent=3&start=half&coupling=clocks&until=7&accuracy=0.02&speed=3&meanfield=1&bias=1"
    "&theme=dark&view=watch",
    "model=hanski&patches=40&spread=0.5&lost=0.2&removed=3,5&colonisation=0.3&extinction=0.4&rescue=1&reach=1.5"
    "&half_saturation=2&kernel=exponential&start=random&chance=0.7&method=independent-sites&coupling=independent",
    "model=voter&sites=network&nodes=30&noise=0.1&method=midpoint",
    "model=contact&sites=line&size=50&birth=3&kernel=top-hat&reach=1&start=centre",
    "lesson=magnet&size=16",
]
LINK_WITH_HISTORY = "size=16&seed=3&step=0.5&start=half&infection=0.5&before=0.75:infection:4"
# The engine's own hooks into a method, whose results were never public; and what a tuple brings.
_UNPINNED = "alone", "on_proposals", "on_clocks", "count", "index"
_SITES = "shape", "periodic", "spacing", "xy", "area", "labels"
_ARRAYS = (
    "times density final states absorbed_at clamped start every seed error max_error bias coupling replicates "
    "indices on_counts seeds occupancy mean survival values probability"
)


def recorded(name):
    return json.loads((HERE / f"{name}.json").read_text("utf-8"))


def signature(function):
    """Each parameter as `name`, `name=default`, `*name` or `**name`, with a bare `*` before keyword-only ones."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    bare = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])
    text = re.sub("<function .*? at 0x.*?>", "<function>", str(bare)[1:-1])
    return re.split(r", (?=\*|\w+(?:=|,|$))", text) if text else []


def members(value):
    """Public attributes, with the signatures of those that are methods."""
    names = [name for name in dir(value) if not name.startswith("_") and name not in _UNPINNED]
    routines = {name for name in names if inspect.isroutine(getattr(type(value), name, None))}
    return {name: signature(getattr(value, name)) if name in routines else None for name in names}


def results():
    """One small result of every kind."""
    labels = ["007", "=1+1", "Åland", "d"]
    lattice = sl.SIS(sl.Lattice((4, 6), spacing=0.5), sl.Gaussian(1), infection=2, recovery=1)
    points = sl.Points([[0, 0.1], [1, 2], [3, 1 / 3], [1, 1]], [1, 2, 3, 4], labels)
    patches = sl.Hanski(points, sl.Exponential(1), colonisation=0.1, extinction=1, half_saturation=0.5)
    network = sl.Voter(sl.Network([[0, 0.5, 0, 1], [2, 0, 0, 0], [0, 1, 0, 0], [0, 0, 3, 0]], labels))
    magnet = sl.IsingKac(sl.Lattice((2, 3, 4), periodic=True), sl.PowerLaw(1, 4), beta=1.2, field=0.1)
    own = sl.SpinSystem(sl.Lattice(6), sl.TopHat(2), up=lambda v: 2 * v, down=1)
    span, keep = {"until": 2, "every": 0.5}, {"keep_states": True, "keep_events": True}
    methods = [sl.Euler(0.5), sl.Midpoint(0.5), sl.TauLeap(0.5), sl.IndependentSites(), sl.Gillespie()]
    race = sl.compare(lattice, methods, start=0.5, seed=2, **span, **keep)
    unfinished = sl.Study(lattice, start=0.5, replicates=50, seed=5, **span)
    next(unfinished.run_here(lambda: None))
    over = {"scale": [1, 2], "rescue": [True, False]}
    return {
        "run": sl.simulate(patches, start=[1, 0, 0.5, 1], seed=1, **span, **keep),
        "leaps": sl.simulate(magnet, sl.Euler(0.5), start=0.5, seed=2**200, **span),
        "own-rates": sl.simulate(own, start=0.5, seed=1, **span),
        "comparison": race,
        "one-of-a-comparison": race.runs[1],
        "ensemble": sl.ensemble(network, start=0.5, replicates=7, seed=3, **span),
        "unfinished-ensemble": unfinished.result(),
        "sweep": sl.sweep(patches, over=over, start=[1, 0, 0, 0], replicates=3, seed=4, **span),
        "mean-field": sl.mean_field(lattice, start=np.eye(4, 6) / 2, **span),
        "euler-error": sl.euler_error(lattice, start=np.eye(4, 6) / 2, **span),
    }


def objects():
    """An instance of every public class, and of what their methods return."""
    made = results()
    model, ensemble = made["comparison"].model, made["ensemble"]
    found = [*made.values(), *made["comparison"].methods, sl.Exact(), ensemble.scenario]
    found += [part for own in made.values() for part in (own.model, own.model.sites, own.model.kernel) if part]
    found += [
        sl.Contact(model.sites, model.kernel, birth=2),
        sl.Race(model, [sl.Euler(0.5)], 0.5, seed=1),
        sl.Study(model, start=0.5, until=1, replicates=2),
        sl.SweepStudy(model, over={"recovery": [1, 2]}, start=0.5, until=1),
        sl.read_survey(HERE / "scenarios/survey.csv"),
        ensemble.extinction_risk(),
        ensemble.spread(),
    ]
    return {type(value).__name__: value for value in found}


def flags(*command):
    program = [sys.executable, "-c", "from spinleap_app.cli import main; main()", *command, "--help"]
    return sorted(set(re.findall(r"--[a-z-]+", subprocess.check_output(program, text=True))))


def _summary(value):
    """Text as it is. Numbers as their shape and a sum that depends on their order."""
    array = np.asarray(value.toarray() if sparse.issparse(value) else value)
    if array.dtype.kind not in "biuf":
        return str(array.tolist())
    flat = np.nan_to_num(array.astype(float).ravel(), nan=-2, posinf=-1)
    return [*array.shape, float(flat @ np.sqrt(1 + np.arange(flat.size)))]


def _summaries(value, names, prefix=""):
    return {prefix + name: _summary(getattr(value, name)) for name in names if hasattr(value, name)}


def model_facts(model):
    names = [name for name in inspect.signature(type(model)).parameters if name not in ("sites", "kernel")]
    network = ["weights"] if isinstance(model.sites, sl.Network) else []
    facts = {"model": type(model).__name__, "kernel": repr(model.kernel)} | _summaries(model, names)
    return facts | _summaries(model.sites, [*_SITES, *network], "sites.")


def scenario_facts(scenario):
    names = "start", "until", "every", "seed", "coupling", "replicates", "keep_states", "keep_events"
    facts = model_facts(scenario.model) | _summaries(scenario, names) | {"methods": repr(list(scenario.methods))}
    return facts | {f"sweep.{name}": _summary(values) for name, values in scenario.sweep.items()}


def result_facts(result):
    data = result.to_xarray()
    facts = {"kind": type(result).__name__, "version": result.version} | _summaries(result, _ARRAYS.split())
    facts |= {f"data.{name}": _summary(data[name].values) for name in data.variables}
    return facts | (model_facts(result.model) if type(result.model).__name__ in sl.__all__ else {})


def downloaded_scenario(board):
    board.press("Share")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "download.toml")).write_bytes(board.download("Scenario (TOML)"))
        return sl.read_scenario(path)


def exact_picture_at(board, time):
    """How much of the exact run is on, after stepping to that time."""
    board.step_to(time)
    board.press("Share")
    heading, *_, last = board.download("Traces (CSV)").decode("utf-8-sig").splitlines()
    cells = zip(heading.split(","), last.split(","), strict=True)
    return next(float(cell) for name, cell in cells if "exact" in name.lower())


def assert_kept(found, expected):
    """More may be found than the release had."""
    for name, value in expected.items():
        assert found.get(name) == (pytest.approx(value, rel=1e-9) if isinstance(value, list) else value), name
