"""Dual-tree summation, as in the fast multipole method: far cells feel each other from nodes to nodes."""

import functools

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.kernels import Kernel
from spinleap.summation.cells import CellTree
from spinleap.summation.chebyshev import Interpolation, between_nodes
from spinleap.summation.traversal import LevelPlan


class NodesToNodes:
    """Pairs at the same offset share one matrix, and so do its reflections and turns, by renumbering the nodes."""

    def __init__(self, tree: CellTree, kernel: Kernel, stage: LevelPlan) -> None:
        level, order, dimensions = stage.level, stage.order, tree.dimensions
        cells, pairs = np.unique(stage.far, return_inverse=True)
        self._interpolation = Interpolation(tree, level, cells, order)
        offsets = level.coordinates[stage.far[0]] - level.coordinates[stage.far[1]]
        kinds = np.ravel_multi_index(tuple((offsets - offsets.min()).T), (np.ptp(offsets) + 1,) * dimensions)
        by_kind = np.argsort(kinds, kind="stable")
        numbers = np.arange(order**dimensions).reshape((order,) * dimensions)
        # The matrices wait for the first sum, since a plan is often made only to learn its cost.
        self._matrix = functools.cache(lambda plain: between_nodes(kernel, level.width, np.array(plain), order))
        self._groups = []
        for members in np.split(by_kind, np.flatnonzero(np.diff(kinds[by_kind])) + 1):
            offset = offsets[members[0]]
            turn = np.argsort(np.abs(offset))
            renumbered = np.flip(numbers, tuple(np.flatnonzero(offset < 0))).transpose(turn).ravel()
            targets, sources = pairs.reshape(2, -1)[:, members]
            self._groups.append((targets, sources, renumbered, np.argsort(renumbered), tuple(abs(offset)[turn])))
        self.cost = 2 * self._interpolation.cost + 20_000 * len(self._groups)
        self.cost += len(offsets) * self.pair_cost(np.zeros(0), numbers.size)

    @staticmethod
    def pair_cost(targets: Doubles, nodes: int) -> float:
        return 0.06 * nodes**2 + 6 * nodes + 50

    def add(self, charges: Doubles, out: Doubles) -> None:
        at_nodes = self._interpolation.gather(charges)
        felt = np.zeros_like(at_nodes)
        for targets, sources, renumbered, restored, plain in self._groups:
            felt[targets] += (at_nodes[sources].take(renumbered, axis=1) @ self._matrix(plain)).take(restored, axis=1)
        self._interpolation.scatter(felt, out)
