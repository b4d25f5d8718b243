"""Arrays to work in, which are kept between sums because fresh memory is slow."""

import math
from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Floats


def aligned(shape: tuple[int, ...]) -> Floats:
    """An empty array that begins on a line of the cache, so that no vector is loaded from two."""
    size = math.prod(shape)
    spare = np.empty(size + 16, np.float32)
    first = -spare.ctypes.data % 64 // 4
    return spare[first : first + size].reshape(shape)


class _Room(NamedTuple):
    arrays: list[Floats]
    free: list["_Room"]

    def __enter__(self) -> list[Floats]:
        return self.arrays

    def __exit__(self, failure: object, *_: object) -> None:
        if not failure:  # after Ctrl-C, another thread may still be at work in it
            self.free.append(self)


class Rooms:
    """Sets of arrays of some shapes: as many as are in use at once, by threads that share the weights."""

    def __init__(self, *shapes: tuple[int, ...]) -> None:
        self._shapes, self._free = shapes, list[_Room]()

    def borrowed(self) -> _Room:
        """For the length of a `with`. The arrays are as they were left, or zeros at first."""
        try:
            return self._free.pop()
        except IndexError:
            arrays = list(map(aligned, self._shapes))
            for array in arrays:
                array.fill(0)
            return _Room(arrays, self._free)
