"""A result as a CSV table, with a row for each time, site, replicate or event."""

import codecs
import contextlib
import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray

from spinleap.core import checks
from spinleap.data.maps import projection
from spinleap.data.maps.grid import places_of
from spinleap.data.spreadsheet import as_text
from spinleap.runs.results import Result
from spinleap.sites import Lattice, Sites
from spinleap.storage.dataset_scenario import site_dimensions
from spinleap.storage.writing import Name, write_whole

__all__ = ["csv_bytes"]

By = str | Sequence[str] | None
Table = tuple[dict[str, int], dict[str, Any]]
ROWS = ("time", "site", "replicate", "event")
_ROWS_AT_ONCE = 20_000
_REMEDIES = {
    "replicate": "Only an ensemble or a sweep has replicates.",
    "event": "Events are kept by simulate and compare, with keep_events.",
    "site": "States at each time are kept with keep_states, and a sweep keeps nothing by site.",
}


def export(result: Result, path: Name, by: By = None) -> None:
    write_whole(path, _pieces(*_table(result, by)))


def csv_bytes(result: Result, by: By = None) -> bytes:
    """What `to_csv` writes."""
    return b"".join(_pieces(*_table(result, by)))


def _table(result: Any, by: By) -> Table:
    """The dimensions that the rows run over, with their sizes, and the columns as xarray variables."""
    data, swept = result.to_xarray(), getattr(result, "parameters", ())
    words = ([] if swept else ["time"]) if by is None else by if isinstance(by, list | tuple) else [by]
    words = list(dict.fromkeys(checks.choice("by", word, ROWS) for word in words))
    if data.sizes.get("method") == 0:
        data = data.drop_dims("method")
    asked = [name for word in words for name in (site_dimensions(result.model.sites) if word == "site" else [word])]
    # Methods and swept parameters always have rows of their own, but each event belongs to one run.
    dimensions = [*swept, *(["method"] if "method" in data.dims and words != ["event"] else []), *asked]
    values = [name for name, array in data.items() if set(asked) <= set(array.dims) <= set(dimensions)]
    if not set(values) - {"initial"} or not dimensions:
        remedy = next((text for word, text in _REMEDIES.items() if word in words), "")
        raise ValueError(f"This {type(result).__name__} has nothing by {' and '.join(words) or 'no axis'}. {remedy}")
    places = [name for name, array in data.coords.items() if set(array.dims) <= set(dimensions)]
    columns = {name: data.variables[name] for name in [*(own for own in dimensions if own in places), *places, *values]}
    if "time" in columns:  # 0.3, and not 0.30000000000000004
        columns["time"] = xarray.Variable("time", [float(f"{time:.15g}") for time in result.times])
    if words == ["event"]:
        if "label" in data.coords:
            columns["label"] = data.variables["label"][data.variables["event_site"]]
        columns["event_source"] = columns.pop("event_source")  # last, so that the others keep their places
    sizes = {name: data.sizes[name] for name in dimensions}
    return _in_the_maps_terms(sizes, columns, result.model.sites) if "site" in words else (sizes, columns)


def _in_the_maps_terms(sizes: dict[str, int], columns: dict[str, Any], sites: Sites) -> Table:
    """With no rows for cells that are no sites, and with the places that the sites have in their own file."""
    if isinstance(sites, Lattice) and (sites.mask is not None or sites.georeference):
        cells = np.unravel_index(sites.flat_indices(np.arange(sites.size)), sites.shape)
        places = {name: xarray.Variable("site", own) for name, own in zip(site_dimensions(sites), cells, strict=True)}
        columns = {name: own.isel(places, missing_dims="ignore") for name, own in columns.items()}
        sizes = {"site" if name in places else name: sites.size if name in places else n for name, n in sizes.items()}
    if (place := getattr(sites, "georeference", None)) and (xy := places_of(sites)) is not None:
        with contextlib.suppress(ValueError):  # projecting back needs the maps extra
            in_file = projection.moved(xy, place.crs, place.file_crs or place.crs)
            # Points keep the x and y that their distances are measured in.
            names = "xy" if isinstance(sites, Lattice) else () if in_file is xy else ("map_x", "map_y")
            columns |= {name: xarray.Variable("site", own) for name, own in zip(names, in_file.T, strict=False)}
    return sizes, columns


def _pieces(sizes: dict[str, int], columns: dict[str, Any]) -> Iterator[bytes]:
    arrays = [(variable.dims, variable.values) for variable in columns.values()]
    # Without this mark, Excel reads UTF-8 as a local code page.
    if any(values.dtype.kind in "OU" and not "".join(values).isascii() for _, values in arrays):
        yield codecs.BOM_UTF8
    yield csv_lines([columns])
    count = math.prod(sizes.values())
    for first in range(0, count, _ROWS_AT_ONCE):
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, count))
        place: dict[str, Any] = dict(zip(sizes, np.unravel_index(rows, tuple(sizes.values())), strict=True))
        cells = [csv_cells(values[tuple(place[name] for name in dimensions)]) for dimensions, values in arrays]
        yield csv_lines(zip(*cells, strict=True))


def csv_cells(values: Any) -> Iterable[object]:
    if values.dtype.kind in "OU":
        return map(as_text, values.tolist())
    numbers = (values.view(np.uint8) if values.dtype == np.bool_ else values).tolist()
    return (None if math.isnan(number) else number for number in numbers)


def csv_lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode(errors="replace")
