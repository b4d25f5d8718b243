"""Random numbers that are a function of a key and a counter (SplitMix64), not of the order of drawing."""

import functools
import math

import numpy as np

from spinleap.core.jit import inlined

Key = np.uint64
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@functools.lru_cache(8)  # the runs of a comparison ask for the same one
def stream_key(seed: int, stream: int) -> Key:
    key: Key = np.random.SeedSequence(seed, spawn_key=(stream,)).generate_state(1, np.uint64)[0]
    return key


@inlined
def bits(key: Key, counter: int) -> Key:
    """64 random bits, which can serve as the key of a further stream."""
    z = np.uint64(key) + np.uint64(counter) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def counter_of(number: float) -> int:
    """A counter that tells one number from any other."""
    return int(np.float64(number).view(np.int64))


@inlined
def uniform(key: Key, counter: int) -> float:
    """Uniform on (0, 1), never at either end."""
    return (float(np.int64(bits(key, counter) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def exponential(key: Key, counter: int) -> float:
    return -math.log(uniform(key, counter))
