"""Formulas that compiled loops call by address.

A model's rates and a kernel's profile are each compiled once, as small C functions. The loops take
their address as a number, so one compiled loop serves every model and kernel.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import intrinsic, overload, register_jitable

from spinleap.core.cache import CompiledCache
from spinleap.core.jit import OPTIONS

Formula = Callable[..., Any]
_doubles, _floats = types.CPointer(types.float64), types.CPointer(types.float32)
RATE = types.float64(_doubles, types.float64, types.float64, types.int64)
RATES = types.void(_floats, _floats, _floats, _floats, _floats, types.int64)
RATE_RANGE = types.complex128(_doubles, types.float64, types.float64, types.float64, types.int64)  # as a pair
_PROFILE = types.float64(_doubles, types.float64)
_PROFILES = types.void(_doubles, _doubles, types.int64)


def formula(function: Formula) -> Formula:
    """Mark plain arithmetic that compiled code may inline. Python can still call it."""
    register_jitable(forceinline=True, **OPTIONS)(function)
    return function


def compiled_as(careful: Formula) -> Callable[[Formula], Formula]:
    """As `formula`, but compiled code runs `careful`, which must give the same values up to round-off."""

    def choose(*_: Any) -> Formula:
        return careful

    def mark(plain: Formula) -> Formula:
        overload(plain, jit_options={**OPTIONS, "forceinline": True}, strict=False)(choose)
        return plain

    return mark


def c_function(function: Formula, signature: Any, inlines: Formula | None = None) -> Any:
    """As `numba.cfunc`, with the engine's cache."""
    callback = CFunc(function, (signature.args, signature.return_type), locals={}, options={"error_model": "numpy"})
    vars(callback)["_cache"] = CompiledCache(function, inlines)
    callback.compile()
    return callback


def _own_name(closure: Formula, source: Formula) -> str:
    """Closures share a name; each needs its own, for its symbol and its cache file."""
    return f"{closure.__name__}_of_{source.__module__.split('.')[-1]}{source.__name__}"


def _compile(function: Formula, signature: Any, source: Formula, variant: str = "") -> Any:
    function.__qualname__ = _own_name(function, source) + variant
    return c_function(function, signature, source)


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _first(_: Any, pointer: Any, count: Any) -> Any:
    """So many numbers, as a tuple. Numba's own way is a loop, which takes longer than most formulas."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = (builder.gep(values[0], [ir.IntType(64)(index)]) for index in range(count.literal_value))
        return context.make_tuple(builder, signature.return_type, [builder.load(place) for place in places])

    return types.containers.UniTuple(pointer.dtype, count.literal_value)(pointer, count), generate


@functools.cache
def compile_rates(rates: Formula, trait_place: int | None) -> tuple[Any, Any]:
    """C functions for `rates(potential, *constants)`: one rate in float64, and many in float32.

    A site's trait stands in for the constant at `trait_place`.
    """
    count = len(inspect.signature(rates).parameters) - 1
    place, has_trait = trait_place or 0, trait_place is not None

    def one(constants: Any, potential: float, trait: float, upward: int) -> Any:
        values = _first(constants, count)
        own = tuple_setitem(values, place, trait if has_trait else values[0])
        up, down = rates(potential, *own)
        return min(up, 1e300) * upward + min(down, 1e300) * (1 - upward)  # a jump here would often be mispredicted

    def many(constants: Any, potential: Any, trait: Any, up: Any, down: Any, sites: int) -> None:
        values = _first(constants, count)
        for site in range(sites):
            own = tuple_setitem(values, place, trait[site] if has_trait else values[0])
            up[site], down[site] = rates(potential[site], *own)

    return _compile(one, RATE, rates, f"_{trait_place}"), _compile(many, RATES, rates, f"_{trait_place}")


@formula
def _in_row(table: Any, like: Any, precision: Any, row: int, corner: int) -> Any:
    """The constants in a row, as a tuple as long as `like`. Those with a bit in `corner` are from the next row."""
    values, count = like, len(like)
    for k in range(count):
        start = np.int64(table[count + k])
        values = tuple_setitem(values, k, precision(table[np.uint64(start + row + (corner >> k & 1) if start else k)]))
    return values


@functools.cache
def compile_tabled_rates(rates: Formula) -> tuple[Any, Any]:
    """As `compile_rates`, where any of the constants may vary by site. A trait is then a row of a table.

    The table holds the constants, of which a last one multiplies q⁺; then where the column of each begins, or 0
    if it has none; then the number of sites; then the columns. After the sites' rows, two rows for each tile hold
    its least and its greatest values. The first stands for the least rate that any mix of those gives, and the
    second for the greatest. In float32, a trait has the bits of its row as an int32.
    """
    count = len(inspect.signature(rates).parameters)

    def present_rates(potential: float, values: Any) -> Any:
        arguments = values[:-1]
        up, down = rates(potential, *arguments)
        return up * values[-1], down

    present_rates.__qualname__ = _own_name(present_rates, rates)  # before numba names its symbol after it
    formula(present_rates)

    def one(constants: Any, potential: float, trait: float, upward: int) -> Any:
        table = numba.carray(constants, 2**40)
        like, row, sites = _first(constants, count), int(trait), int(table[2 * count])
        greatest = (row - sites) & 1 if row >= sites else 0
        row, mixed = row - greatest, 0
        for k in range(count if row >= sites else 0):
            start = int(table[count + k])
            if start:
                mixed |= (table[start + row] != table[start + row + 1]) << k
        corner, extreme = mixed, -np.inf if greatest else np.inf
        while True:  # through every subset of the bits of `mixed`
            up, down = present_rates(potential, _in_row(table, like, np.float64, row, corner))
            rate = up if upward else down
            extreme = max(extreme, rate) if greatest else min(extreme, rate)
            if not corner:
                return extreme
            corner = (corner - 1) & mixed

    def many(constants: Any, potential: Any, trait: Any, up: Any, down: Any, sites: int) -> None:
        floats = numba.carray(constants, 2**41)
        table, like = floats.view(np.float64), _first(constants, count)
        for site in range(sites):
            row = np.float32(trait[site]).view(np.int32)
            up[site], down[site] = present_rates(potential[site], _in_row(table, like, np.float32, row, 0))

    return _compile(one, RATE, rates, "_tabled"), _compile(many, RATES, rates, "_tabled")


@functools.cache
def compile_profile(profile: Formula) -> tuple[Any, Any]:
    """C functions for `profile(distance, *constants)`: one value, and many in place from squared distances."""
    count = len(inspect.signature(profile).parameters) - 1

    def one(constants: Any, distance: float) -> Any:
        return profile(distance, *_first(constants, count))

    def many(constants: Any, squares: Any, size: int) -> None:
        values = _first(constants, count)
        for index in range(size):
            squares[index] = profile(np.sqrt(squares[index]), *values)

    return _compile(one, _PROFILE, profile), _compile(many, _PROFILES, profile)


def _caller(signature: Any) -> Any:
    """An intrinsic `call(address, *arguments)`, which passes arrays as pointers to their data."""

    @intrinsic  # type: ignore[untyped-decorator]
    def call(_: Any, address: Any, *given: Any) -> Any:
        kinds = given[0] if len(given) == 1 else types.StarArgTuple.from_types(given)

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            passed = []
            for index, (kind, wanted) in enumerate(zip(kinds, signature.args, strict=True)):
                value = builder.extract_value(values[1], index)
                if isinstance(kind, types.Array):
                    assert (kind.dtype, kind.layout) == (wanted.dtype, "C")
                    passed.append(context.make_array(kind)(context, builder, value).data)
                else:
                    passed.append(context.cast(builder, value, kind, wanted))
            result = context.get_value_type(signature.return_type)
            pointer = ir.FunctionType(result, [value.type for value in passed]).as_pointer()
            return builder.call(builder.inttoptr(values[0], pointer), passed)

        return signature.return_type(types.int64, kinds), generate

    return call


call_rate, call_rates, call_rate_range = _caller(RATE), _caller(RATES), _caller(RATE_RANGE)
call_profile, call_profiles = _caller(_PROFILE), _caller(_PROFILES)
