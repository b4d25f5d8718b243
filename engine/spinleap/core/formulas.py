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
from numba.extending import intrinsic, register_jitable
from numba.np.unsafe.ndarray import to_fixed_tuple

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


def c_function(function: Formula, signature: Any, inlines: Formula | None = None) -> Any:
    """As `numba.cfunc`, with the engine's cache."""
    callback = CFunc(function, (signature.args, signature.return_type), locals={}, options={"error_model": "numpy"})
    vars(callback)["_cache"] = CompiledCache(function, inlines)
    callback.compile()
    return callback


def _compile(function: Formula, signature: Any, source: Formula) -> Any:
    # Closures share a name; each needs its own, for its symbol and its cache file.
    function.__qualname__ = f"{function.__name__}_of_{source.__module__.split('.')[-1]}{source.__name__}"
    return c_function(function, signature, source)


@functools.cache
def compile_rates(rates: Formula) -> tuple[Any, Any]:
    """C functions for `rates(potential, trait, *constants)`: one rate in float64, and many in float32."""
    count = len(inspect.signature(rates).parameters) - 2

    def one(constants: Any, potential: float, trait: float, upward: int) -> Any:
        up, down = rates(potential, trait, *to_fixed_tuple(numba.carray(constants, count), count))
        return up if upward else down

    def many(constants: Any, potential: Any, trait: Any, up: Any, down: Any, sites: int) -> None:
        values = to_fixed_tuple(numba.carray(constants, count), count)
        for site in range(sites):
            up[site], down[site] = rates(potential[site], trait[site], *values)

    return _compile(one, RATE, rates), _compile(many, RATES, rates)


@functools.cache
def compile_profile(profile: Formula) -> tuple[Any, Any]:
    """C functions for `profile(distance, *constants)`: one value, and many in place from squared distances."""
    count = len(inspect.signature(profile).parameters) - 1

    def one(constants: Any, distance: float) -> Any:
        return profile(distance, *to_fixed_tuple(numba.carray(constants, count), count))

    def many(constants: Any, squares: Any, size: int) -> None:
        values = to_fixed_tuple(numba.carray(constants, count), count)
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
