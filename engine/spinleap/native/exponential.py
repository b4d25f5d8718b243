"""An exponential made of arithmetic alone, which unlike the C library's lets a loop vectorise."""

import math
from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload

from spinleap.native.jit import OPTIONS

# Python's own 1.0 would turn a float32 formula into a float64 one; these keep either precision.
ZERO, ONE = np.float32(0), np.float32(1)


def exp(x: Any) -> Any:
    """e^x to a few units in the last place. Compiled, it is 0 where the true value is subnormal."""
    return np.exp(x)


@overload(exp, jit_options={**OPTIONS, "forceinline": True, "fastmath": {"contract"}})  # type: ignore[untyped-decorator]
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
    taylor = np.array([1 / math.factorial(power) for power in range(degree, -1, -1)], real)

    def evaluate(x):  # type: ignore[no-untyped-def]
        clamped = highest if x > highest else x
        shifted = real(clamped * per_octave + rounder)
        octaves = shifted - rounder
        rest = clamped - octaves * head - octaves * tail
        square, odd, even = rest * rest, taylor[0], taylor[1]  # two chains, each half as long to wait for
        for index in range(2, degree, 2):
            odd, even = odd * square + taylor[index], even * square + taylor[index + 1]
        series = odd * rest + even
        power = integer((real(shifted).view(integer) + bias) << bits).view(real)
        return real(0) if x < lowest else series * power

    evaluate.__annotations__ = {"x": Any}
    return evaluate
