"""Some of the sites, as a user names them: by a mask, by flat indices or by labels."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Integers
from spinleap.sites import Sites
from spinleap.sites.listed import Listed, is_a


def is_labels(given: Any) -> bool:
    if isinstance(given, np.ndarray) and given.dtype.kind not in "OUT":
        return False
    is_list = isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", 1) == 1
    return is_list and len(given) > 0 and all(isinstance(item, str) for item in given)


def by_label(sites: Sites, labels: Iterable[str], name: str) -> Integers:
    if not isinstance(sites, Listed):
        raise TypeError(f"{name} must hold numbers, since a lattice has no labels; got {checks.shown(labels)}.")
    return sites.indices(labels, name)


class Selection(NamedTuple):
    """It is made before the sites are known, and checked against them later."""

    members: Integers | tuple[str, ...]  # flat indices in order, or labels
    mask_shape: tuple[int, ...] | None = None  # if they were given as a mask

    @classmethod
    def of(cls, name: str, given: Any) -> Self:
        if is_a(given, "pandas", "Series") and given.dtype.kind == "b" and is_labels(given.index):
            return cls(tuple(given.index[given]))
        if isinstance(given, Iterable) and not hasattr(given, "__array__"):
            given = [given] if isinstance(given, str) else sorted(given) if isinstance(given, set) else list(given)
        if is_labels(given):
            return cls(tuple(map(str, given)))
        array = np.asarray(given)
        if array.dtype.kind == "b" or (array.ndim > 1 and array.dtype.kind in "iu" and np.isin(array, (0, 1)).all()):
            return cls(np.flatnonzero(array), array.shape)
        if array.size and (array.dtype.kind not in "iu" or array.ndim > 1):
            raise TypeError(
                f"{name} must be a mask of True and False, flat indices or labels, got {checks.shown(given)}. "
                "Use numpy.ravel_multi_index for rows and columns."
            )
        indices = np.unique(array).astype(np.int64)
        if array.size > 2 and np.isin(indices, (0, 1)).all():
            raise ValueError(
                f"{name} holds only zeros and ones, which as indices repeat. For a mask, add .astype(bool)."
            )
        return cls(indices)

    def flat_indices(self, sites: Sites, name: str) -> Integers:
        """Refuses any that is not one of the sites, except that a mask may cover cells which are no sites."""
        if isinstance(self.members, tuple):
            return np.unique(by_label(sites, self.members, name))
        if self.mask_shape is None:
            sites.site_numbers(self.members, name)
            return self.members
        if self.mask_shape != sites.shape:
            raise ValueError(
                f"{name} must be a mask with the shape of the sites, {sites.shape}, got {self.mask_shape}."
            )
        return self.members if sites.mask is None else self.members[sites.mask.ravel()[self.members]]
