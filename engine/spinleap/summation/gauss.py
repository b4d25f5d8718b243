"""A fast Gauss transform, by way of a grid.

A Gaussian of scale σ is the convolution of two of scale σ/√2, and the trapezoid rule gives that integral
almost exactly. So each charge is spread to the grid nodes around it, and each point reads from its own.
"""

import math

import numpy as np

from spinleap.core import threads
from spinleap.core.arrays import Doubles
from spinleap.core.exponential import exp
from spinleap.core.jit import vectorised
from spinleap.summation.cells import CellTree

_MOST_NODES = 2**25


@vectorised
def _visit(
    places: Doubles, dimensions: int, per_length: float, sharpness: float, grid: Doubles,
    per_point: Doubles, spreading: bool, first: int, last: int, weights: Doubles, corner: np.ndarray,
) -> None:  # fmt: skip
    """Spread each point's charge to the grid, or else read each point's sum from it."""
    span = weights.shape[1]
    for point in range(first, last):
        charge, total = per_point[point], 0.0
        if spreading and charge == 0:
            continue
        for axis in range(dimensions):
            at, own = places[axis, point] * per_length, weights[3 - dimensions + axis]
            corner[3 - dimensions + axis] = int(at)
            nearest = int(at) - at - (span // 2 - 1)
            for k in range(span):
                own[k] = exp(-sharpness * (nearest + k) ** 2)
        along = weights[2]
        for a in range(span if dimensions > 2 else 1):
            for b in range(span if dimensions > 1 else 1):
                row = grid[corner[0] + a, corner[1] + b, corner[2] : corner[2] + span]
                weight = weights[0, a] * weights[1, b]
                if spreading:
                    for k in range(span):
                        row[k] += charge * weight * along[k]
                else:
                    for k in range(span):
                        total += weight * along[k] * row[k]
        if not spreading:
            per_point[point] = total


class GaussSum:
    def __init__(self, tree: CellTree, scale: float, tolerance: float) -> None:
        self._tree, dimensions = tree, tree.dimensions
        # With spacing h the rule errs by 2 exp(−π²/2h²) on each axis, and a cut at w by less than exp(−w²).
        self._error, digits = tolerance / 4, math.log(40 * dimensions / tolerance)
        spacing = math.pi / math.sqrt(2 * digits)
        self._span = 2 * math.ceil(math.sqrt(digits + 1) / spacing)
        self._per_length, self._sharpness = 1 / (spacing * scale), spacing**2
        self._factor = (spacing * math.sqrt(2 / math.pi)) ** dimensions
        sides = tree.places[:dimensions].max(axis=1) * self._per_length + self._span + 1
        self._shape = (1, 1, *(int(min(side, 2**40)) for side in sides))[-3:]
        self._point_cost = len(tree.order) * (30 * dimensions + self._span ** (dimensions - 1) * 7.0)
        nodes = math.prod(self._shape)
        self.cost = 50_000 + 2 * self._point_cost + 2.0 * nodes if nodes <= _MOST_NODES else math.inf

    def __call__(self, charges: Doubles) -> tuple[Doubles, Doubles]:
        tree, grid, out = self._tree, np.zeros(self._shape), np.zeros(len(charges))

        def visit(per_point: Doubles, spreading: bool, first: int, last: int) -> None:
            scratch = np.ones((3, self._span)), np.zeros(3, np.int64)
            _visit(
                tree.places,
                tree.dimensions,
                self._per_length,
                self._sharpness,
                grid,
                per_point,
                spreading,
                first,
                last,
                *scratch,
            )

        for first in range(0, len(charges), 50_000):  # one thread, since points share nodes
            visit(charges, True, first, min(first + 50_000, len(charges)))
        threads.split_in_batches(lambda first, last: visit(out, False, first, last), len(out), self._point_cost)
        out *= self._factor
        return out - charges, np.full(len(out), self._error * out.max())
