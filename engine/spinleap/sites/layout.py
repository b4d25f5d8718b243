"""How arrays in the users' shape relate to the flat arrays that the engine works on."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import Indices, Integers, State


class Layout:
    """What every kind of sites can do. A flat array has `size` values, one for each site, by site number.

    Users' arrays have the `shape`, and their flat indices count its cells. The two differ only on a lattice
    with a mask, where some cells are no sites.
    """

    size: int
    mask: State | None = None
    if TYPE_CHECKING:

        @property
        def shape(self) -> tuple[int, ...]: ...

    def flat(self, values: ArrayLike) -> NDArray[Any]:
        """The sites' values, from an array whose last axes have the `shape`. It may share their memory."""
        array = np.asarray(values)
        if self.mask is not None:
            return np.ascontiguousarray(array[self._where(array.ndim - len(self.shape))])
        return array.reshape(*array.shape[: array.ndim - len(self.shape)], self.size)

    def shaped(self, values: ArrayLike, fill: float = 0) -> NDArray[Any]:
        """The reverse of `flat`. Cells that are no sites get `fill`."""
        array = np.asarray(values)
        if self.mask is None:
            return array.reshape(*array.shape[:-1], *self.shape)
        cells = np.full((*array.shape[:-1], *self.shape), fill, array.dtype)
        cells[self._where(array.ndim - 1)] = array
        return cells

    def _where(self, leading_axes: int) -> Any:
        """The index of the sites. NumPy takes a mask by itself many times faster than one after `...`."""
        return (..., self.mask) if leading_axes else self.mask

    def site_numbers(self, indices: ArrayLike, name: str = "sites") -> Integers:
        """The numbers of the sites at users' flat indices. An error calls these `name`."""
        given = np.asarray(indices)
        if given.size and given.dtype.kind not in "iu":
            raise TypeError(f"{name} must be whole numbers, got {checks.shown(indices)}. Try np.flatnonzero(mask).")
        count = self.size if self.mask is None else self.mask.size
        checks.require_all(name, given, (given >= 0) & (given < count), f"from 0 to {count - 1}")
        cells = given.astype(np.int64)
        if self.mask is None:
            return cells
        checks.require_all(name, cells, self.mask.ravel()[cells], "inside the lattice's mask")
        return np.asarray(np.searchsorted(self._cells, cells))

    def flat_indices(self, site_numbers: ArrayLike) -> NDArray[Any]:
        """The reverse of `site_numbers`."""
        numbers = np.asarray(site_numbers)
        return numbers if self.mask is None else self._cells[numbers]

    @cached_property
    def _cells(self) -> Indices:
        assert self.mask is not None
        return np.flatnonzero(self.mask).astype(np.int32)
