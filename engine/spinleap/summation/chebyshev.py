"""Interpolation on a grid of Chebyshev nodes in a cell. Charges at the nodes stand in for a cell's points."""

import functools
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from spinleap.core import threads
from spinleap.core.arrays import Doubles, Integers
from spinleap.core.jit import inlined, vectorised
from spinleap.kernels import Kernel
from spinleap.summation.cells import CellTree, Level

MOST_NODES = {1: 24, 2: 18, 3: 11}  # along an axis, by dimension
_PROBES = np.array([-1, -0.55, 0.1, 0.7, 1])  # the error peaks at the ends, and again between nodes
_BATCH = 64


def _nodes(order: int) -> Doubles:
    return np.cos(np.pi * (np.arange(order) + 0.5) / order)


def _grid(axis: Doubles, dimensions: int) -> Doubles:
    return np.stack(np.meshgrid(*[axis] * dimensions, indexing="ij"), axis=-1).reshape(-1, dimensions)


@functools.cache
def node_grid(order: int, dimensions: int) -> Doubles:
    """The nodes of a cell of width 1 whose corner is at the origin."""
    return (_grid(_nodes(order), dimensions) + 1) / 2


@functools.cache
def _to_nodes(order: int) -> Doubles:
    """Takes the Chebyshev polynomials at a place to the Lagrange polynomials of the nodes there."""
    return np.linalg.inv(np.polynomial.chebyshev.chebvander(_nodes(order), order - 1)).astype(np.float64)


@functools.cache
def _probe_weights(order: int, dimensions: int) -> Doubles:
    along: Any = np.polynomial.chebyshev.chebvander(_PROBES, order - 1) @ _to_nodes(order)
    return np.asarray(functools.reduce(np.kron, [along] * dimensions))


def interpolation_error(kernel: Kernel, width: float, offset: Integers, order: int) -> float:
    """The largest error in the kernel between two cells, `offset` widths apart, when both are interpolated."""
    if not kernel.smooth:
        return float(np.ptp(kernel(width * np.linalg.norm([np.maximum(offset - 1, 0), offset + 1], axis=1))))
    probes, nodes = (_grid(_PROBES, len(offset)) + 1) / 2, node_grid(order, len(offset))
    true, at_nodes = (kernel(width * cdist(probes + offset, sources)) for sources in (probes, nodes))
    # Each cell brings an error like this one, and the second also spreads that of the first.
    return 3 * float(np.abs(at_nodes @ _probe_weights(order, len(offset)).T - true).max())


def between_nodes(kernel: Kernel, width: float, offset: Integers, order: int) -> Doubles:
    """The kernel from each node of a cell to each node of the one `offset` widths away."""
    nodes = node_grid(order, len(offset))
    return kernel(width * cdist(nodes, nodes + offset))


@inlined
def _polynomials(places: Doubles, corner: Doubles, width: float, start: int, count: int, values: Doubles) -> None:
    """values[axis, degree, k] for `count` points. Axes that are not in use keep their ones."""
    for axis in range(len(corner)):
        own, along = values[3 - len(corner) + axis], places[axis, start : start + count]
        for degree in range(1, len(own)):
            new, last, before, first = own[degree], own[degree - 1], own[degree - 2], own[1]
            if degree == 1:
                for k in range(count):
                    new[k] = 2 * (along[k] - corner[axis]) / width - 1
            else:
                for k in range(count):
                    new[k] = 2 * first[k] * last[k] - before[k]


@vectorised
def _transfer(
    places: Doubles, ranges: Integers, corners: Doubles, width: float, coefficients: Doubles,
    per_point: Doubles, gathering: bool, values: Doubles, partial: Doubles,
) -> None:  # fmt: skip
    """Gather each cell's charges into coefficients[cell, a, b, c]; or else add its series to its points."""
    for cell in range(len(ranges)):
        own = coefficients[cell]
        for start in range(ranges[cell, 0], ranges[cell, 1], _BATCH):
            count = min(_BATCH, ranges[cell, 1] - start)
            _polynomials(places, corners[cell], width, start, count, values)
            points = per_point[start : start + count]
            for a in range(own.shape[0]):
                for b in range(own.shape[1]):
                    first, second = values[0, a], values[1, b]
                    for k in range(count):
                        partial[k] = points[k] * first[k] * second[k] if gathering else 0.0
                    for c in range(own.shape[2]):
                        third, total = values[2, c], own[a, b, c]
                        if gathering:
                            for k in range(count):
                                total += partial[k] * third[k]
                            own[a, b, c] = total
                        else:
                            for k in range(count):
                                partial[k] += total * third[k]
                    if not gathering:
                        for k in range(count):
                            points[k] += partial[k] * first[k] * second[k]


class Interpolation:
    """Between the points of some cells and those cells' nodes. Values at nodes are by cell and node."""

    def __init__(self, tree: CellTree, level: Level, cells: Integers, order: int) -> None:
        self._tree, self._order, self._width = tree, order, level.width
        self.ranges, self.corners = level.ranges[cells], level.coordinates[cells].astype(np.float64) * level.width
        self._shape = (len(cells), *(1, 1, *[order] * tree.dimensions)[-3:])
        self.cost = float(level.counts[cells].sum() + 20 * len(cells)) * (20 + 0.35 * order**tree.dimensions)

    def _transfer(self, coefficients: Doubles, per_point: Doubles, gathering: bool) -> None:
        threads.split_in_batches(
            lambda a, b: _transfer(
                self._tree.places, self.ranges[a:b], self.corners[a:b], self._width, coefficients[a:b],
                per_point, gathering, np.ones((3, self._order, _BATCH)), np.empty(_BATCH),
            ),
            len(self.ranges),
            self.cost,
        )  # fmt: skip

    def _along_axes(self, values: Doubles, matrix: Doubles) -> Doubles:
        for _ in range(self._tree.dimensions):
            turned = values.reshape(len(values), self._order, -1).transpose(0, 2, 1)
            values = (turned.reshape(-1, self._order) @ matrix).reshape(len(values), -1)
        return values

    def gather(self, charges: Doubles) -> Doubles:
        moments = np.zeros(self._shape)
        self._transfer(moments, charges, True)
        return self._along_axes(moments, _to_nodes(self._order))

    def scatter(self, at_nodes: Doubles, out: Doubles) -> None:
        self._transfer(self._along_axes(at_nodes, _to_nodes(self._order).T).reshape(self._shape), out, False)
