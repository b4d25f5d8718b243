"""Where a raster's cells lie, and moving values from one such grid to another."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from spinleap.core.arrays import Doubles, Integers
from spinleap.core.georeference import Georeference
from spinleap.data.maps import projection
from spinleap.data.maps.extra import library
from spinleap.sites import Lattice, Points, Sites

_SQUARE_WITHIN = 1e-3
_NEARER_BY = 20  # a place is a site's, perhaps rounded, if it is so many times nearer to it than to any other
_ANY_PLANE = "EPSG:3857"  # for both sides of a warp, where the system is unknown


class Grid(NamedTuple):
    shape: tuple[int, ...]
    transform: tuple[float, ...]  # as in `Georeference`
    crs: Any = None

    def places(self, rows: ArrayLike, columns: ArrayLike) -> Doubles:
        """A row of x and y for each. Whole rows and columns give the corners of cells."""
        matrix = np.reshape(self.transform, (2, 3))
        return np.asarray(np.column_stack([np.ravel(columns), np.ravel(rows)]) @ matrix[:, :2].T + matrix[:, 2])

    def cells_at(self, xy: Doubles) -> Integers:
        """The flat index of the cell under each place, or -1."""
        matrix = np.reshape(self.transform, (2, 3))
        offsets = np.where(np.isfinite(xy), xy, np.nan) - matrix[:, 2]
        if self.crs and self.crs.is_geographic and not self.is_rotated:  # its longitudes may run from 0 to 360
            offsets[:, 0] %= np.copysign(360, matrix[0, 0])
        along = np.linalg.solve(matrix[:, :2], offsets.T) if self.is_rotated else (offsets / matrix.diagonal()).T
        column, row = np.floor(along)
        inside = (row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1])
        return np.where(inside, row * self.shape[1] + column, -1).astype(np.int64)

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


def grids_of(place: Georeference, shape: tuple[int, ...]) -> tuple[Grid, Grid]:
    """That of the file that a map was read from, and the map's own. They are equal unless it was resampled."""
    crs, file_crs = (projection.system(own) if own else None for own in (place.crs, place.file_crs))
    grid = Grid(shape, place.transform, crs)
    if not (place.file_shape and place.file_transform):
        return grid, grid
    Lattice(place.file_shape)  # refuses a shape past the limit
    return Grid(place.file_shape, place.file_transform, file_crs), grid


def place_of(sites: Lattice) -> Georeference:
    """A lattice that came from no map has its lower left corner at the origin."""
    if len(sites.shape) != 2:
        raise ValueError(f"A map needs a lattice in 2-D, got shape {sites.shape}. Use save or to_csv.")
    place, side = sites.georeference or Georeference(), sites.spacing
    return place if place.transform else replace(place, transform=(side, 0, 0, 0, -side, side * sites.shape[0]))


def places_of(sites: Sites) -> Doubles | None:
    """A row of x and y for each site, if they lie on a plane."""
    if isinstance(sites, Lattice):
        rows, columns = np.divmod(sites.flat_indices(np.arange(sites.size)), sites.shape[-1])
        return Grid(sites.shape, place_of(sites).transform).places(rows + 0.5, columns + 0.5)
    return sites.xy[:, :2] if isinstance(sites, Points) and sites.xy.shape[1] > 1 else None


def sites_at(sites: Sites, xy: Doubles, in_degrees: bool) -> Integers | None:
    """The site at each place, or -1; None if their places cannot be compared. x and y are as in the sites' file."""
    place, given = getattr(sites, "georeference", None) or Georeference(), projection.DEGREES * in_degrees
    if isinstance(sites, Lattice) and place.transform:
        file, grid = grids_of(place, sites.shape)
        cells = file.cells_at(projection.moved(xy, given, place.file_crs or place.crs))
        numbers = np.append(sites.shaped(np.arange(sites.size), -1), -1)  # the last is for an index of -1
        return np.asarray(numbers[np.append(stand_ins(file, grid), -1)[cells]])
    own = places_of(sites) if isinstance(sites, Points) and (place.crs or not in_degrees) else None
    if own is None or len(np.unique(own, axis=0)) < len(own):
        return None
    found, tree = np.full(len(xy), -1), KDTree(own)
    for systems in [(given, place.file_crs, place.crs)] + [()] * (not in_degrees):  # or else as the sites have them
        places = projection.moved(xy, *systems)
        rows = np.flatnonzero(np.isfinite(places).all(axis=1) & (found < 0))
        apart, nearest = tree.query(places[rows], 2)
        found[rows] = np.where(_NEARER_BY * apart[:, 0] < apart[:, 1], nearest[:, 0], -1)
    return found


def stand_ins(file: Grid, grid: Grid) -> Integers:
    """For each cell of a file, the flat index of a cell of the new grid that took its value, or -1 if none did."""
    cells, new_cells = (np.arange(float(math.prod(own.shape))) for own in (file, grid))
    if file == grid:
        return cells.astype(np.int64)
    taken_from, under_centre = (
        np.nan_to_num(resampled(numbers.reshape(source.shape), source, target), nan=-1).astype(np.int64).ravel()
        for numbers, source, target in ((cells, file, grid), (new_cells, grid, file))
    )
    found = np.full(len(cells) + 1, -1)  # the last is for the new cells that lie outside the file
    found[taken_from] = new_cells
    return np.where((under_centre >= 0) & (taken_from[under_centre] == cells), under_centre, found[:-1])


def resampled(values: NDArray[np.floating], source: Grid, target: Grid) -> NDArray[Any]:
    """Each cell of the target takes the value under its centre, or NaN."""
    if source == target:
        return values
    rasterio, warp = library("rasterio"), library("rasterio.warp")
    moved = np.full(target.shape, np.nan, values.dtype)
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
