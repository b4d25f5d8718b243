"""The passes of a separable sum along three axes, of which the last two may have length 1.

Each axis has three bands: P to its coarse grid, M on that, and Pᵀ back. An axis that is not coarsened has its
weights in the first place, and nothing in the others. A slab is all that lies at one place on the first axis.
"""

from typing import Any

import numpy as np

from spinleap.core.arrays import Floats
from spinleap.core.jit import expanded, inlined, vectorised
from spinleap.summation.bands import ROWS, Bands, band_at, multiply
from spinleap.summation.shuffles import transpose

STRIP = 32  # rows that are turned and summed together along the last axis
SLABS = 8  # that are summed together along the middle axis
_FIRST, _MIDDLE, _LAST = 0, 3, 6  # where the bands of each axis begin
_START: Any = np.int64(0)  # for a plain 0, numba would compile `multiply` once more


@vectorised
def sum_half(
    bands: Bands, outward: bool, source: Floats, grid: Floats, out: Floats, centre: float,
    slabs: Floats, summed: Floats, spare: Floats, strips: Floats, first: int, last: int,
) -> None:  # fmt: skip
    """From the flat source to the grid or, `outward`, from there to `out`; for a range of groups of slabs.

    The grid is coarse along all axes, and lacks only the first axis's M. If the first axis is not coarsened, the
    grid has the lattice's shape, and lacks the sum along that axis.
    """
    up, shape = band_at(bands, _FIRST + 2), (1, len(source) // slabs.shape[1] // slabs.shape[2], -1)
    sites, potentials, low, high = source.reshape(shape), out.reshape(shape), first, last
    if not up.height:
        if outward:
            multiply(band_at(bands, _FIRST), _as_rows(grid), potentials, sites, centre, first, last)
            return
        before, after, stages = source.reshape(grid.shape), grid, (0, 3)
    elif outward:
        low, high = up.columns[up.starts[first]] // ROWS, up.columns[up.starts[last] - 1] // ROWS + 1
        multiply(band_at(bands, _FIRST + 1), _as_rows(grid), _as_rows(summed), sites, 0.0, low, high)
        before, after, stages = summed, slabs, (2, 3)
    else:
        multiply(band_at(bands, _FIRST), sites, _as_rows(slabs), sites, 0.0, first, last)
        before, after, stages = slabs, grid, (0, 2)
    end, together = min(ROWS * high, len(before)), SLABS if spare.size else len(before)
    for top in range(ROWS * low, end, together):
        _sum_slabs(bands, stages, before[top : min(top + together, end)], after[top:], spare, strips)
    if outward:
        multiply(up, _as_rows(slabs), potentials, sites, centre, first, last)


@expanded
def _as_rows(slabs: Floats) -> Floats:
    return slabs.reshape(1, len(slabs), slabs.shape[1] * slabs.shape[2])


@inlined
def _sum_slabs(
    bands: Bands, stages: tuple[int, int], given: Floats, out: Floats, spare: Floats, strips: Floats
) -> None:
    """Apply a range of the three bands along the middle axis, and then along the last."""
    slabs, count, width = given, len(given), given.shape[2]
    for stage in range(stages[0], stages[1]):
        band = band_at(bands, _MIDDLE + stage)
        if band.height:
            summed = spare[stage & 1, : count * band.height * width].reshape(count, band.height, width)
            multiply(band, slabs, summed, slabs, 0.0, _START, len(band.starts) - 1)
            slabs = summed
    rows, targets = slabs.reshape(-1, width), out.reshape(-1, out.shape[2])
    for top in range(0, len(rows), STRIP):
        lanes, length, side = min(STRIP, len(rows) - top), min(width, targets.shape[1]), 0
        transpose(rows[top:], strips[0, 0], lanes, width)
        for stage in range(stages[0], stages[1]):
            band = band_at(bands, _LAST + stage)
            if band.height:
                multiply(band, strips[side], strips[1 - side], strips[side], 0.0, _START, len(band.starts) - 1)
                length, side = band.height, 1 - side
        transpose(strips[side, 0], targets[top:], length, lanes)
