"""GeoTIFF, read and written in memory, by that driver alone."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.data.maps import projection
from spinleap.data.maps.extra import library
from spinleap.data.maps.grid import Grid

_NO_OTHER_FILES = {"GDAL_PAM_ENABLED": "NO", "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR"}
_LARGEST_BLOCK = 2**30  # bytes; GDAL unpacks a tile or a strip whole


class GeoTiff:
    """One band of an open file. `grid.transform` is empty if the file does not say where it lies."""

    def __init__(self, dataset: Any, band: int | None, notes: list[str]) -> None:
        self._dataset, self._band = dataset, 1 if band is None else checks.whole("band", band, minimum=1)
        self.band_count: int = dataset.count
        if self._band > dataset.count:
            raise ValueError(f"band must be from 1 to {dataset.count}, got {band}.")
        colours = [colour.name for colour in dataset.colorinterp if colour.name != "alpha"]
        if band is None and len(colours) > 1:
            kind = "is a colour picture, with" if colours[0] == "red" else "has"
            notes.append(f"It {kind} {len(colours)} bands, and the first was read. Choose another with band=.")
        if dataset.dtypes[0].startswith("complex"):
            raise ValueError("Its values are complex numbers. Save their size or their real part in a GIS.")
        if math.prod(dataset.block_shapes[0]) * dataset.count * np.dtype(dataset.dtypes[0]).itemsize > _LARGEST_BLOCK:
            raise ValueError("It is stored in blocks of over a gigabyte. Save one band of it, in tiles, in a GIS.")
        transform = () if dataset.transform.is_identity else tuple(dataset.transform)[:6]
        self.grid = Grid(dataset.shape, transform, projection.system(dataset.crs.to_wkt()) if dataset.crs else None)

    def read(self, rows: range, columns: range) -> Doubles:
        if rows.step == 1:
            values = self._read_window(None)
        else:  # row by row: asked for fewer cells, GDAL would seek overviews, which may lie in another file
            values, kept = np.empty((len(rows), len(columns))), slice(columns.start, None, columns.step)
            for index, row in enumerate(rows):
                values[index] = self._read_window(((row, row + 1), (0, self._dataset.width)))[0, kept]
        scale, offset = linear = self._dataset.scales[self._band - 1], self._dataset.offsets[self._band - 1]
        values *= scale
        values += offset
        # Whole numbers on a scale of 0.1 stand for tenths, but in binary 3 × 0.1 is not 0.3.
        digits = [count for count in range(10) if np.allclose(np.round(linear, count), linear, rtol=1e-7, atol=0)]
        return values.round(digits[0]) if digits and digits[0] and "int" in self._dataset.dtypes[0] else values

    def _read_window(self, window: Any) -> Doubles:
        stored = self._dataset.read(self._band, window=window, masked=True)
        return np.asarray(stored.astype(np.float64).filled(np.nan))


@contextmanager
def _memory_file(data: bytes | None = None) -> Iterator[Any]:
    rasterio = library("rasterio")
    with warnings.catch_warnings(), rasterio.Env(**_NO_OTHER_FILES), rasterio.MemoryFile(data) as file:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield file


@contextmanager
def opened(data: bytes, band: int | None, notes: list[str]) -> Iterator[GeoTiff]:
    errors = library("rasterio.errors")
    try:
        with _memory_file(data) as file, file.open(driver="GTiff") as dataset:
            yield GeoTiff(dataset, band, notes)
    except (errors.RasterioError, errors.CRSError) as error:
        cause = str(error.__cause__ or error).rpartition(".tif")[2].strip(":,. ")
        raise ValueError(f"The TIFF is damaged or cut short ({cause[:200]}). Copy or export it again.") from None


def encode(bands: NDArray[np.floating], names: Sequence[str], grid: Grid, are_states: bool) -> bytes:
    """States are stored as bytes, with 255 in place of NaN."""
    values = np.nan_to_num(bands, nan=255).astype(np.uint8) if are_states else bands
    with _memory_file() as file:
        with file.open(
            driver="GTiff",
            count=len(values),
            height=grid.shape[0],
            width=grid.shape[1],
            dtype=values.dtype,
            nodata=255 if are_states else np.nan,
            transform=library("rasterio").Affine(*grid.transform),
            crs=grid.crs and grid.crs.to_wkt(),
            compress="deflate",
            photometric="minisblack",  # or three bands of bytes would be taken for colours
        ) as dataset:
            dataset.write(values)
            dataset.descriptions = names
        return bytes(file.read())
