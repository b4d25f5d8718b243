"""From a raster's file to a `Map` of square cells with north up."""

import contextlib
import math
import os
import re
import warnings
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.core.georeference import Georeference
from spinleap.data.map_formats import COMPANION_SUFFIXES, RASTER_SUFFIXES, map_format, map_kind
from spinleap.data.maps import geotiff, projection
from spinleap.data.maps.archives import LayerChoice, unzip
from spinleap.data.maps.ascii_grid import AsciiGrid
from spinleap.data.maps.grid import Grid, resampled, stand_ins
from spinleap.data.maps.map import Map
from spinleap.data.report import naming
from spinleap.data.sources import MAX_FILE_BYTES, opened
from spinleap.sites import MAX_LATTICE_SITES

_MOST_COARSENING = 16  # reading takes time for each of the file's cells, however few are kept
_BYTES_PER_CELL, _BYTES_PER_MOVED_CELL = 24, 72
_USUAL_FILLERS = 255, 9999, 32767, 65535, 2**31 - 1, 2**32 - 1, -9999, -32767, -32768, -(2**31)


class TooManyCells(ValueError):
    """A raster is past the limit. It would fit if it were read with `coarsen`."""

    def __init__(self, message: str, coarsen: int = 1) -> None:
        super().__init__(message)
        self.coarsen = coarsen


def read_map(
    path: str | os.PathLike[str] | IO[bytes], *, band: int | None = None, coarsen: int = 1, crs: str | None = None
) -> Map:
    """Read a GeoTIFF or an ASCII grid. A map in degrees is projected to kilometres.

    Args:
        path: The file, by its name or open. It may be zipped or gzipped. A .prj or .tfw file beside it is read too.
        band: Which band of a GeoTIFF to read, counting from 1.
        coarsen: Make cells this many times as wide. Each takes the value at its middle.
        crs: The coordinate system, such as "EPSG:27700", in place of any that the file names.

    Returns:
        A `Map`. Each guess or change that was needed comes as a warning, and is in its `notes`.

    Example:
        >>> sites = read_map("land_cover.tif").lattice(habitat=[41, 42])  # doctest: +SKIP
    """
    source = opened(path)
    with naming(source.name):
        found = parse_map(source.data, band=band, coarsen=coarsen, crs=crs, companions=source.companions)
    for note in (*source.notes, *found.notes):
        warnings.warn(note, stacklevel=2)
    return found


def parse_map(
    data: bytes,
    *,
    most_cells: int = MAX_LATTICE_SITES,
    most_bytes: int = MAX_FILE_BYTES,
    band: int | None = None,
    coarsen: int = 1,
    crs: str | None = None,
    companions: Mapping[str, bytes] | None = None,
) -> Map:
    """As `read_map`, from bytes and with no warnings. `companions` are the files beside it, by suffix."""
    coarsen, notes = checks.whole("coarsen", coarsen, minimum=1), list[str]()
    if map_format(data) == "zip" and map_kind(data) == "raster":
        data, companions = unzip(data, RASTER_SUFFIXES, COMPANION_SUFFIXES, LayerChoice(), most_bytes)
    with _opened(data, band, notes) as raster:
        whole = _placed(raster.grid, companions or {}, crs, notes)
        plane = whole.crs and projection.flat_map(whole.crs, whole.sample(), notes)
        _require_few_cells(whole, plane, coarsen, most_cells)
        source, kept = whole.coarsened(coarsen)
        values = raster.read(*kept)
    values[np.isinf(values)] = np.nan
    notes += _doubt_about_fillers(values)
    grid = source.squared(plane)
    if plane is None and (source.is_rotated or not source.is_square):
        fault = "rotated" if source.is_rotated else "{:g} by {:g}".format(*source.sides)
        notes.append(f"Its cells are {fault}, so it was put on a grid of upright squares of {grid.sides[0]:g}.")
    found = Map(resampled(values, source, grid), _georeference(source, grid), tuple(notes), raster.band_count)
    if grid != source:
        gaps = np.flatnonzero((stand_ins(source, grid) < 0) & ~np.isnan(values.ravel()))
        vars(found).update(_gaps=gaps, _gap_values=values.ravel()[gaps])
    return found


def _opened(data: bytes, band: int | None, notes: list[str]) -> contextlib.AbstractContextManager[Any]:
    if (name := map_format(data)) == "GeoTIFF":
        return geotiff.opened(data, band, notes)
    if name == "ASCII grid":
        if band not in (None, 1):
            raise ValueError(f"An ASCII grid has one band, so band must be 1, got {checks.shown(band)}.")
        return contextlib.nullcontext(AsciiGrid(data))
    if map_kind(data) == "layer":
        raise ValueError("This holds points or polygons, and is no raster. Read it with read_sites.")
    raise ValueError("This is no GeoTIFF, nor an ASCII grid that begins with ncols and nrows. Export it as GeoTIFF.")


def _placed(grid: Grid, companions: Mapping[str, bytes], crs: str | None, notes: list[str]) -> Grid:
    """With what the file itself does not say of its place."""
    own = projection.system(crs) if crs else grid.crs or projection.system_in(companions.get(".prj"), notes)
    transform = grid.transform or (_world_file(companions[".tfw"]) if ".tfw" in companions else ())
    for suffix, telling in (".msk", rb""), (".aux.xml", rb"<(NoDataValue|GeoTransform|SRS|GCPList|Scale|Offset)\b"):
        if suffix in companions and re.search(telling, companions[suffix]):
            notes.append(
                f"The {suffix} file beside it was not read, though it may say where the map lies or has no data. "
                "Export the map as a GeoTIFF that holds these itself, as gdal_translate does."
            )
    if not transform:
        notes.append("It does not say where it lies, so its cells were taken as squares of 1, with north at the top.")
        return Grid(grid.shape, (1, 0, 0, 0, -1, grid.shape[0]))
    if not np.isfinite(transform).all() or transform[0] * transform[4] == transform[1] * transform[3]:
        raise ValueError("Its cells have no size. Give it an extent in a GIS, and export it again.")
    grid = Grid(grid.shape, transform, own)
    if own is None and max(grid.sides) < 1:
        notes += projection.doubt_about_degrees(grid.sample())
    return grid


def _world_file(data: bytes) -> tuple[float, ...]:
    try:
        a, d, b, e, x, y = map(float, data.decode("utf-8-sig").replace(",", ".").split())
    except ValueError:
        raise ValueError("The .tfw file beside it must hold six numbers. Mend it, or take it away.") from None
    return a, b, x - (a + b) / 2, d, e, y - (d + e) / 2  # it gives the centre of the first cell


def _require_few_cells(grid: Grid, plane: Any, coarsen: int, most: int) -> None:
    def cells(factor: int) -> int:
        source = grid.coarsened(factor)[0]
        return max(math.prod(source.shape), math.prod(source.squared(plane).shape))

    size = "It has {:,} × {:,} cells".format(*grid.shape)
    if math.prod(grid.shape) > most * _MOST_COARSENING**2 or cells(max(coarsen, 4 * _MOST_COARSENING)) > most:
        raise ValueError(f"{size}, and the limit is {most:,}. Crop or coarsen it in a GIS.")
    if (count := cells(coarsen)) > most:
        least = next(factor for factor in range(coarsen, 4 * _MOST_COARSENING + 1) if cells(factor) <= most)
        size += "" if count == math.prod(grid.shape) else f", which make {count:,} squares"
        raise TooManyCells(f"{size}, and the limit is {most:,}. Crop it, or read it with coarsen={least}.", least)
    each = _BYTES_PER_CELL if grid.squared(plane) == grid else _BYTES_PER_MOVED_CELL
    checks.require_memory("Reading it", count * each, "Crop it, or read it with a larger coarsen.")


def _doubt_about_fillers(values: Doubles) -> list[str]:
    """A note, if the largest or the least value looks like a mark for no data that the file does not declare."""
    notes = []
    for end in np.fmax.reduce(values, axis=None), np.fmin.reduce(values, axis=None):
        if end in _USUAL_FILLERS or abs(end) > 1e30:
            others = abs(values[(values != end) & ~np.isnan(values)])
            if 0 < others.max(initial=0) < abs(end) / 2:
                remedy = " If it does, name the habitat's values." * bool(end > 0)
                notes.append(f"{end:g} may stand for no data, but the file does not say so.{remedy}")
    return notes


def _georeference(source: Grid, grid: Grid) -> Georeference:
    crs, file_crs = (projection.text_of(own.crs) if own.crs else "" for own in (grid, source))
    unit = projection.unit_of(grid.crs) if grid.crs else ""
    if grid == source:
        return Georeference(crs, unit, grid.transform)
    return Georeference(crs, unit, grid.transform, file_crs, source.transform, source.shape)
