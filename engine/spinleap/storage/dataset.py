"""A result as an xarray dataset that holds all that is needed to make it again, and the way back."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray

from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.results import Result
from spinleap.storage.dataset_scenario import SAVED_MODEL_KINDS, scenario_dataset, scenario_in, site_dimensions
from spinleap.storage.kinds import MODEL_KINDS, Tables
from spinleap.storage.layouts import LAYOUTS
from spinleap.storage.python_model import PythonModel
from spinleap.storage.scenario import Scenario
from spinleap.storage.scenario_tables import tables_of
from spinleap.studies.ensemble_result import Ensemble

FORMAT = 1


def _kind(result: Result) -> str:
    return next(kind for kind, layout in LAYOUTS.items() if isinstance(result, layout.result))


def _tables(result: Any, model: Model, kinds: dict[str, type[Model]]) -> Tables:
    keys = {
        "start": result.start,
        **arguments.timing_of(result.times, result.every),
        "changes": getattr(result, "changes", ()),
    }
    return tables_of(model, kinds=kinds, **keys | LAYOUTS[_kind(result)].keys(result))


def scenario_of(result: Any) -> Scenario:
    if isinstance(result, Ensemble) and result.draws:
        raise ValueError("A scenario cannot describe replicates whose parameters differ. Use replay(k) for one.")
    return Scenario.from_tables(_tables(result, result.model, MODEL_KINDS))


def dataset_of(result: Any) -> xarray.Dataset:
    kind, model = _kind(result), result.model
    is_data = type(model) in MODEL_KINDS.values() and model.is_data
    tables = _tables(result, model if is_data else PythonModel.of(model), SAVED_MODEL_KINDS)
    own, described = LAYOUTS[kind].write(result), scenario_dataset(tables, model.sites)
    data = own.assign_coords(time=result.times, **described.coords).assign(described.data_vars)
    data.attrs = {"spinleap_format": FORMAT, "spinleap_version": result.version, "result": kind}
    if (seed := tables.get("seed")) is not None:
        data.attrs["seed"] = seed if seed < 2**63 else str(seed)
    return data.assign_attrs(own.attrs | described.attrs)


def result_in(data: xarray.Dataset, model: Model | None = None) -> Result:
    """A dataset that is not as `dataset_of` left it may raise any kind of error."""
    scenario = scenario_in(data)
    _require_whole(data, scenario)
    if model is not None:
        scenario = replace(scenario, model=_matching(model, scenario.model))
    result: Result = LAYOUTS[data.attrs["result"]].read(data, scenario)
    result._credit(str(data.attrs["spinleap_version"]))
    return result


def _require_whole(data: xarray.Dataset, scenario: Scenario) -> None:
    """A part that was picked out with xarray keeps the attributes of the whole, which no longer describe it."""
    sites, times = scenario.model.sites, scenario.record_times
    sizes = dict(zip(site_dimensions(sites), sites.shape, strict=True))
    sizes |= {"method": len(scenario.methods)} if "method" in data.variables else {}
    sizes |= {"replicate": scenario.replicates or 1} if scenario.sweep else {}
    changed = [name for name, size in sizes.items() if data.sizes.get(name) != size]
    axes: dict[str, Any] = {"time": times, **scenario.sweep}
    changed += [name for name, values in axes.items() if not np.array_equal(data[name].values, values)]
    # An ensemble may be unfinished, but its occupancy must be that of the replicates which it holds.
    if "occupancy" in data and not np.allclose(data["density"].mean("replicate"), data["mean_density"], 1e-9, 0):
        changed.append("replicate")
    if changed:
        raise ValueError(f"its {changed[0]} axis does not fit its scenario")


class OtherModelError(ValueError):
    """The model that was given is not the one that was saved."""


def _matching(model: Model, saved: Model) -> Model:
    if (PythonModel.of(model) if isinstance(saved, PythonModel) else model) != saved:
        raise OtherModelError(f"model must be the one that was saved, {saved!r}, got {model!r}.")
    return model
