"""Some of the sites, as a user names them: by a mask, by flat indices or by labels."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Integers
from spinleap.sites.layout import Layout
from spinleap.sites.listed import Listed, is_a


def is_labels(given: Any) -> bool:
    if isinstance(given, np.ndarray) and given.dtype.kind not in "OUT":
        return False
    is_list = isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", 1) == 1
    return is_list and len(given) > 0 and all(isinstance(item, str) for item in given)


def values_by_site(sites: Layout, given: Any, name: str) -> Any:
    """A raster's values under the sites, or a Series in their order. Anything else is given back.

    Cells outside a lattice's mask may hold anything, such as NaN, and become 0.
    """
    if hasattr(given, "values_at"):
        return given.values_at(sites)
    if isinstance(sites, Listed):
        return sites.aligned(given, name)
    if sites.mask is None or not isinstance(given, Iterable):
        return given
    try:
        array = np.asarray(given)
    except ValueError:  # rows that differ in length, which the caller refuses
        return given
    return sites.shaped(sites.flat(array)) if array.shape == sites.shape and array.dtype.kind in "iuf" else given


class Positions(np.ndarray[Any, np.dtype[np.int64]]):
    """Flat indices that nobody typed, such as those of a mask, and so cannot have been meant as labels."""


class Selection(NamedTuple):
    """It is made before the sites are known, and checked against them later."""

    members: Integers | tuple[str, ...]  # flat indices in order, or labels
    mask: Any = None  # the array, Series or raster, if they were given as one

    @classmethod
    def of(cls, name: str, given: Any) -> Self:
        if hasattr(given, "values_at"):
            return cls(np.flatnonzero(given.values > 0), given)
        if is_a(given, "pandas", "Series") and given.dtype.kind == "b":
            if is_labels(given.index):
                return cls(tuple(given.index[given]))
            return cls(np.flatnonzero(given), given.copy())
        if isinstance(given, Iterable) and not hasattr(given, "__array__"):
            given = [given] if isinstance(given, str) else sorted(given) if isinstance(given, set) else list(given)
        if is_labels(given):
            return cls(tuple(map(str, given)))
        array = np.asarray(given)
        if array.dtype.kind == "b" or (array.ndim > 1 and array.dtype.kind in "iuf" and _is_zero_or_one(array)):
            return cls(np.flatnonzero(array == 1), array.copy())
        if array.size and (array.dtype.kind not in "iu" or array.ndim > 1):
            raise TypeError(
                f"{name} must be a mask of True and False, flat indices or labels, got {checks.shown(given)}. "
                "Use numpy.ravel_multi_index for rows and columns."
            )
        if array.size > 2 and _is_zero_or_one(array):
            raise ValueError(
                f"{name} holds only zeros and ones, which as indices repeat. For a mask, add .astype(bool)."
            )
        indices = np.unique(array).astype(np.int64)
        return cls(indices.view(Positions) if isinstance(given, Positions) else indices)

    def flat_indices(self, sites: Layout, name: str) -> Integers:
        """Refuses any that is not one of the sites, except that a mask may cover cells which are no sites."""
        if self.mask is not None:
            return _chosen_by(self.mask, sites, name)
        if isinstance(self.members, tuple):
            if not isinstance(sites, Listed):
                raise TypeError(
                    f"{name} must hold numbers, since a lattice has no labels; got {checks.shown(self.members)}."
                )
            return np.unique(sites.indices(self.members, name))
        sites.site_numbers(self.members, name)
        if isinstance(self.members, Positions):
            return np.asarray(self.members)
        if isinstance(sites, Listed) and sites.labels and (mistakable := sites.labels_of_others(self.members)):
            number, label = mistakable[0], sites.labels[mistakable[0]]
            warnings.warn(
                f"In {name}, {number} was taken as a position from 0, which is the site labelled {label!r}. "
                f"For the site labelled '{number}', write ['{number}']; for this one, write [{label!r}].",
                stacklevel=2,
            )
        return self.members


def unmistakable(sites: Layout, indices: Integers) -> Integers:
    """The same flat indices, for a `Change` that must bring no warning where they are also other sites' labels."""
    return indices.view(Positions) if isinstance(sites, Listed) and sites.labels_of_others(indices) else indices


def _is_zero_or_one(array: Any) -> bool:
    """Or NaN, where a map has no data."""
    return bool(((array == 0) | (array == 1) | np.isnan(array)).all())


def _chosen_by(mask: Any, sites: Layout, name: str) -> Integers:
    if is_a(mask, "pandas", "Series") and {*map(str, mask.index)}.isdisjoint(getattr(sites, "labels", None) or ()):
        mask = mask.to_numpy()  # its index only numbers the rows of a larger frame
    values = np.asarray(values_by_site(sites, mask, name))
    if values.shape != sites.shape:
        raise ValueError(f"{name} must be a mask with the shape of the sites, {sites.shape}, got {values.shape}.")
    checks.require_all(name, values, (values == 0) | (values == 1), "true or false, as `values > 0` is")
    return np.flatnonzero(values if sites.mask is None else (values == 1) & sites.mask)
