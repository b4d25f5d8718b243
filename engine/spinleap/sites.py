"""Where the spins are."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from spinleap import checks

MAX_LATTICE_SITES = 2**26
MAX_POINTS = 4_000_000


@dataclass(frozen=True, init=False)
class Lattice:
    """A grid in 1 to 3 dimensions. On a periodic one, distance is to the nearest image."""

    shape: tuple[int, ...]
    periodic: bool
    spacing: float

    def __init__(self, shape: int | Sequence[int], periodic: bool = False, spacing: float = 1) -> None:
        given = shape if isinstance(shape, Iterable) and not isinstance(shape, str) else [shape]
        sides = tuple(checks.whole("each side of shape", side, minimum=1) for side in given)
        if not 1 <= len(sides) <= 3:
            raise ValueError(f"shape must have 1 to 3 sides, such as (256, 256), got {checks.shown(sides)}.")
        if math.prod(sides) > MAX_LATTICE_SITES:
            raise ValueError(
                f"shape {checks.shown(sides)} is too large: the limit, which keeps a run within memory, "
                f"is {MAX_LATTICE_SITES:,} sites. Use a smaller lattice, such as (8192, 8192)."
            )
        vars(self).update(
            shape=sides,
            periodic=checks.flag("periodic", periodic),
            spacing=checks.positive("spacing", spacing),
        )

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def area(self) -> NDArray[np.float64]:
        """Every site counts as one unit of area."""
        return np.broadcast_to(1.0, (self.size,))


class _Listed:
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
        return type(other) is type(self) and isinstance(other, _Listed) and other._digest == self._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))  # type: ignore[arg-type]


@dataclass(frozen=True, init=False, eq=False)
class Points(_Listed):
    """Sites at the rows of `xy`, in 1 to 3 dimensions. Areas default to 1, and only `Hanski` uses them."""

    xy: NDArray[np.float64]
    area: NDArray[np.float64]
    labels: tuple[str, ...] | None

    def __init__(self, xy: ArrayLike, area: ArrayLike | None = None, labels: Iterable[object] | None = None) -> None:
        places = checks.numbers_array("xy", xy)
        if places.ndim == 1:
            places = places[:, None]
        if places.ndim != 2 or not 1 <= places.shape[1] <= 3:
            raise ValueError(
                f"xy must have one row for each site and 1 to 3 columns, got shape {places.shape}. "
                "Try np.column_stack([x, y])."
            )
        areas = np.ones(len(places)) if area is None else checks.numbers_array("area", area)
        if areas.shape != (len(places),):
            raise ValueError(
                f"area must have one value for each of the {len(places):,} sites, got shape {areas.shape}."
            )
        checks.require_all("area", areas, areas > 0, "positive")
        self._freeze(len(places), labels, xy=places, area=areas)

    def _arrays(self) -> Iterable[NDArray[Any]]:
        return self.xy, self.area

    def __repr__(self) -> str:
        return f"Points({self.size:,} sites in {self.xy.shape[1]}-D)"


@dataclass(frozen=True, init=False, eq=False)
class Network(_Listed):
    """Sites joined by weights: `weights[i, j]` is the pull of j on i. A site's pull on itself is ignored.

    The weights may be dense or sparse, and are read back as a SciPy sparse array.
    """

    weights: Any
    labels: tuple[str, ...] | None

    def __init__(self, weights: Any, labels: Iterable[object] | None = None) -> None:
        given = weights if sparse.issparse(weights) else checks.numbers_array("weights", weights)
        if given.ndim != 2 or given.shape[0] != given.shape[1]:
            raise ValueError(f"weights must be a square matrix, got shape {given.shape}.")
        if given.shape[0] > MAX_POINTS:
            raise ValueError(f"There must be 1 to {MAX_POINTS:,} sites, got {given.shape[0]:,}.")
        matrix = sparse.csr_array(given, copy=True)
        matrix.data = checks.numbers_array("weights", matrix.data)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        self._freeze(matrix.shape[0], labels, weights=matrix)

    @property
    def area(self) -> NDArray[np.float64]:
        """Every node counts as one unit of area."""
        return np.broadcast_to(1.0, (self.size,))

    def _arrays(self) -> Iterable[NDArray[Any]]:
        return self.weights.data, self.weights.indices, self.weights.indptr

    def __repr__(self) -> str:
        return f"Network({self.size:,} sites, {self.weights.nnz:,} weights)"


Sites = Lattice | Points | Network
