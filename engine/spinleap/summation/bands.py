"""Banded matrices in float32, applied along the middle axis of an array."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Floats, Indices
from spinleap.core.jit import vectorised

ROWS, _LANES = 4, 32  # the block of the result that stays in registers
_TURN = 16  # entries at a time: a longer walk down the columns would defeat the prefetcher


class Band(NamedTuple):
    """A sparse matrix in groups of four rows. Entry k of a group is a column, with four values."""

    height: int
    starts: Indices
    columns: Indices
    values: Floats

    @classmethod
    def of(cls, rows: NDArray[Any], columns: NDArray[Any], values: Doubles, height: int) -> "Band":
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


@intrinsic  # type: ignore[untyped-decorator]
def _add_block(_: Any, *arguments: Any) -> Any:
    """out[r, left : left + 32] = keep · base[r, …] + Σₖ values[k, r] · source[columns[k], …], for four rows r.

    Numba cannot be made to keep the sums in vector registers, so this writes the loop in LLVM's own terms.
    """
    kinds = arguments[0] if len(arguments) == 1 else types.StarArgTuple.from_types(arguments)

    def generate(context: Any, builder: Any, _: Any, packed: Any) -> None:
        *given, left, keep = cgutils.unpack_tuple(builder, packed[0])
        arrays = [context.make_array(kind)(context, builder, value) for kind, value in zip(kinds, given, strict=False)]
        columns, values, source, base, out = arrays
        vector, index = ir.VectorType(ir.FloatType(), _LANES), left.type
        width = builder.extract_value(source.shape, 1)

        def lanes(array: Any, row: Any) -> Any:
            place = builder.gep(array.data, [builder.add(builder.mul(row, width), left)])
            return builder.bitcast(place, vector.as_pointer())

        def times(number: Any, numbers: Any) -> Any:
            first = builder.insert_element(vector(ir.Undefined), number, cgutils.int32_t(0))
            everywhere = builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, _LANES)([0] * _LANES))
            return builder.fmul(everywhere, numbers, flags=["contract"])

        sums = [cgutils.alloca_once_value(builder, vector([0.0] * _LANES)) for _ in range(ROWS)]
        with cgutils.for_range(builder, columns.nitems) as loop:
            column = builder.sext(builder.load(builder.gep(columns.data, [loop.index])), index)
            numbers = builder.load(lanes(source, column), align=4)
            for row, total in enumerate(sums):
                value = builder.gep(values.data, [builder.add(builder.mul(loop.index, index(ROWS)), index(row))])
                product = times(builder.load(value), numbers)
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        with builder.if_then(builder.fcmp_ordered("!=", keep, keep.type(0))):
            for row, total in enumerate(sums):
                kept = times(keep, builder.load(lanes(base, index(row)), align=4))
                builder.store(builder.fadd(builder.load(total), kept, flags=["contract"]), total)
        for row, total in enumerate(sums):
            builder.store(builder.load(total), lanes(out, index(row)), align=4)

    return types.void(kinds), generate


@vectorised
def multiply(band: Band, source: Floats, out: Floats, own: Floats, own_weight: float, first: int, last: int) -> None:
    """out[a, row] = Σ band[row, b] · source[a, b] − own_weight · own[a, row], for a range of groups of rows."""
    width = out.shape[2]
    for outer in range(len(out)):
        for group in range(first, last):
            top, start, stop = ROWS * group, band.starts[group], band.starts[group + 1]
            target = out[outer, top : top + ROWS]
            blocked = width - width % _LANES if len(target) == ROWS else 0
            for entry in range(start, stop, _TURN):
                columns, values = band.columns[entry : min(entry + _TURN, stop)], band.values[entry:]
                base = own[outer, top : top + ROWS] if entry == start and own_weight else target
                keep = np.float32(-own_weight if entry == start else 1)
                for left in range(0, blocked, _LANES):
                    _add_block(columns, values, source[outer], base, target, left, keep)
                for row in range(len(target) if blocked < width else 0):
                    rest, kept = target[row, blocked:], base[row, blocked:]
                    for k in range(len(rest)):
                        rest[k] = keep * kept[k] if keep else 0
                    for index, column in enumerate(columns):
                        value, numbers = values[index, row], source[outer, column, blocked:]
                        for k in range(len(rest)):
                            rest[k] += value * numbers[k]
