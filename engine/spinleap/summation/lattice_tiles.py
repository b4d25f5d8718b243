"""Cutting a lattice into tiles, and what a flip can do to those around it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Indices
from spinleap.core.jit import compiled
from spinleap.summation.stencil import Stencil, Triple
from spinleap.summation.weights import Shells, Tiling

_SMALLEST_SHIFT = {1: 6, 2: 4, 3: 3}  # by dimension: tiles of 64, 16² and 8³ sites


def tile_shift(stencil: Stencil) -> int:
    """Tiles are 2^shift sites wide: about as wide as the kernel's core."""
    dimensions = max(1, sum(side > 1 for side in stencil.shape))
    mass, largest = float(stencil.mass_beyond[0]), float(stencil.weight_beyond[0])
    core = (mass / largest) ** (1 / dimensions) if mass else 1.0
    return max(_SMALLEST_SHIFT[dimensions], round(math.log2(0.6 * core)))


def tile_counts(shape: Triple, shift: int) -> Triple:
    a, b, c = (-(-side >> shift) for side in shape)
    return a, b, c


@compiled
def _fill_tiling(shape: Triple, width: int, tiling: Tiling) -> None:
    count = tile = 0
    for a0 in range(0, shape[0], width):
        for b0 in range(0, shape[1], width):
            for c0 in range(0, shape[2], width):
                for a in range(a0, min(a0 + width, shape[0])):
                    for b in range(b0, min(b0 + width, shape[1])):
                        for c in range(c0, min(c0 + width, shape[2])):
                            tiling.members[count] = (a * shape[1] + b) * shape[2] + c
                            count += 1
                tile += 1
                tiling.starts[tile] = count


def tiling_of(shape: Triple, shift: int) -> Tiling:
    tiles = math.prod(tile_counts(shape, shift))
    tiling = Tiling(np.empty(math.prod(shape), np.int32), np.zeros(tiles + 1, np.int32))
    _fill_tiling(shape, 1 << shift, tiling)
    return tiling


@compiled
def ranges_by_rows(
    values: NDArray[Any], width: int, lows: NDArray[Any], highs: NDArray[Any], scratch: NDArray[Any]
) -> None:
    """The least and greatest of each tile's values, comparing whole rows at a time."""
    planes, rows, side = values.shape
    low, high, tile = scratch[0], scratch[1], 0
    for a0 in range(0, planes, width):
        for b0 in range(0, rows, width):
            for k in range(side):
                low[k] = high[k] = values[a0, b0, k]
            for a in range(a0, min(a0 + width, planes)):
                for b in range(b0, min(b0 + width, rows)):
                    row = values[a, b]
                    for k in range(side):
                        low[k], high[k] = min(low[k], row[k]), max(high[k], row[k])
            for c0 in range(0, side, width):
                least, greatest = low[c0], high[c0]
                for k in range(c0, min(c0 + width, side)):
                    least, greatest = min(least, low[np.uint64(k)]), max(greatest, high[np.uint64(k)])
                lows[tile], highs[tile] = least, greatest
                tile += 1


def shells_of(stencil: Stencil, shift: int) -> tuple[Indices, Shells]:
    """The radii of the shells, each twice the last, and what they leave out."""
    mass, farthest = stencil.mass_beyond[0], max(stencil.radii)
    # Each flip visits the first shell, which leaves out only what is light in sum or one by one.
    light = (stencil.mass_beyond <= 0.01 * mass) | (stencil.weight_beyond * math.prod(stencil.shape) <= mass)
    radii = [farthest if farthest <= 2**shift // 2 else min(int(np.argmax(light)), 3 * 2**shift)]
    while radii[-1] < farthest or len(radii) < 2:
        radii.append(min(2 * radii[-1] + 1, farthest))
    close = stencil.weight_beyond[0] / 4 / 16.0 ** np.arange(len(radii))
    close[-1] = 0
    return np.array(radii, np.int32), Shells(stencil.weight_beyond[radii], stencil.mass_beyond[radii], close)


class Splash(NamedTuple):
    """The first shell in tables. Along each axis, every run of 2^shift sites lists the tiles near it.

    One entry from each axis makes a tile, whose number is the sum of their `tiles`. The largest weight
    to it is in `weights`, at the sum of their `places`.
    """

    shift: int
    firsts: tuple[int, int]  # where the runs of the second and third axes begin
    starts: Indices  # by run
    tiles: Indices
    places: Indices
    weights: Doubles

    @classmethod
    def of(cls, stencil: Stencil, shift: int, radius: int) -> "Splash":
        run_shift, counts = shift - 3, tile_counts(stencil.shape, shift)
        axes = [_near_tiles(stencil, axis, run_shift, shift, radius) for axis in range(3)]
        gaps, places = zip(*(np.unique(gaps, return_inverse=True) for _, _, gaps in axes), strict=True)
        weights = stencil.octant[np.ix_(*gaps)]
        weights[0, 0, 0] = stencil.weight_beyond[0]
        lengths = [lengths for lengths, _, _ in axes]
        return cls(
            run_shift,
            (len(lengths[0]), len(lengths[0]) + len(lengths[1])),
            np.append(0, np.cumsum(np.concatenate(lengths))).astype(np.int32),
            np.concatenate([axes[axis][1] * math.prod(counts[axis + 1 :]) for axis in range(3)]).astype(np.int32),
            np.concatenate([places[axis] * math.prod(weights.shape[axis + 1 :]) for axis in range(3)]).astype(np.int32),
            weights.ravel(),
        )


def _near_tiles(stencil: Stencil, axis: int, run_shift: int, shift: int, radius: int) -> tuple[NDArray[Any], ...]:
    """How many tiles are within a radius of each run along an axis; then those tiles, and the gaps to them."""
    side, radius = stencil.shape[axis], min(radius, stencil.radii[axis])
    count, span = -(-side >> shift), (radius >> shift) + 2  # one more, as a ring's last tile may be narrow
    first = np.arange(0, side, 1 << run_shift, dtype=np.int32)[:, None]
    last = np.minimum(first + (1 << run_shift), side) - 1
    tiles = ((first >> shift) + np.arange(-span, span + 1, dtype=np.int32)[:count]) % count
    low, high = tiles << shift, np.minimum((tiles + 1) << shift, side) - 1
    gaps = np.maximum(np.maximum(low - last, first - high), 0)
    if stencil.periodic:
        gaps = np.where(gaps > 0, np.minimum(gaps, side - gaps - (high - low) - (last - first)), 0)
    near = gaps <= radius
    return near.sum(axis=1), tiles[near], gaps[near]
