"""The scenario within a dataset: TOML in an attribute, with the arrays that it would list held as variables."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import xarray

from spinleap.models import Model
from spinleap.sites import Lattice, Sites
from spinleap.storage.kinds import MODEL_KINDS, Tables
from spinleap.storage.packed import plain
from spinleap.storage.python_model import PythonModel
from spinleap.storage.scenario import Scenario
from spinleap.storage.toml_text import format_toml, parse_toml

SAVED_MODEL_KINDS = MODEL_KINDS | {"python-model": PythonModel}


class _SavedScenario(Scenario):
    _model_kinds: ClassVar[Mapping[str, type[Model]]] = SAVED_MODEL_KINDS
    _is_typed = False


def site_dimensions(sites: Sites) -> tuple[str, ...]:
    return ("z", "y", "x")[-len(sites.shape) :] if isinstance(sites, Lattice) else ("site",)


def scenario_dataset(tables: Tables, sites: Sites) -> xarray.Dataset:
    """From the tables that `tables_of` gives."""
    own, dimensions = dict(tables["sites"]), site_dimensions(sites)
    tables, spacing = tables | {"sites": own}, own.get("spacing", 1)
    coordinates: dict[str, Any] = {
        name: np.arange(side) * spacing for name, side in zip(dimensions, sites.shape, strict=True)
    }
    variables: dict[str, Any] = {}
    if "labels" in own:
        coordinates["label"] = "site", np.array(own.pop("labels"), object)
    if "xy" in own:
        coordinates |= {name: ("site", column) for name, column in zip("xyz", own.pop("xy").T, strict=False)}
        coordinates["area"] = "site", own.pop("area")
    if "matrix" in own:
        variables["distance"] = ("site", "from_site"), own.pop("matrix")
    if "links" in own:
        source, target, *weight = own.pop("links").T
        variables["link_source"] = "link", source.astype(np.int32)
        variables["link_target"] = "link", target.astype(np.int32)
        variables["link_weight"] = "link", weight[0] if weight else np.ones(len(source))
    if np.ndim(tables["start"]):
        variables["initial"] = dimensions, tables.pop("start")
    return xarray.Dataset(variables, coordinates, {"scenario": format_toml(plain(tables))})


def scenario_in(data: xarray.Dataset) -> Scenario:
    tables = parse_toml(data.attrs["scenario"])
    own = tables["sites"]
    if own["kind"] == "points":
        own["xy"] = np.column_stack([data[name].values for name in "xyz" if name in data.variables])
        own["area"] = data["area"].values
    if own["kind"] == "distances":
        own["matrix"] = data["distance"].transpose("site", "from_site").values
    if own["kind"] == "network":
        own["links"] = np.column_stack([data[f"link_{name}"].values for name in ("source", "target", "weight")])
    if "label" in data.variables:
        own["labels"] = data["label"].values.tolist()
    if "start" not in tables:
        tables["start"] = data["initial"].values
    return _SavedScenario.from_tables(tables)
