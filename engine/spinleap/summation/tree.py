"""Barnes–Hut summation: each point feels a far cell through a few charges that stand in for it."""

from typing import Protocol

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.kernels import Kernel
from spinleap.summation.cells import CellTree
from spinleap.summation.chebyshev import Interpolation, node_grid
from spinleap.summation.cloud import Profile
from spinleap.summation.pairs import PAIR_COST, Blocks, add_blocks
from spinleap.summation.traversal import LevelPlan, walk


class FarField(Protocol):
    """The interpolated pairs of one level. A cell that is paired with itself feels each point's own charge too."""

    cost: float

    def __init__(self, tree: CellTree, kernel: Kernel, stage: LevelPlan) -> None: ...

    @staticmethod
    def pair_cost(targets: Doubles, nodes: int) -> Doubles | float: ...

    def add(self, charges: Doubles, out: Doubles) -> None: ...


class NodesToPoints:
    def __init__(self, tree: CellTree, kernel: Kernel, stage: LevelPlan) -> None:
        self._tree, self._profile = tree, Profile.of(kernel)
        cells, source = np.unique(stage.far[1], return_inverse=True)
        self._interpolation = Interpolation(tree, stage.level, cells, stage.order)
        self._nodes = stage.level.width * node_grid(stage.order, tree.dimensions)
        node_ranges = len(tree.order) + len(self._nodes) * (source[:, None] + np.arange(2))
        self._blocks = Blocks.of(stage.level.ranges[stage.far[0]], node_ranges)
        self.cost = self._interpolation.cost + float(self._blocks.work.sum())

    @staticmethod
    def pair_cost(targets: Doubles, nodes: int) -> Doubles:
        return PAIR_COST * (targets + 2) * (nodes + 2)

    def add(self, charges: Doubles, out: Doubles) -> None:
        nodes = (self._interpolation.corners[:, None] + self._nodes).reshape(-1, self._tree.dimensions).T
        places = np.hstack([self._tree.places, np.pad(nodes, ((0, 3 - len(nodes)), (0, 0)))])
        with_nodes = np.append(charges, self._interpolation.gather(charges))
        add_blocks(self._profile, np.ascontiguousarray(places), with_nodes, self._blocks, out)


class TreeSum:
    def __init__(
        self, tree: CellTree, kernel: Kernel, tolerance: float, far_field: type[FarField] = NodesToPoints
    ) -> None:
        self._tree, self._profile = tree, Profile.of(kernel)
        self._stages = list(walk(tree, kernel, tolerance, far_field.pair_cost))
        self._far_fields = [far_field(tree, kernel, stage) for stage in self._stages if stage.far.size]
        self.cost = sum(float(stage.near.work.sum()) + 100_000 for stage in self._stages)
        self.cost += sum(far.cost for far in self._far_fields) + 50 * len(tree.order)

    def __call__(self, charges: Doubles) -> tuple[Doubles, Doubles]:
        out, changes, running = np.zeros(len(charges)), np.zeros(len(charges) + 1), np.append(0, np.cumsum(charges))
        for far_field in self._far_fields:
            far_field.add(charges, out)
        for stage in self._stages:
            for start, stop in stage.level.ranges[stage.far[0, stage.far[0] == stage.far[1]]]:
                out[start:stop] -= charges[start:stop]  # every kernel is 1 at distance 0
            add_blocks(self._profile, self._tree.places, charges, stage.near, out)
            stage.add_error(running, changes)
        return out, np.cumsum(changes[:-1]) + 1e-14 * (np.abs(out) + charges)
