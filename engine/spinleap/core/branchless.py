"""Processor instructions that numba has no name for. They keep a loop over random events free of jumps."""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def choose(_: Any, condition: Any, first: Any, second: Any) -> Any:
    """`first if condition else second`, as an int64. A jump on a coin toss would be mispredicted half the time."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        chosen = builder.select(*values)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def wide_product(_: Any, first: Any, second: Any) -> Any:
    """The high and the low 64 bits of a product."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide, word = ir.IntType(128), ir.IntType(64)
        product = builder.mul(*(builder.zext(value, wide) for value in values))
        halves = builder.trunc(builder.lshr(product, wide(64)), word), builder.trunc(product, word)
        return context.make_tuple(builder, signature.return_type, halves)

    return types.containers.UniTuple(types.uint64, 2)(types.uint64, types.uint64), generate


@intrinsic  # type: ignore[untyped-decorator]
def count_ones(_: Any, word: Any) -> Any:
    """How many of 64 bits are 1."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.uint64), generate


@intrinsic  # type: ignore[untyped-decorator]
def as_bits(_: Any, array: Any, first: Any) -> Any:
    """Of 64 bytes from one on, a word whose k-th lowest bit says whether the k-th is other than 0."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        block = ir.VectorType(ir.IntType(8), 64)
        start = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        loaded = builder.load(builder.bitcast(start, block.as_pointer()), align=1)
        return builder.bitcast(builder.icmp_unsigned("!=", loaded, block(None)), ir.IntType(64))

    return types.uint64(array, types.int64), generate
