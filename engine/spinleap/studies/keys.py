"""`stream_key` for many seeds at once. One at a time, it costs as much as a short run on a few patches."""

from collections.abc import Callable
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint32]


def stream_keys(seeds: NDArray[np.int64], stream: int) -> NDArray[np.uint64]:
    """The hash of NumPy's `SeedSequence`, which NumPy keeps the same from release to release."""
    words = np.zeros((4, len(seeds)), np.uint32)
    words[0], words[1] = seeds & 0xFFFFFFFF, seeds >> 32
    scramble = _scrambler(0x43B0D7E5, 0x931E8875)
    pool = [scramble(word) for word in words]
    for source, target in permutations(range(4), 2):
        pool[target] = _mix(pool[target], scramble(pool[source]))
    for shift in range(0, max(stream.bit_length(), 1), 32):
        part = np.full(1, stream >> shift & 0xFFFFFFFF, np.uint32)
        pool = [_mix(word, scramble(part)) for word in pool]
    low, high = map(_scrambler(0x8B51F9DD, 0x58F38DED), pool[:2])
    return low | high.astype(np.uint64) << np.uint64(32)


def _scrambler(constant: int, multiplier: int) -> Callable[[Words], Words]:
    def scramble(words: Words) -> Words:
        nonlocal constant
        before, constant = constant, constant * multiplier % 2**32
        return _fold((words ^ before) * constant)

    return scramble


def _mix(first: Words, second: Words) -> Words:
    return _fold(0xCA01F9DD * first - 0x4973F715 * second)


def _fold(words: Words) -> Words:
    return words ^ words >> np.uint32(16)
