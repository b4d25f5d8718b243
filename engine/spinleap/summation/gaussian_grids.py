"""Sums of Gaussians on a line or a plane, kept up to date flip by flip at a cost that ignores their scales.

As in `gauss.py`, a Gaussian of scale σ is the convolution of two of scale σ/√2, which the trapezoid rule gives almost
exactly on a grid with a spacing near σ. So a flip adds to a small window of nodes, and a site reads a like window.

Adding and taking away must build up no round-off. So the nodes are int32 if a window spans 8, which is quickest, and
float64 if it spans 12, which is a hundred times as close.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Floats
from spinleap.core.jit import inlined, record

SPACINGS = {8: 0.74, 12: 0.6}  # of the nodes, in units of σ, by how many a window spans; on a line, always 12
_FUSED = ["contract"]
# On a ring, the nodes at one end are repeated beyond the other. A site reads one window, and adds to all its copies.
_WINDOW = record(read=np.int32, first_copy=np.int32, copies=np.int32, between_copies=np.int32)


class Axis(NamedTuple):
    """One factor of one Gaussian."""

    windows: NDArray[Any]  # by place, in nodes
    weights: Doubles  # by place and node of its window
    nodes: int
    gaussian: Doubles  # by distance, what two windows stand for; on a ring, with all its images
    mass: float  # at least the sum of that over all places
    error: float  # at least the sum of the errors
    load: float  # the greatest sum of the weights at one node
    senders: int  # the most places whose windows hold one node

    @classmethod
    def of(cls, side: int, scale: float, periodic: bool, span: int) -> "Axis":
        windows, places = np.zeros(side, _WINDOW), np.arange(side)
        windows["copies"] = 1
        if side == 1:
            return cls(windows, np.eye(1, span), 1, np.ones(1), 1.0, 0.0, 1.0, 1)
        ring = max(math.ceil(side / (SPACINGS[span] * scale)), span) if periodic else 0
        spacing = side / ring if periodic else SPACINGS[span] * scale
        turns = 1 + int(7 * scale / side) if periodic else 0
        images = side * np.arange(-turns, turns + 1)
        gaussian = np.exp(-0.5 * (np.add.outer(places, images) / scale) ** 2).sum(axis=1)
        mass = float(gaussian.sum() if periodic else min(side, 2 * gaussian.sum() - 1))
        error, nodes = 2.01 * math.exp(-0.5 * (math.pi * scale / spacing) ** 2) * mass, span
        firsts = np.zeros(side, np.int64)
        if ring != span:  # or else a window goes all the way round, and leaves nothing out
            firsts, images = np.floor(places / spacing).astype(np.int64) + 1 - span // 2, np.zeros(1, np.int64)
            error += _left_out(side, scale, spacing, span)
            windows["read"] = windows["first_copy"] = firsts - firsts[0]
            nodes = int(firsts[-1] - firsts[0]) + span
        if ring > span:
            before, after = firsts % ring + span > ring, firsts % ring < span
            windows["read"], windows["between_copies"], nodes = span + firsts % ring, ring, ring + 3 * span
            windows["first_copy"], windows["copies"] = windows["read"] - ring * before, 1 + before + after
        gaps = np.add.outer(places[:, None] - (firsts[:, None] + np.arange(span)) * spacing, images)
        weights = np.exp(-((gaps / scale) ** 2)).sum(axis=2) * math.sqrt(spacing / scale * math.sqrt(2 / math.pi))
        held = (firsts[:, None] - firsts[0] + np.arange(span)).ravel() % (ring or nodes)
        load, senders = np.bincount(held, weights.ravel()).max(), np.bincount(held).max()
        return cls(windows, weights, nodes, gaussian, mass, error, float(load), int(senders))


def grid_error(down: Axis, across: Axis) -> float:
    """The most by which one grid can be off in any potential, for a Gaussian of height 1."""
    read = down.weights.sum(axis=1).max() * across.weights.sum(axis=1).max()
    rounding = read * down.senders * across.senders / _counts_per_unit(down, across) * (down.weights.shape[1] == 8)
    return float(down.error * across.mass + (across.error + 2e-6 * across.mass) * (down.mass + down.error) + rounding)


def _counts_per_unit(down: Axis, across: Axis) -> float:
    """As many as leave room in an int32, if all sites flip one way."""
    return float(np.float32(2e9 / (down.load * across.load)))


def _left_out(side: int, scale: float, spacing: float, span: int) -> float:
    """A bound on the terms of one site's sum whose nodes are outside its own window, or outside the other site's."""

    def beyond(gap: float, count: int) -> float:
        return 2 * float(np.exp(-(((span / 2 * spacing + gap * np.arange(count)) / scale) ** 2)).sum())

    nodes = beyond(spacing, 9) - beyond(0, 1) / 2  # only on one side can the first be at the window's very edge
    return 1.01 * math.sqrt(2) * (spacing * nodes + beyond(1, min(side, math.ceil(3 * scale))))


class GaussianGrids(NamedTuple):
    """One grid for each Gaussian, all in one array of `size` nodes. The tables list the rows, then the columns."""

    windows: NDArray[Any] = np.empty(0, _WINDOW)  # by place and grid, flat
    weights: Floats = np.empty((0, 0, 8), np.float32)  # by place, grid and node of the window
    adding: Doubles = np.empty(0)  # by grid, as are the next two: the factor of what is added, and of what is read
    reading: Doubles = np.empty(0)
    widths: NDArray[np.int64] = np.empty(0, np.int64)
    rows: int = 0
    size: int = 0

    @classmethod
    def of(cls, pairs: Sequence[Sequence[Axis]], strengths: Doubles) -> "GaussianGrids":
        """From each Gaussian's axes down and across."""
        rows, widths = len(pairs[0][0].windows), np.array([across.nodes for _, across in pairs], np.int64)
        starts = np.cumsum([0, *(down.nodes * across.nodes for down, across in pairs)])
        windows = np.stack([np.concatenate([axis.windows for axis in pair]) for pair in pairs], axis=1).view(_WINDOW)
        for name in "read", "first_copy", "between_copies":
            windows[name][:rows] *= widths
            windows[name][rows:] += starts[:-1] * (name != "between_copies")
        weights = np.stack([np.concatenate([axis.weights for axis in pair]) for pair in pairs], axis=1)
        adding = np.array([_counts_per_unit(*pair) for pair in pairs])
        return cls(
            windows.ravel(), weights.astype(np.float32), adding, strengths / adding, widths, rows, int(starts[-1])
        )


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _window(_: Any, span: Any, adds: Any, *arguments: Any) -> Any:
    """Add `factor` · down[r] · across[c] to the nodes of a window, or else sum the nodes times down[r] · across[c].

    Numba does not vectorise loops so short, so this writes them in LLVM's own terms.
    """
    kinds = arguments[0] if len(arguments) == 1 else types.StarArgTuple.from_types(arguments)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        nodes, corner, width, rows, weights, down, across, factor = cgutils.unpack_tuple(builder, values[2])
        nodes, weights = (context.make_array(kinds[k])(context, builder, a).data for k, a in ((0, nodes), (4, weights)))
        is_whole, count = span.literal_value == 8, span.literal_value
        node, real = (cgutils.int32_t, ir.FloatType()) if is_whole else (ir.DoubleType(), ir.DoubleType())
        row_of_nodes, reals = ir.VectorType(node, count), ir.VectorType(real, count)

        def pointer(data: Any, element: Any, start: Any, kind: Any) -> Any:
            return builder.bitcast(builder.gep(builder.bitcast(data, element.as_pointer()), [start]), kind.as_pointer())

        def spread(number: Any) -> Any:
            first = builder.insert_element(reals(None), number, cgutils.int32_t(0))
            return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, count)(None))

        along = builder.load(pointer(weights, ir.FloatType(), across, ir.VectorType(ir.FloatType(), count)), align=4)
        along = builder.fmul(builder.fpext(along, reals), spread(builder.fptrunc(factor, real)))
        total = cgutils.alloca_once_value(builder, reals(None))
        with cgutils.for_range(builder, rows) as row:
            weight = spread(builder.fpext(builder.load(builder.gep(weights, [builder.add(down, row.index)])), real))
            place = pointer(nodes, node, builder.add(corner, builder.mul(row.index, width)), row_of_nodes)
            held = builder.load(place, align=4)
            if adds.literal_value and is_whole:
                builder.store(builder.add(held, builder.fptosi(builder.fmul(weight, along), row_of_nodes)), place, 4)
            elif adds.literal_value:
                builder.store(builder.fadd(held, builder.fmul(weight, along, flags=_FUSED), flags=_FUSED), place, 4)
            else:
                term = builder.fmul(weight, builder.sitofp(held, reals) if is_whole else held, flags=_FUSED)
                builder.store(builder.fadd(builder.load(total), term, flags=_FUSED), total)
        name = f"llvm.vector.reduce.fadd.v{count}f{32 if is_whole else 64}"
        reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(real, [real, reals]), name)
        terms = builder.fmul(builder.load(total), along)
        return builder.fpext(builder.call(reduce, [real(0), terms], fastmath=["fast"]), ir.DoubleType())

    return types.float64(span, adds, kinds), generate


@inlined
def _on_window(
    adds: bool, grids: GaussianGrids, grid: int, nodes: Doubles, corner: int, first: int, second: int, factor: float
) -> float:
    """`_window` needs its span as a constant. `first` and `second` number the weights down and across."""
    weights, width = grids.weights, grids.widths[grid]
    if weights.shape[2] == 8:
        return float(_window(8, adds, nodes, corner, width, 8, weights, 8 * first, 8 * second, factor))
    rows = 12 if grids.rows > 1 else 1
    return float(_window(12, adds, nodes, corner, width, rows, weights, 12 * first, 12 * second, factor))


@inlined
def add_to_grids(grids: GaussianGrids, row: int, column: int, sign: float, nodes: Doubles) -> None:
    """Add `sign` times the pull of the site at a place."""
    u, count = np.uint64, grids.weights.shape[1]
    for grid in range(count):
        first, second = row * count + grid, (grids.rows + column) * count + grid
        down, across = grids.windows[u(first)], grids.windows[u(second)]
        factor, a, b = sign * grids.adding[grid], 0, 0
        while a < down.copies:
            corner = down.first_copy + a * down.between_copies + across.first_copy + b * across.between_copies
            _on_window(True, grids, grid, nodes, corner, first, second, factor)
            a, b = (a, b + 1) if b + 1 < across.copies else (a + 1, 0)


@inlined
def read_grids(grids: GaussianGrids, row: int, column: int, nodes: Doubles) -> float:
    """The sum of the pulls that were added, on the site at a place."""
    u, count, total = np.uint64, grids.weights.shape[1], 0.0
    for grid in range(count):
        first, second = row * count + grid, (grids.rows + column) * count + grid
        corner = grids.windows[u(first)].read + grids.windows[u(second)].read
        total += _on_window(False, grids, grid, nodes, corner, first, second, grids.reading[grid])
    return total
