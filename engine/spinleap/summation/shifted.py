"""Direct summation on a lattice: one shifted row for each weight. Best for kernels with few neighbours."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core import threads
from spinleap.core.arrays import Doubles, Floats
from spinleap.core.jit import vectorised
from spinleap.summation.stencil import Stencil

_BLOCK = 1024


@vectorised
def _add_shifted(
    offsets: NDArray[np.int64], weights: Doubles, periodic: bool,
    source: NDArray[Any], out: NDArray[Any], total: Doubles, first: int, last: int,
) -> None:  # fmt: skip
    planes, rows, side = source.shape
    blocks = -(-side // _BLOCK)
    for piece in range(first, last):
        a, b, left = piece // blocks // rows, piece // blocks % rows, piece % blocks * _BLOCK
        right = min(left + _BLOCK, side)
        for k in range(right - left):
            total[k] = 0
        for entry in range(len(weights)):
            plane, row, weight = a + offsets[entry, 0], b + offsets[entry, 1], weights[entry]
            if not (0 <= plane < planes and 0 <= row < rows):
                if not periodic:
                    continue
                plane, row = plane % planes, row % rows
            for image in range(-1 if periodic else 0, 2 if periodic else 1):
                shift = offsets[entry, 2] + image * side
                start, stop = max(left, -shift), min(right, side - shift)
                if start < stop:
                    run, sums = source[plane, row, start + shift : stop + shift], total[start - left :]
                    for k in range(len(run)):
                        sums[k] += weight * run[k]
        target = out[a, b, left:right]
        for k in range(len(target)):
            target[k] = total[k]


class ShiftedSum:
    """Adds in float64 and never subtracts, so it has no noise: an empty neighbourhood gives exactly 0."""

    def __init__(self, stencil: Stencil) -> None:
        self._stencil = stencil
        self._offsets, self._weights = stencil.neighbours()
        self.cost = self.cost_of(stencil)

    @staticmethod
    def cost_of(stencil: Stencil) -> float:
        neighbours = stencil.total(np.sign(stencil.octant))
        return 10_000 + math.prod(stencil.shape) * (neighbours + 2) * (0.1 + 10 / stencil.shape[2])

    def _write(self, source: NDArray[Any], out: NDArray[Any]) -> None:
        shape, periodic = self._stencil.shape, self._stencil.periodic
        source, out = source.reshape(shape), out.reshape(shape)
        threads.split_in_batches(
            lambda first, last: _add_shifted(
                self._offsets, self._weights, periodic, source, out, np.empty(_BLOCK), first, last
            ),
            shape[0] * shape[1] * -(-shape[2] // _BLOCK),
            self.cost,
        )

    def estimate(self, source: Floats, out: Floats) -> float:
        self._write(source, out)
        return 0.0

    def __call__(self, source: Doubles) -> Doubles:
        out = np.empty_like(source)
        self._write(source, out)
        return out
