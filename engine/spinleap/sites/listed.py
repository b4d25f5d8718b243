"""What points and networks share."""

import hashlib
from collections.abc import Iterable
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core import checks

MAX_POINTS = 4_000_000


class Listed:
    """Sites given one by one. They are equal when their contents are."""

    labels: tuple[str, ...] | None
    size: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.size,)

    def _arrays(self) -> Iterable[NDArray[Any]]:
        raise NotImplementedError

    def _freeze(self, size: int, labels: Iterable[object] | None, **values: object) -> None:
        if not 1 <= size <= MAX_POINTS:
            raise ValueError(f"There must be 1 to {MAX_POINTS:,} sites, got {size:,}.")
        if labels is not None and (isinstance(labels, str) or not isinstance(labels, Iterable)):
            raise TypeError(f"labels must be a list with one name for each site, got {checks.shown(labels)}.")
        names = None if labels is None else tuple(map(str, labels))
        if names is not None and len(names) != size:
            raise ValueError(f"labels must have one name for each of the {size:,} sites, got {len(names):,}.")
        vars(self).update(size=size, labels=names, **values)
        for array in self._arrays():
            array.flags.writeable = False

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256(repr((self.size, self.labels)).encode())
        for array in self._arrays():
            digest.update(np.asarray(array, np.float64).data)
        return digest.digest()

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and isinstance(other, Listed) and other._digest == self._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]
