"""Arrays to work in, which are kept between sums because fresh memory is slow."""

import math

import numpy as np

from spinleap.core.arrays import Floats


def aligned(shape: tuple[int, ...]) -> Floats:
    """An empty array that begins on a line of the cache, so that no vector is loaded from two."""
    size = math.prod(shape)
    spare = np.empty(size + 16, np.float32)
    first = -spare.ctypes.data % 64 // 4
    return spare[first : first + size].reshape(shape)


class Room:
    """One thread has it for the length of a `with`."""

    def __init__(self, free: list["Room"]) -> None:
        self._free, self._arrays = free, dict[str, Floats]()

    def array(self, name: str, shape: tuple[int, ...]) -> Floats:
        """As it was left, or zeros at first. A name always has the same shape."""
        if name not in self._arrays:
            self._arrays[name] = aligned(shape)
            self._arrays[name].fill(0)
        return self._arrays[name]

    def __enter__(self) -> "Room":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if not failure:  # after Ctrl-C, another thread may still be at work in it
            self._free.append(self)


class Rooms:
    """As many as are in use at once, for threads that share the weights."""

    def __init__(self) -> None:
        self._free: list[Room] = []

    def borrowed(self) -> Room:
        try:
            return self._free.pop()
        except IndexError:
            return Room(self._free)
