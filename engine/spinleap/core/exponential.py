"""Exponentials and powers made of arithmetic alone, which unlike the C library's let a loop vectorise."""

import math
from typing import Any, cast

import numpy as np
from numba.core import types
from numba.extending import overload

from spinleap.core.jit import OPTIONS

# Python's own 1.0 would turn a float32 formula into a float64 one; these keep either precision.
ZERO, ONE = cast(float, np.float32(0)), cast(float, np.float32(1))
_OPTIONS = {**OPTIONS, "forceinline": True, "fastmath": {"contract"}}


def exp(x: Any) -> Any:
    """e^x to a few units in the last place. Compiled, it is 0 where the true value is subnormal."""
    return np.exp(x)


@overload(exp, jit_options=_OPTIONS)  # type: ignore[untyped-decorator]
def _exp(x: Any) -> Any:
    single = x == types.float32
    real: Any = np.float32 if single else np.float64
    integer: Any = np.int32 if single else np.int64
    bits, bias, degree = (23, 127, 7) if single else (52, 1023, 13)
    lowest, highest = real((1 - bias) * math.log(2)), real(bias * math.log(2))
    rounder, per_octave = real(1.5 * 2**bits), real(1 / math.log(2))
    # log 2 in two parts, of which the first times any exponent is exact.
    head, tail = (0.693359375, -2.12194440e-4) if single else (0.6931471803691238, 1.9082149292705877e-10)
    head, tail = real(head), real(tail)
    taylor = np.array([1 / math.factorial(term) for term in range(degree, -1, -1)], real)

    def evaluate(x: Any) -> Any:
        clamped = highest if x > highest else x
        shifted = real(clamped * per_octave + rounder)
        octaves = shifted - rounder
        rest = clamped - octaves * head - octaves * tail
        square, odd, even = rest * rest, taylor[0], taylor[1]  # two chains, each half as long to wait for
        for index in range(2, degree, 2):
            odd, even = odd * square + taylor[index], even * square + taylor[index + 1]
        series = odd * rest + even
        scale = integer((real(shifted).view(integer) + bias) << bits).view(real)
        return real(0) if x < lowest else series * scale

    return evaluate


def log(x: Any) -> Any:
    """The natural logarithm in float64, of a positive number that is not subnormal."""
    return np.log(x)


@overload(log, jit_options=_OPTIONS)  # type: ignore[untyped-decorator]
def _log(x: Any) -> Any:
    root_half, series = np.float64(math.sqrt(0.5)).view(np.int64), 2 / np.arange(21.0, 0, -2)

    def evaluate(x: Any) -> Any:
        # x = 2^octaves · rest with rest within √2 of 1, and log(rest) = 2 artanh((rest − 1) / (rest + 1)).
        pattern = np.float64(x).view(np.int64)
        octaves = (pattern - root_half) >> 52
        rest = np.int64(pattern - (octaves << 52)).view(np.float64)
        ratio = (rest - 1) / (rest + 1)
        total = 0.0
        for index in range(11):
            total = total * (ratio * ratio) + series[index]
        return np.int32(octaves) * math.log(2) + total * ratio

    return evaluate


def power(base: Any, exponent: Any) -> Any:
    """base^exponent in float64, for a base of 0 or more and a positive exponent."""
    return np.power(base, exponent)


@overload(power, jit_options=_OPTIONS)  # type: ignore[untyped-decorator]
def _power(base: Any, exponent: Any) -> Any:
    def evaluate(base: Any, exponent: Any) -> Any:
        return exp(exponent * log(base)) if base > 0 else 0.0

    return evaluate
