"""Banded matrices in float32, applied along the middle axis of an array."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Floats, Indices
from spinleap.core.jit import expanded, vectorised

ROWS, LANES = 4, 16  # the block of the result that stays in registers, of which AVX2 has only 16
_TURN = 16  # entries at a time: a longer walk down the columns would defeat the prefetcher


class BandMatrix(NamedTuple):
    """A sparse matrix in groups of four rows. Entry k of a group is a column, with four values."""

    height: int
    starts: Indices
    columns: Indices
    values: Floats

    @classmethod
    def of(cls, rows: NDArray[Any], columns: NDArray[Any], values: Doubles, height: int) -> "BandMatrix":
        width = int(columns.max()) + 1
        keys, entry = np.unique(rows.astype(np.int64) // ROWS * width + columns, return_inverse=True)
        table = np.zeros((len(keys), ROWS), np.float32)
        np.add.at(table, (entry, rows % ROWS), values.astype(np.float32))
        starts = np.searchsorted(keys // width, np.arange(-(-height // ROWS) + 1))
        return cls(height, starts.astype(np.int32), (keys % width).astype(np.int32), table)

    @property
    def groups(self) -> int:
        return len(self.starts) - 1

    @property
    def additions(self) -> int:
        """The most roundings that any product goes through."""
        return _TURN + int(np.diff(self.starts).max()) // _TURN + 2


class Bands(NamedTuple):
    """Several bands in four arrays, since each array that Python hands to compiled code takes time."""

    outlines: Indices  # for each band: its height, and the range of its starts
    starts: Indices
    columns: Indices
    values: Floats

    @classmethod
    def of(cls, bands: Sequence[BandMatrix | None]) -> "Bands":
        """A band that is None gets a height of 0."""
        outlines, starts, entries = np.zeros((len(bands), 3), np.int32), list[Indices](), 0
        for outline, band in zip(outlines, bands, strict=True):
            if band:
                first = sum(map(len, starts))
                outline[:] = band.height, first, first + len(band.starts)
                starts.append(band.starts + np.int32(entries))
                entries += len(band.columns)
        columns, values = zip(*(band[2:] for band in bands if band), strict=True)
        return cls(outlines, np.concatenate(starts), np.concatenate(columns), np.concatenate(values))


@expanded
def band_at(bands: Bands, index: int) -> BandMatrix:
    outline = bands.outlines[index]
    height: Any = np.int64(outline[0])
    return BandMatrix(height, bands.starts[outline[1] : outline[2]], bands.columns, bands.values)


@intrinsic  # type: ignore[untyped-decorator]
def _add_blocks(_: Any, *arguments: Any) -> Any:
    """out[top + r] = keep · base[top + r] + Σₖ values[k, r] · source[columns[k]], for four rows r.

    The sum is over the entries k of a range, and the rows are done as far as they fill whole blocks. Numba cannot
    be made to keep a block in vector registers, so this writes the loops in LLVM's own terms.
    """
    kinds = arguments[0] if len(arguments) == 1 else types.StarArgTuple.from_types(arguments)

    def generate(context: Any, builder: Any, _: Any, packed: Any) -> None:
        *given, first, last, top, keep = cgutils.unpack_tuple(builder, packed[0])
        arrays = [context.make_array(kind)(context, builder, value) for kind, value in zip(kinds, given, strict=False)]
        columns, values, source, base, out = arrays
        vector, index = ir.VectorType(ir.FloatType(), LANES), top.type
        width = builder.extract_value(source.shape, 1)

        def lanes(array: Any, row: Any) -> Any:
            place = builder.gep(array.data, [builder.add(builder.mul(row, width), left)])
            return builder.bitcast(place, vector.as_pointer())

        def add(total: Any, number: Any, numbers: Any) -> None:
            one = builder.insert_element(vector(ir.Undefined), number, cgutils.int32_t(0))
            everywhere = builder.shuffle_vector(one, one, ir.VectorType(cgutils.int32_t, LANES)([0] * LANES))
            product = builder.fmul(everywhere, numbers, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)

        rows = [builder.add(top, index(row)) for row in range(ROWS)]
        with cgutils.for_range(builder, builder.udiv(width, index(LANES))) as block:
            left = builder.mul(block.index, index(LANES))
            sums = [cgutils.alloca_once_value(builder, vector([0.0] * LANES)) for _ in rows]
            with cgutils.for_range(builder, last, start=first) as entry:
                column = builder.sext(builder.load(builder.gep(columns.data, [entry.index])), index)
                numbers, four = builder.load(lanes(source, column), align=4), builder.mul(entry.index, index(ROWS))
                for row, total in enumerate(sums):
                    add(total, builder.load(builder.gep(values.data, [builder.add(four, index(row))])), numbers)
            with builder.if_then(builder.fcmp_ordered("!=", keep, keep.type(0))):
                for row, total in zip(rows, sums, strict=True):
                    add(total, keep, builder.load(lanes(base, row), align=4))
            for row, total in zip(rows, sums, strict=True):
                builder.store(builder.load(total), lanes(out, row), align=4)

    return types.void(kinds), generate


@vectorised
def multiply(
    band: BandMatrix, source: Floats, out: Floats, own: Floats, own_weight: float, first: int, last: int
) -> None:
    """out[a, row] = Σ band[row, b] · source[a, b] − own_weight · own[a, row], for a range of groups of rows."""
    _, height, width = out.shape
    for outer in range(len(out)):
        numbers, target, at_first = source[outer], out[outer], own[outer] if own_weight else out[outer]
        for group in range(first, last):
            top, start, stop = ROWS * group, np.int64(band.starts[group]), np.int64(band.starts[group + 1])
            blocked = width - width % LANES if top + ROWS <= height else 0
            base, keep = at_first, np.float32(-own_weight)
            for entry in range(start, stop, _TURN):
                end = entry + _TURN if entry + _TURN < stop else stop
                if blocked:
                    _add_blocks(band.columns, band.values, numbers, base, target, entry, end, top, keep)
                for row in range(top, min(top + ROWS, height) if blocked < width else top):
                    rest, kept = target[row, blocked:], base[row, blocked:]
                    for k in range(len(rest)):
                        rest[k] = keep * kept[k] if keep else 0
                    for index in range(entry, end):
                        value, pulling = band.values[index, row - top], numbers[band.columns[index], blocked:]
                        for k in range(len(rest)):
                            rest[k] += value * pulling[k]
                base, keep = target, np.float32(1)
