"""The walk down a tree of cells that both tree methods share.

A pair of cells is dropped if the kernel between them is negligible, and interpolated if that is accurate
enough. Else it is summed directly if it is small, and split into the pairs of its children if not.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Integers
from spinleap.kernels import Kernel
from spinleap.summation.cells import CellTree, Level, child_pairs
from spinleap.summation.chebyshev import MOST_NODES, interpolation_error
from spinleap.summation.pairs import PAIR_COST, Blocks

# Nanoseconds for interpolating between cells with these counts of targets, given the nodes in a cell.
FarCost = Callable[[Doubles, int], Doubles | float]


class LevelPlan(NamedTuple):
    """What is done at one level. Pairs of cells are columns (target, source)."""

    level: Level
    order: int
    near: Blocks
    far: Integers
    inexact: Integers  # the pairs that are interpolated or dropped
    errors: Doubles  # of the kernel, for each of those

    def add_error(self, running_charge: Doubles, changes: Doubles) -> None:
        """Add this level's bound on the error at each point, as differences from one point to the next."""
        ranges, (targets, sources) = self.level.ranges, self.inexact
        charges = running_charge[ranges[:, 1]] - running_charge[ranges[:, 0]]
        bounds = np.bincount(targets, self.errors * charges[sources], len(ranges))
        changes[ranges[:, 0]] += bounds
        changes[ranges[:, 1]] -= bounds


def _mean_kernel(kernel: Kernel, width: float, dimensions: int) -> float:
    """Roughly the mean of the kernel between two points of a cell: no charge in one gives less potential."""
    edges = width * np.append(0, np.geomspace(1e-7, 0.8, 80))
    return float((kernel(edges[1:]) * np.diff((edges / edges[-1]) ** dimensions)).sum())


def _order_for(kernel: Kernel, width: float, dimensions: int, allowed: float) -> int:
    """The fewest nodes that serve even touching cells, or else those one cell apart; 0 if none do."""
    for gaps in ((0, 1), (2,)):
        offsets = np.eye(dimensions, dtype=np.int64)[0] * np.array(gaps)[:, None]

        def serves(order: int, offsets: Integers = offsets) -> bool:
            return all(interpolation_error(kernel, width, offset, order) <= allowed for offset in offsets)

        if serves(MOST_NODES[dimensions]):
            return next(filter(serves, range(1, MOST_NODES[dimensions] + 1)))
    return 0


def walk(tree: CellTree, kernel: Kernel, tolerance: float, far_cost: FarCost) -> Iterator[LevelPlan]:
    level, dimensions = tree.level(0), tree.dimensions
    a = b = np.zeros(1, np.int64)
    for depth in range(tree.depth + 1):
        allowed = tolerance / 4 * _mean_kernel(kernel, level.width, dimensions)
        offsets = np.sort(np.abs(level.coordinates[a] - level.coordinates[b]), axis=1)
        _, examples, kind = np.unique(
            offsets @ 2 ** (20 * np.arange(dimensions)), return_index=True, return_inverse=True
        )
        largest = kernel(level.width * np.linalg.norm(np.maximum(offsets[examples] - 1, 0), axis=1))
        dropped = (largest <= allowed)[kind]
        order = _order_for(kernel, level.width, dimensions, allowed) if kernel.smooth else 1
        targets, nodes = level.counts[a].astype(np.float64), (order or MOST_NODES[dimensions] // 2) ** dimensions
        direct = PAIR_COST * targets * level.counts[b]
        worthwhile = ~dropped & (direct > far_cost(targets, nodes))
        errors = np.full(len(examples), np.inf)
        for index in np.unique(kind[worthwhile]) if order else ():
            errors[index] = interpolation_error(kernel, level.width, offsets[examples[index]], order)
        far = worthwhile & (errors[kind] <= allowed)
        # Splitting pays if the children could be interpolated, or sooner if many of them would be dropped.
        thinning = float(kernel(level.width)) <= allowed * 100
        child_cost = 100 if thinning else far_cost(targets / 2**dimensions, nodes)
        split = ~dropped & ~far & (direct > 1.5 * 4**dimensions * child_cost) & (depth < tree.depth)
        near, inexact = ~(dropped | far | split), dropped | far
        pairs = np.array([a, b])
        blocks = Blocks.of(level.ranges[a[near]], level.ranges[b[near]])
        yield LevelPlan(
            level, order, blocks, pairs[:, far], pairs[:, inexact], np.where(far, errors[kind], largest[kind])[inexact]
        )
        if not split.any():
            return
        children = tree.level(depth + 1)
        (a, b), level = child_pairs(level, children, a[split], b[split]), children
