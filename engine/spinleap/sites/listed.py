"""What points, networks and distances share: labels, areas and further columns."""

import difflib
import hashlib
import sys
from collections.abc import Iterable, Mapping
from dataclasses import fields
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.sites.layout import Layout

MAX_POINTS = 4_000_000


def is_a(value: object, library: str, name: str) -> bool:
    """As isinstance, without importing a slow library: whoever has one of its objects has imported it."""
    return library in sys.modules and isinstance(value, getattr(sys.modules[library], name, ()))


def square(name: str, matrix: Any, labels: Iterable[object] | None) -> tuple[Any, Iterable[object] | None]:
    """A matrix and its labels. A DataFrame gives its names, and its columns are put in the order of its rows."""
    if not is_a(matrix, "pandas", "DataFrame") or matrix.shape[0] != matrix.shape[1]:
        return matrix, labels
    rows, columns = (None if _is_default(axis) else list(map(str, axis)) for axis in (matrix.index, matrix.columns))
    if rows and columns and rows != columns:
        if sorted(rows) != sorted(columns):
            odd = next(iter(sorted(set(rows) ^ set(columns))), rows[0])
            raise ValueError(
                f"The rows and columns of {name} must have the same names, but differ in {checks.shown(odd)}. "
                "Rename them, or pass its .to_numpy() to go by position."
            )
        matrix = matrix.set_axis(columns, axis=1)[rows]
    return matrix.to_numpy(), (rows or columns) if labels is None else labels


def _is_default(index: Any) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


class Listed(Layout):
    """Sites given one by one. They are equal when their places or weights, areas and labels are."""

    labels: tuple[str, ...] | None
    area: NDArray[np.float64]
    columns: Mapping[str, NDArray[np.float64]]

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.size,)

    def indices(self, labels: Iterable[object], name: str = "labels") -> NDArray[np.int64]:
        """The position of the site with each label. `name` is what an error calls the argument.

        >>> Points([0, 1, 2], labels=["Heath", "Bog", "Dune"]).indices(["Dune", "Heath"])
        array([2, 0])
        """
        if self.labels is None:
            raise ValueError(f"{name} names sites, but these sites have no labels. Give them labels, or use positions.")
        wanted = [labels] if isinstance(labels, str) else list(map(str, labels))
        for label in wanted:
            if label not in self._positions:
                nearest = difflib.get_close_matches(label[:60], self.labels[:10_000], n=1)
                first = ", ".join(map(checks.shown, self.labels[:5]))
                remedy = f"Did you mean {nearest[0]!r}?" if nearest else f"The labels begin {first}."
                raise ValueError(f"{name} names {checks.shown(label)}, which is no site's label. {remedy}")
            if self._positions[label] < 0:
                raise ValueError(f"{name} names {checks.shown(label)}, which several sites have. Use their positions.")
        return np.array([self._positions[label] for label in wanted], np.int64)

    def labels_of_others(self, positions: NDArray[np.int64]) -> list[int]:
        """Those of some positions that, read as labels, would name other sites."""
        return [own for own in positions.tolist() if self._positions.get(str(own), own) != own]

    def aligned(self, values: Any, name: str) -> Any:
        """A pandas Series as an array in the order of the sites, by its index. Anything else is given back.

        It is read by position if the sites have no labels, or if its index is 0, 1, 2… and the labels are not.
        """
        if not is_a(values, "pandas", "Series"):
            return values
        names = tuple(map(str, values.index)) if self.labels else ()
        is_unlabelled = self.labels is None and values.index.dtype.kind in "iuf"
        if is_unlabelled or names == self.labels or (_is_default(values.index) and {*names} != self._positions.keys()):
            return values.to_numpy()
        positions = self.indices(values.index, name)
        counts = np.bincount(positions, minlength=self.size)
        if self.labels and (wrong := np.flatnonzero(counts != 1)).size:
            raise ValueError(
                f"{name} must have one value for each site, but has {counts[wrong[0]]} for "
                f"{checks.shown(self.labels[wrong[0]])}. Try its .reindex(sites.labels, fill_value=0)."
            )
        return values.to_numpy()[np.argsort(positions)]

    @cached_property
    def _positions(self) -> dict[str, int]:
        """By label, with -1 for one that is shared."""
        positions: dict[str, int] = {}
        for position, label in enumerate(self.labels or ()):
            positions[label] = -1 if label in positions else position
        return positions

    def _arrays(self) -> Iterable[NDArray[Any]]:
        raise NotImplementedError

    def _freeze(
        self,
        size: int,
        labels: Iterable[object] | None,
        area: ArrayLike | None,
        columns: Mapping[str, ArrayLike] | None,
        **values: object,
    ) -> None:
        if not 1 <= size <= MAX_POINTS:
            raise ValueError(f"There must be 1 to {MAX_POINTS:,} sites, got {size:,}.")
        if labels is not None and (isinstance(labels, str) or not isinstance(labels, Iterable)):
            raise TypeError(f"labels must be a list with one name for each site, got {checks.shown(labels)}.")
        names = None if labels is None else tuple(map(str, labels))
        if names is not None and len(names) != size:
            raise ValueError(f"labels must have one name for each of the {size:,} sites, got {len(names):,}.")
        vars(self).update(size=size, labels=names, **values)
        areas = np.ones(size) if area is None else checks.numbers_array("area", self._by_site("area", area))
        checks.require_all("area", areas, areas > 0, "positive")
        if columns is not None and not hasattr(columns, "items"):
            raise TypeError(f"columns must be a dict of names and values by site, got {checks.shown(columns)}.")
        further = {} if columns is None else {str(name): self._column(str(name), own) for name, own in columns.items()}
        vars(self).update(area=areas, columns=MappingProxyType(further))
        for array in (*self._arrays(), *further.values()):
            array.flags.writeable = False

    def _by_site(self, name: str, values: Any) -> Any:
        # A Series that is numbered, as one cut from a larger frame is, goes by position like the coordinates.
        numbered = is_a(values, "pandas", "Series") and values.index.dtype.kind in "iu"
        by_label = self.labels and (not numbered or set(map(str, values.index)) == self._positions.keys())
        values = self.aligned(values, name) if by_label else values
        if (shape := np.shape(values)) != self.shape:
            raise ValueError(f"{name} must have one value for each of the {self.size:,} sites, got shape {shape}.")
        return values

    def _column(self, name: str, values: Any) -> NDArray[np.float64]:
        column = np.asarray(self._by_site(f"Column {name!r}", values))
        if column.dtype.kind not in "biuf":
            raise TypeError(f"Column {name!r} must hold numbers, got {checks.shown(values)}.")
        return column.astype(np.float64)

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
        given = vars(self) | {"columns": dict(self.columns)}
        return type(self), tuple(given[field.name] for field in fields(self))  # type: ignore[arg-type]
