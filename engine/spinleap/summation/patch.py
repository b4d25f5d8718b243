"""Keeping potentials nearly up to date on a line or a plane, by adding the heart of a narrow kernel at each flip."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from spinleap.core.arrays import Floats, Indices
from spinleap.core.jit import inlined
from spinleap.summation.stencil import Stencil

_LANES = 8  # of float32 in a vector
_LEFT_OUT = 2e-3  # of the kernel's mass
_MOST_CELLS = 2000  # beyond this, it is quicker to sum all potentials now and then


class Patch(NamedTuple):
    """`weights[b, width + radius + c]` is the weight at offset (±b, c). The rest of each row is zero.

    The weights are multiples of one power of two, so adding and taking them away builds up no round-off.
    """

    weights: Floats  # with no rows if the kernel is too wide, or the sites are no lattice
    radius: int = 0
    width: int = 0  # of the part of a row that is added: whole vectors, from a multiple of their length
    shape: tuple[int, int] = (0, 0)
    periodic: bool = False
    error: float = 0.0  # the most that the true weights and these can differ by in any potential
    cells: Indices = np.empty(0, np.int32)  # as in `LatticeReach`
    sites_before: Indices = np.empty(0, np.int32)

    @classmethod
    def of(cls, stencil: Stencil, cells: Indices, sites_before: Indices) -> "Patch":
        mass, (planes, rows, side) = float(stencil.mass_beyond[0]), stencil.shape
        radius = int(np.argmax(stencil.mass_beyond <= _LEFT_OUT * mass))
        heart, width = stencil.cut(radius), (-(-2 * radius // _LANES) + 1) * _LANES
        high = 2 * heart.radii[1] + 1
        if planes > 1 or not 1e-20 < mass < 1e20 or high * width > _MOST_CELLS or high > rows or width > side:
            return NO_PATCH
        unit = 2.0 ** (np.ceil(np.log2(mass)) - 22)
        rounded = np.rint(heart.octant / unit) * unit
        error = stencil.mass_beyond[radius] + heart.total(abs(rounded - heart.octant)) + 2 * unit
        weights = np.pad(np.hstack([rounded[0, :, :0:-1], rounded[0]]), ((0, 0), (width, width))).astype(np.float32)
        return cls(weights, radius, width, (rows, side), stencil.periodic, float(error), cells, sites_before)


NO_PATCH = Patch(np.empty((0, 0), np.float32))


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
def add_patch(patch: Patch, site: int, sign: int, potential: Floats) -> None:
    """Add `sign` times the site's pull to the potentials around it."""
    (rows, side), radius, width, masked = patch.shape, patch.radius, patch.width, len(patch.cells) > 0
    row, column = divmod(int(np.int64(patch.cells[np.uint64(site)] if masked else site)), side)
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
