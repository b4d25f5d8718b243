"""A result as a map for a GIS."""

from typing import Any

import numpy as np

from spinleap.core import checks
from spinleap.data.maps import writing
from spinleap.runs.results import Comparison, Run
from spinleap.sites import Sites
from spinleap.storage.writing import Name, require_writable, write_whole
from spinleap.studies.ensemble_result import Ensemble
from spinleap.theory.euler_error import EulerError
from spinleap.theory.mean_field import MeanField

__all__ = ["map_bytes", "to_map"]
_WRITERS = {".tif": writing.as_geotiff, ".tiff": writing.as_geotiff, ".gpkg": writing.as_geopackage}


def to_map(result: Any, path: Name, what: str | None = None) -> None:
    require_writable(path)
    values = _values(result, what)
    write_whole(path, map_bytes(result.model.sites, values, checks.path(path).suffix))


def map_bytes(sites: Sites, values: writing.Values, suffix: str) -> bytes:
    """A file with that suffix, which has a band or a column for each named array in the shape of the sites."""
    if suffix.lower() not in _WRITERS:
        raise ValueError(f"The name must end in .tif for GeoTIFF or .gpkg for GeoPackage, got {checks.shown(suffix)}.")
    return _WRITERS[suffix.lower()](sites, values)


def _values(result: Any, what: str | None) -> writing.Values:
    match result:
        case Run():
            what = checks.choice("what", "state" if what is None else what, ["state", "occupancy"])
            return {what: _of_run(result, what)}
        case Comparison():
            what = checks.choice("what", "state" if what is None else what, ["state", "occupancy"])
            others = {f"{number} {run.method}": _of_run(run, what) for number, run in enumerate(result.runs, 1)}
            return {"exact": _of_run(result.exact, what)} | others
        case Ensemble():
            name, last = "occupancy", result.on_counts[-1] / len(result)
        case MeanField():
            name, last = "occupancy", result.states[-1]
        case EulerError():
            name, last = "error", result.states[-1]
        case _:
            raise ValueError(f"A {type(result).__name__} has no value for each site. Map an ensemble or a forecast.")
    return {checks.choice("what", name if what is None else what, [name]): last}


def _of_run(run: Run, what: str) -> Any:
    if what == "state":
        return run.final
    if run.states is None:
        raise ValueError("A run's occupancy is the share of its records in which a site is on. Give keep_states=True.")
    return np.mean(run.states, axis=0)
