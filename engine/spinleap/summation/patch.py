"""Adding the heart of a kernel to the potentials around a site, on a line or a plane."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from spinleap.core.arrays import Floats, Indices
from spinleap.core.jit import inlined
from spinleap.summation.stencil import Stencil

_LANES = 8  # of float32 in a vector


class Patch(NamedTuple):
    """`weights[b, width + radius + c]` is the weight at offset (±b, c). The rest of each row is zero.

    The weights are multiples of one power of two, so adding and taking them away builds up no round-off.
    """

    weights: Floats = np.empty((0, 0), np.float32)
    radius: int = 0
    width: int = 0  # of the part of a row that is added: whole vectors, from a multiple of their length
    shape: tuple[int, int] = (0, 0)
    periodic: bool = False
    cells: Indices = np.empty(0, np.int32)  # as in `LatticeReach`
    sites_before: Indices = np.empty(0, np.int32)

    @classmethod
    def of(cls, heart: Stencil, mass: float, cells: Indices, sites_before: Indices) -> "tuple[Patch, float] | None":
        """With the most that round-off can add to potentials of about `mass`; or None, if the lattice is too small."""
        (_, rows, side), (_, tall, radius) = heart.shape, heart.radii
        width = (-(-2 * radius // _LANES) + 1) * _LANES
        if 2 * tall >= rows or width > side:
            return None
        unit = 2.0 ** (np.ceil(np.log2(mass + heart.total(abs(heart.octant)))) - 22)
        rounded = np.rint(heart.octant / unit) * unit
        weights = np.pad(np.hstack([rounded[0, :, :0:-1], rounded[0]]), ((0, 0), (width, width))).astype(np.float32)
        patch = cls(weights, radius, width, (rows, side), heart.periodic, cells, sites_before)
        return patch, heart.total(abs(rounded - heart.octant)) + 2 * unit


@intrinsic  # type: ignore[untyped-decorator]
def _add_vector(_: Any, target: Any, at: Any, factor: Any, source: Any, start: Any) -> Any:
    """`target[at : at + 8] += factor * source.flat[start : start + 8]`. A loop so short would not be vectorised."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), _LANES)
        into, out_of = (
            builder.bitcast(
                builder.gep(context.make_array(kind)(context, builder, array).data, [index]), vector.as_pointer()
            )
            for kind, array, index in ((target, *values[:2]), (source, *values[3:]))
        )
        factors = vector(None)
        for lane in range(_LANES):
            factors = builder.insert_element(factors, values[2], ir.IntType(32)(lane))
        added = builder.fmul(factors, builder.load(out_of, typ=vector, align=4))
        builder.store(builder.fadd(builder.load(into, typ=vector, align=4), added), into, align=4)

    return types.void(target, types.int64, types.float32, source, types.int64), generate


@inlined
def place_of(patch: Patch, site: int) -> tuple[int, int]:
    """The site's row and column."""
    cell = np.uint32(patch.cells[np.uint64(site)] if len(patch.cells) else site)
    row = np.int64(cell // np.uint32(patch.shape[1]))
    return row, cell - row * patch.shape[1]  # type: ignore[return-value]


@inlined
def add_patch(patch: Patch, row: int, column: int, sign: int, potential: Floats) -> None:
    """Add `sign` times the pull of the site at a place to the potentials around it."""
    (rows, side), radius, width, masked = patch.shape, patch.radius, patch.width, len(patch.cells) > 0
    if patch.weights.shape == (1, 2 * width + 1):
        potential[np.uint64(patch.sites_before[row * side + column] if masked else row * side + column)] += (
            sign * patch.weights[0, width]
        )
        return
    for _ in range(2):  # once more from beyond the far edge, if the patch wraps
        left = min(max(column - radius, 0) & -_LANES, side - width)
        for down in range(1 - len(patch.weights), len(patch.weights)):
            line = row + down
            if not 0 <= line < rows:
                if not patch.periodic:
                    continue
                line += rows if line < 0 else -rows
            cell, start = line * side + left, abs(down) * patch.weights.shape[1] + width + radius + left - column
            first, last = cell, cell + width
            if masked:
                first, last = patch.sites_before[np.uint64(first)], patch.sites_before[np.uint64(last)]
            if last - first == width:
                for lane in range(0, width, _LANES):
                    _add_vector(potential, first + lane, sign, patch.weights, start + lane)
            else:
                for other in range(first, last):
                    potential[np.uint64(other)] += sign * patch.weights.flat[start + patch.cells[other] - cell]
        if not patch.periodic or radius <= column < side - radius:
            return
        column += side if column < radius else -side
