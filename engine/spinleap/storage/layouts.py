"""How each kind of result lies in a dataset. These names are the format of saved runs: add, but never change."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray

from spinleap.fitting import Fit
from spinleap.methods import Exact, Method
from spinleap.runs.events import EVENT, as_events
from spinleap.runs.results import Comparison, Lane, Run
from spinleap.storage.dataset_scenario import site_dimensions
from spinleap.storage.fit_layout import fit_keys, read_fit, write_fit
from spinleap.storage.scenario import Scenario
from spinleap.studies.ensemble_result import Ensemble
from spinleap.studies.sweep import Sweep
from spinleap.theory.euler_error import EulerError
from spinleap.theory.mean_field import MeanField

Variables = dict[str, Any]  # each as xarray takes it: (dimensions, values)
_DRAW = "draws_of_"
_EVENT_FIELDS = ("time", "site", "state", "source")


class FileLayout(NamedTuple):
    result: type
    keys: Callable[[Any], dict[str, Any]]
    """The arguments of `tables_of` that describe it, but for the model, the start and the times."""
    write: Callable[[Any], xarray.Dataset]
    read: Callable[[xarray.Dataset, Scenario], Any]


def _array(data: xarray.Dataset, name: str, *dimensions: str) -> Any:
    return data[name].transpose(*dimensions).values


def _set_up(data: xarray.Dataset, scenario: Scenario) -> dict[str, Any]:
    """The fields that every kind of run has."""
    given = {name: getattr(scenario, name) for name in ("model", "start", "every", "changes")}
    return given | {"seed": int(data.attrs["seed"]), "times": data["time"].values}


def _run_keys(run: Run) -> dict[str, Any]:
    keys = {"methods": run.method, **run.arguments}
    return keys if run.lane is None else keys | {"methods": run.lane.methods, "coupling": run.lane.coupling}


def _run_variables(run: Run) -> Variables:
    sites = site_dimensions(run.model.sites)
    return {
        "density": (("time",), run.density),
        "final": (sites, run.final),
        "absorbed_at": ((), math.inf if run.absorbed_at is None else run.absorbed_at),
        "clamped": ((), run.clamped),
    } | ({} if run.states is None else {"states": (("time", *sites), run.states)})


def _event_variables(events: Any) -> Variables:
    return {f"event_{name}": ("event", events[name]) for name in _EVENT_FIELDS}


def _write_run(run: Run) -> xarray.Dataset:
    events = {} if run.events is None else _event_variables(run.events)
    return xarray.Dataset(_run_variables(run) | events, attrs={} if run.lane is None else {"run": run.lane.number})


def _events_in(data: xarray.Dataset, run: int | None = None) -> Any:
    own = slice(None) if run is None else data["event_run"].values == run
    events = np.empty(len(data["event_time"].values[own]), EVENT)
    for name in _EVENT_FIELDS:
        events[name] = data[f"event_{name}"].values[own] if f"event_{name}" in data else -1
    return as_events(events)


def _run_in(data: xarray.Dataset, scenario: Scenario, method: Method, events: Any, prefix: str = "") -> Run:
    sites, absorbed_at = site_dimensions(scenario.model.sites), float(data[f"{prefix}absorbed_at"])
    return Run(
        **_set_up(data, scenario),
        method=method,
        density=_array(data, f"{prefix}density", "time"),
        final=_array(data, f"{prefix}final", *sites),
        states=_array(data, f"{prefix}states", "time", *sites) if scenario.keep_states else None,
        absorbed_at=None if absorbed_at == math.inf else absorbed_at,
        clamped=int(data[f"{prefix}clamped"]),
        events=events,
    )


def _read_run(data: xarray.Dataset, scenario: Scenario) -> Run:
    run = _run_in(data, scenario, scenario.method, _events_in(data) if scenario.keep_events else None)
    if not scenario.compares:
        return run
    lane = Lane(scenario.coupling, scenario.methods, int(data.attrs["run"]))
    return replace(run, method=(Exact(), *lane.methods)[lane.number], lane=lane)


def _method_names(methods: tuple[Method, ...]) -> Any:
    names, seen = [], Counter[Method]()
    for method in methods:
        seen[method] += 1
        names.append(f"{method} {seen[method]}" if seen[method] > 1 else str(method))
    return np.array(names, object)


def _write_comparison(race: Comparison) -> xarray.Dataset:
    variables, others = {}, [_run_variables(run) for run in race.runs]
    for name, (dimensions, exact) in _run_variables(race.exact).items():
        stacked = np.array([own[name][1] for own in others], np.asarray(exact).dtype)
        variables[f"exact_{name}"] = dimensions, exact
        variables[name] = ("method", *dimensions), stacked.reshape(len(others), *np.shape(exact))
    variables |= {name: (("method", "time"), getattr(race, name)) for name in ("error", "max_error", "bias")}
    if events := [run.events for run in (race.exact, *race.runs) if run.events is not None]:
        variables["event_run"] = "event", np.repeat(np.arange(len(events), dtype=np.int32), list(map(len, events)))
        variables |= _event_variables(np.concatenate(events))
    return xarray.Dataset(variables, {"method": _method_names(race.methods)})


def _read_comparison(data: xarray.Dataset, scenario: Scenario) -> Comparison:
    events = [_events_in(data, run) if scenario.keep_events else None for run in range(1 + len(scenario.methods))]
    runs = (_run_in(data.isel(method=k), scenario, method, events[1 + k]) for k, method in enumerate(scenario.methods))
    errors = (_array(data, name, "method", "time") for name in ("error", "max_error"))
    return Comparison(_run_in(data, scenario, Exact(), events[0], "exact_"), tuple(runs), scenario.coupling, *errors)


def _ensemble_keys(study: Ensemble) -> dict[str, Any]:
    return {"methods": study.method, "seed": study.seed, "replicates": study.replicates}


def _write_ensemble(study: Ensemble) -> xarray.Dataset:
    by_site = ("time", *site_dimensions(study.model.sites))
    variables: Variables = {
        "density": (("replicate", "time"), study.density),
        "extinction_time": ("replicate", study.extinction_times),
        "absorbed_at": ("replicate", study.absorbed_at),
        "clamped": ((), study.clamped),
        "final_density": ("replicate", study.density[:, -1]),
        "occupancy": (by_site, occupancy := study.occupancy),
        "final_occupancy": (by_site[1:], occupancy[-1]),
    }
    for name, line, (low, high) in [
        ("mean_density", study.mean, study.confidence_band()),
        ("survival", study.survival, study.survival_band()),
    ]:
        variables |= {name: ("time", line), f"{name}_low": ("time", low), f"{name}_high": ("time", high)}
    variables |= {_DRAW + name: ("draw", values) for name, values in study.draws.items()}
    return xarray.Dataset(variables, {"replicate": study.indices, "seeds": ("replicate", study.seeds)})


def _read_ensemble(data: xarray.Dataset, scenario: Scenario) -> Ensemble:
    indices = data["replicate"].values
    occupancy = _array(data, "occupancy", "time", *site_dimensions(scenario.model.sites))
    return Ensemble(
        **_set_up(data, scenario),
        method=scenario.method,
        replicates=scenario.replicates or 1,
        indices=indices,
        density=_array(data, "density", "replicate", "time"),
        absorbed_at=_array(data, "absorbed_at", "replicate"),
        on_counts=np.rint(occupancy * len(indices)).astype(np.int32),
        clamped=int(data["clamped"]),
        draws={name.removeprefix(_DRAW): own.values for name, own in data.items() if name.startswith(_DRAW)},
    )


def _sweep_keys(sweep: Sweep) -> dict[str, Any]:
    over = {name: sweep[name].values.tolist() for name in sweep.parameters}
    return {"methods": sweep.method, "seed": sweep.seed, "replicates": sweep.data.sizes["replicate"], "sweep": over}


def _write_sweep(sweep: Sweep) -> xarray.Dataset:
    return sweep.data.assign(mean_density=sweep["density"].mean("replicate"))


def _read_sweep(data: xarray.Dataset, scenario: Scenario) -> Sweep:
    names = [name for name, array in data.items() if set(scenario.sweep) <= set(array.dims) and name != "mean_density"]
    own = data[names].transpose(*scenario.sweep, "replicate", "time", ...).drop_attrs()
    return Sweep(**_set_up(data, scenario), method=scenario.method, data=own)


def _solution(kind: type[MeanField] | type[EulerError], line: str) -> FileLayout:
    """Of an equation. `line` names its mean over the sites."""

    def write(solved: Any) -> xarray.Dataset:
        sites = site_dimensions(solved.model.sites)
        states = {"states": (("time", *sites), solved.states), "final": (sites, solved.states[-1])}
        return xarray.Dataset({line: ("time", getattr(solved, line)), **states})

    def read(data: xarray.Dataset, scenario: Scenario) -> Any:
        states = _array(data, "states", "time", *site_dimensions(scenario.model.sites))
        set_up = scenario.model, scenario.start, scenario.every, scenario.changes
        return kind(data["time"].values, _array(data, line, "time"), states, *set_up)

    return FileLayout(kind, lambda solved: {"methods": Exact()}, write, read)


LAYOUTS = {
    "run": FileLayout(Run, _run_keys, _write_run, _read_run),
    "comparison": FileLayout(Comparison, lambda race: _run_keys(race.exact), _write_comparison, _read_comparison),
    "ensemble": FileLayout(Ensemble, _ensemble_keys, _write_ensemble, _read_ensemble),
    "sweep": FileLayout(Sweep, _sweep_keys, _write_sweep, _read_sweep),
    "mean-field": _solution(MeanField, "density"),
    "euler-error": _solution(EulerError, "mean"),
    "fit": FileLayout(Fit, fit_keys, write_fit, read_fit),
}
