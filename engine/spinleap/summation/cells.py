"""A tree of cubic cells over points: each level halves the one above along every axis."""

from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Integers
from spinleap.core.jit import compiled

_DEPTH = {1: 45, 2: 30, 3: 20}


@compiled
def _interleave(coordinates: Integers, depth: int, keys: Integers) -> None:
    for bit in range(depth - 1, -1, -1):
        for own in coordinates:
            for point in range(len(keys)):
                keys[point] = keys[point] << 1 | (own[point] >> bit) & 1


class Level(NamedTuple):
    """The cells of one level that hold any points."""

    width: float
    ranges: Integers  # of each cell's points, in the tree's order
    coordinates: Integers  # in widths from the tree's corner

    @property
    def counts(self) -> Integers:
        return self.ranges[:, 1] - self.ranges[:, 0]


class CellTree:
    """`places` are in Morton order, so that every cell is one range of them; `order` says which point each was."""

    def __init__(self, places: Doubles, dimensions: int) -> None:
        self.dimensions, self.depth = dimensions, _DEPTH[dimensions]
        shifted = places - places.min(axis=1, keepdims=True)
        self.width = float(shifted.max()) * (1 + 1e-9) or 1.0
        coordinates = (shifted[:dimensions] * (2**self.depth / self.width)).astype(np.int64)
        keys = np.zeros(places.shape[1], np.int64)
        _interleave(coordinates, self.depth, keys)
        self.order = np.argsort(keys)
        self._keys, self._coordinates = keys[self.order], coordinates.take(self.order, axis=1)
        self.places = shifted.take(self.order, axis=1)

    def level(self, depth: int) -> Level:
        below = self.depth - depth
        starts = np.flatnonzero(np.diff(self._keys >> (below * self.dimensions), prepend=-1))
        ranges = np.column_stack([starts, np.append(starts[1:], len(self._keys))])
        return Level(self.width / 2**depth, ranges, (self._coordinates[:, starts] >> below).T)


def child_pairs(parents: Level, children: Level, a: Integers, b: Integers) -> tuple[Integers, Integers]:
    """Every pair of a child of cell a[k] with a child of cell b[k]."""
    first, last = np.searchsorted(children.ranges[:, 0], parents.ranges.T)
    broods = last - first
    counts = broods[a] * broods[b]
    pair = np.repeat(np.arange(len(a)), counts)
    i, j = np.divmod(np.arange(len(pair)) - (np.cumsum(counts) - counts)[pair], broods[b][pair])
    return first[a][pair] + i, first[b][pair] + j
