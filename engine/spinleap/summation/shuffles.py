"""Moving float32 numbers eight at a time, in ways that numba cannot be made to vectorise."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spinleap.core.arrays import Floats
from spinleap.core.jit import inlined

_EIGHT, _PLACES = ir.VectorType(ir.FloatType(), 8), ir.VectorType(cgutils.int32_t, 8)
# Three rounds of these pairs turn a block of 8 × 8. Each is one instruction in AVX.
_ROUNDS = (
    (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
    (2, [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]),
    (1, [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]),
)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, to: Any = _EIGHT) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _turn_block(_: Any, source: Any, start: Any, width: Any, out: Any, out_start: Any, out_width: Any) -> Any:
    """Transpose the 8 × 8 block that begins at a flat index, between arrays whose rows have these widths."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def row(at: int, number: int) -> Any:
            array, first, width = values[at : at + 3]
            index = builder.add(first, builder.mul(width, width.type(number)))
            return _pointer(context, builder, signature.args[at], array, index)

        rows = [builder.load(row(0, number), align=4) for number in range(8)]
        for apart, *orders in _ROUNDS:
            for upper in (number for number in range(8) if not number & apart):
                pair = rows[upper], rows[upper + apart]
                rows[upper], rows[upper + apart] = (builder.shuffle_vector(*pair, _PLACES(order)) for order in orders)
        for number, numbers in enumerate(rows):
            builder.store(numbers, row(3, number), align=4)

    return types.void(source, types.intp, types.intp, out, types.intp, types.intp), generate


@inlined
def transpose(source: Floats, out: Floats, height: int, width: int) -> None:
    """out[column, row] = source[row, column], for the first rows and columns of contiguous arrays."""
    tall, wide = height - height % 8, width - width % 8
    # Along the longer side first: rows that are a power of two apart would drive each other out of the cache.
    for outer in range(0, min(tall, wide), 8):
        for inner in range(0, max(tall, wide), 8):
            top, left = (outer, inner) if tall < wide else (inner, outer)
            start, out_start = top * source.shape[1] + left, left * out.shape[1] + top
            _turn_block(source, start, source.shape[1], out, out_start, out.shape[1])
    for row in range(np.uint64(0 if wide < width else tall), np.uint64(height)):
        for column in range(np.uint64(wide if row < tall else 0), np.uint64(width)):
            out[column, row] = source[row, column]


@intrinsic  # type: ignore[untyped-decorator]
def pick_eight(_: Any, source: Any, start: Any, orders: Any, order: Any, out: Any, out_start: Any) -> Any:
    """out[out_start + k] = source[start + orders[order, k]] for k below 8, or 0 where that place is negative.

    Eight numbers are read and eight are written, whatever the places, which are int32 and below 8.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kinds, first = signature.args, builder.mul(values[3], values[3].type(8))
        numbers = builder.load(_pointer(context, builder, kinds[0], values[0], values[1]), align=4)
        places = builder.load(_pointer(context, builder, kinds[2], values[2], first, _PLACES), align=4)
        picked, inside = _EIGHT(ir.Undefined), builder.and_(places, _PLACES([7] * 8))
        for lane in map(cgutils.int32_t, range(8)):
            number = builder.extract_element(numbers, builder.extract_element(inside, lane))
            picked = builder.insert_element(picked, number, lane)
        kept = builder.select(builder.icmp_signed("<", places, _PLACES([0] * 8)), _EIGHT([0.0] * 8), picked)
        builder.store(kept, _pointer(context, builder, kinds[4], values[4], values[5]), align=4)

    return types.void(source, types.intp, orders, types.intp, out, types.intp), generate
