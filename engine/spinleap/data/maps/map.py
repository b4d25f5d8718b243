"""A raster's values, and the sites that they make."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles, State
from spinleap.core.georeference import Georeference
from spinleap.data.maps import projection
from spinleap.data.maps.grid import Grid, grids_of, places_of, stand_ins
from spinleap.sites import Lattice, Points, Sites

_MOST_CLASSES = 64


@dataclass(frozen=True, eq=False, repr=False)
class Map:
    """A raster of square cells with north at the top, as `read_map` gives it.

    Attributes:
        values: By row and column; NaN where there are none. They can serve as a rate for each site.
        georeference: Where it lies. Its sites keep this, so that `to_map` can put results there.
        notes: What had to be guessed or changed in reading it.
        band_count: Of the file, of which this is one.
    """

    values: Doubles
    georeference: Georeference
    notes: tuple[str, ...] = ()
    band_count: int = 1
    # If it was resampled: the file's cells that hold the centre of no new cell, and their values.
    _gaps = np.zeros(0, np.int64)
    _gap_values = np.zeros(0)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def spacing(self) -> float:
        """The width of a cell."""
        return self.georeference.transform[0]

    @property
    def unit(self) -> str:
        """Of the spacing, and so of a kernel's scale, such as "m"; "" if the file does not say."""
        return self.georeference.unit

    def classes(self) -> dict[float, int] | None:
        """The number of cells with each value; None if there are over 64 values, as on a map of densities."""
        found, counts = np.unique(self.values[~np.isnan(self.values)], return_counts=True)
        return dict(zip(found.tolist(), counts.tolist(), strict=True)) if len(found) <= _MOST_CLASSES else None

    def lattice(self, habitat: ArrayLike | None = None) -> Lattice:
        """The cells of habitat as sites.

        Args:
            habitat: The value, or the values, of such cells; or an array that is true at them, such as
                `map.values > 0.3`. By default, any value above 0.

        Returns:
            A `Lattice` with the map's shape and spacing, and the habitat as its mask.
        """
        place = replace(self.georeference, file_gaps=self._gaps_like(cells := self._cells_of(habitat)))
        return Lattice(self.shape, spacing=self.spacing, mask=cells, georeference=place)

    def patches(self, habitat: ArrayLike | None = None, *, diagonal: bool = True) -> Points:
        """The connected patches of habitat as sites.

        Args:
            habitat: As for `lattice`.
            diagonal: Whether cells that touch only at a corner are connected.

        Returns:
            `Points` at the patches' centroids, with their areas in the square of the `unit`, from north to south.
        """
        neighbours = np.ones((3, 3)) if checks.flag("diagonal", diagonal) else None
        numbers, _ = scipy.ndimage.label(cells := self._cells_of(habitat), neighbours)
        patch = numbers[cells] - 1
        counts = np.bincount(patch)
        row, column = (np.bincount(patch, along) / counts + 0.5 for along in np.nonzero(cells))
        transform = self.georeference.transform
        return Points(
            Grid(self.shape, transform).places(row, column),
            area=counts * abs(transform[0] * transform[4]),
            georeference=replace(self.georeference, transform=(), file_transform=(), file_shape=()),
        )

    def values_at(self, sites: Sites, fill: float | None = None) -> Doubles:
        """The value under each site, whatever grid or coordinate system the sites were read from.

        Args:
            sites: A lattice or points. Those with no coordinate system are taken to be in the map's.
            fill: For sites where the map has no value. By default they are an error.

        Returns:
            An array in the shape of the sites. A model that is given a `Map` as a rate takes this.

        Example:
            >>> SIS(woods, Gaussian(50), infection=0.01 * hosts.values_at(woods), recovery=1)  # doctest: +SKIP
        """
        place = getattr(sites, "georeference", None) or Georeference()
        is_bare = isinstance(sites, Lattice) and not place.transform
        if sites.shape == self.shape and (is_bare or place == self.georeference):
            found = sites.flat(self.values)
        elif is_bare or (xy := places_of(sites)) is None:
            raise ValueError(f"{sites!r} has no place on a map of {self.shape[0]:,} × {self.shape[1]:,} cells.")
        else:
            found = self._under(xy, place)
        if (missing := np.isnan(found)).any() and fill is None:
            raise ValueError(
                f"The map has no value at {missing.sum():,} of the {sites.size:,} sites. "
                "Check that it covers them, or give a fill for those, such as 0."
            )
        return sites.shaped(np.where(missing, checks.number("fill", fill or 0), found))

    def _under(self, xy: Doubles, place: Georeference) -> Doubles:
        """As the file has it, since resampling moves the edges of cells."""
        own = self.georeference
        file, grid = grids_of(own, self.shape) if own.file_shape else [Grid(self.shape, own.transform)] * 2
        # A flat map of our own names no datum, so the way from one to another leads through the files' systems.
        xy = projection.moved(xy, place.crs, place.file_crs, own.file_crs or own.crs) if own.crs else xy
        values = np.append(self.values, np.nan)  # the last is for an index of -1
        if file != grid:
            values = values[np.append(stand_ins(file, grid), -1)]
            values[self._gaps] = self._gap_values
        return np.asarray(values[file.cells_at(xy)])

    def _gaps_like(self, cells: State) -> tuple[int, ...]:
        """The gaps whose values are those of some cells, and of no others."""
        if not len(self._gaps):
            return ()
        inside, outside, own = self.values[cells], self.values[~cells], self._gap_values
        low, high = inside.min(), inside.max()
        if not ((outside >= low) & (outside <= high)).any():
            return tuple(self._gaps[(own >= low) & (own <= high)])
        return tuple(self._gaps[np.isin(own, inside) & ~np.isin(own, outside)])

    def _cells_of(self, habitat: Any) -> State:
        if habitat is None:
            cells = self.values > 0
        elif np.ndim(habitat) == 2:
            if np.shape(habitat) != self.shape or np.asarray(habitat).dtype != np.bool_:
                raise ValueError(f"habitat must be some values, or true and false in the map's shape, {self.shape}.")
            cells = np.asarray(habitat) & ~np.isnan(self.values)
        else:
            wanted = checks.numbers_array("habitat", sorted(habitat) if isinstance(habitat, set) else habitat).ravel()
            cells = np.isin(self.values, [*wanted, *wanted.astype(np.float32)])  # as a file may hold 0.1
        if not cells.any():
            asked = "a value above 0" if habitat is None else "such a value"
            raise ValueError(f"No cell has {asked}, which leaves no sites. The map has {self._contents()}.")
        return np.asarray(cells)

    def _contents(self) -> str:
        if (classes := self.classes()) is not None and len(classes) <= 12:
            return f"the values {', '.join(f'{value:g}' for value in classes)}" if classes else "no values"
        return f"values from {np.nanmin(self.values):g} to {np.nanmax(self.values):g}"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype, copy=copy)

    @property
    def description(self) -> str:
        side = f"{self.spacing:.6g} {self.unit}".strip()
        return f"{self.shape[0]:,} × {self.shape[1]:,} cells of {side}, with {self._contents()}"

    def __repr__(self) -> str:
        return f"<Map of {self.description}>"
