"""Where a raster's cells lie, and moving values from one such grid to another."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core.arrays import Doubles
from spinleap.core.georeference import Georeference
from spinleap.data.maps import projection
from spinleap.data.maps.extra import library
from spinleap.sites import Lattice, Points, Sites

_SQUARE_WITHIN = 1e-3
_ANY_PLANE = "EPSG:3857"  # for both sides of a warp, where the system is unknown


class Grid(NamedTuple):
    shape: tuple[int, ...]
    transform: tuple[float, ...]  # as in `Georeference`
    crs: Any = None

    def places(self, rows: ArrayLike, columns: ArrayLike) -> Doubles:
        """A row of x and y for each. Whole rows and columns give the corners of cells."""
        matrix = np.reshape(self.transform, (2, 3))
        return np.asarray(np.column_stack([np.ravel(columns), np.ravel(rows)]) @ matrix[:, :2].T + matrix[:, 2])

    def sample(self) -> Doubles:
        """Places all over it, edges included."""
        return self.places(*np.meshgrid(*(np.linspace(0, side, 33) for side in self.shape)))

    @property
    def sides(self) -> tuple[float, float]:
        """A cell's width and height."""
        a, b, _, d, e, _ = self.transform
        return math.hypot(a, d), math.hypot(b, e)

    @property
    def is_square(self) -> bool:
        return math.isclose(*self.sides, rel_tol=_SQUARE_WITHIN)

    @property
    def is_rotated(self) -> bool:
        return max(abs(self.transform[1]), abs(self.transform[3])) > 1e-9 * max(self.sides)

    def coarsened(self, factor: int) -> tuple["Grid", list[range]]:
        """With cells `factor` times as wide; and the rows and columns that lie in the middle of those."""
        kept = [range(min(factor // 2, side - 1), side, factor) for side in self.shape]
        a, b, c, d, e, f = self.transform
        return Grid(tuple(map(len, kept)), (a * factor, b * factor, c, d * factor, e * factor, f), self.crs), kept

    def squared(self, plane: Any = None) -> "Grid":
        """The grid of square cells, with north up, that covers it, on its own plane or on another.

        The new cells are as wide as the shorter side of the old, so that none of those is lost.
        """
        if plane is None and self.is_square and not self.is_rotated and self.transform[0] > 0 > self.transform[4]:
            return self
        row, column = np.divide(self.shape, 2)
        cell, places = self.places([row, row + 1, row], [column, column, column + 1]), self.sample()
        if plane is not None:
            cell, places = (projection.transformed(own, self.crs, plane) for own in (cell, places))
        spacing = float(f"{np.linalg.norm(cell[1:] - cell[0], axis=1).min():.9g}")
        (west, south), (east, north) = places.min(axis=0), places.max(axis=0)
        shape = tuple(max(1, math.ceil(length / spacing - 0.01)) for length in (north - south, east - west))
        return Grid(shape, (spacing, 0, west, 0, -spacing, north), self.crs if plane is None else plane)


def grid_of(sites: Lattice) -> Grid:
    if len(sites.shape) != 2:
        raise ValueError(f"A map needs a lattice in 2-D, got shape {sites.shape}. Use save or to_csv.")
    place, side = sites.georeference or Georeference(), sites.spacing
    transform = place.transform or (side, 0, 0, 0, -side, side * sites.shape[0])
    return Grid(sites.shape, transform, projection.system(place.crs) if place.crs else None)


def places_of(sites: Sites) -> Doubles | None:
    """A row of x and y for each site, if they lie on a plane."""
    if isinstance(sites, Lattice):
        rows, columns = np.divmod(sites.flat_indices(np.arange(sites.size)), sites.shape[-1])
        return grid_of(sites).places(rows + 0.5, columns + 0.5)
    return sites.xy[:, :2] if isinstance(sites, Points) and sites.xy.shape[1] > 1 else None


def resampled(values: NDArray[np.floating], source: Grid, target: Grid) -> NDArray[Any]:
    """Each cell of the target takes the value under its centre, or NaN. There may be bands on a first axis."""
    if source == target:
        return values
    rasterio, warp = library("rasterio"), library("rasterio.warp")
    moved = np.full((*values.shape[:-2], *target.shape), np.nan, values.dtype)
    warp.reproject(
        values,
        moved,
        src_transform=rasterio.Affine(*source.transform),
        src_crs=source.crs or _ANY_PLANE,
        src_nodata=np.nan,
        dst_transform=rasterio.Affine(*target.transform),
        dst_crs=target.crs or _ANY_PLANE,
        dst_nodata=np.nan,
    )
    return moved
