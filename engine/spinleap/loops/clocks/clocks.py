"""Each site has a unit-rate Poisson process for each direction, which a run reads at its own integrated rate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Indices
from spinleap.core.jit import compiled, inlined
from spinleap.core.randomness import Key, bits, exponential
from spinleap.loops.process import Saved, name_of


class Clocks(NamedTuple):
    """The gaps between a clock's rings are a function of the key, so all runs find the same ones."""

    key: Key
    rung: NDArray[np.uint32]  # by direction and site: the number of the present gap
    left: Doubles  # of that gap, at the time `since`
    since: Doubles  # by site

    @classmethod
    def of(cls, size: int, key: Key) -> "Clocks":
        clocks = cls(key, np.empty((2, size), np.uint32), np.empty((2, size)), np.empty(size))
        clocks.renew(np.arange(size, dtype=np.int32), 0.0)
        return clocks

    def renew(self, sites: Indices, time: float) -> None:
        """Give some sites new clocks, named after the time. A Poisson process has no memory, so laws are kept."""
        _renew(self, sites, time, name_of(time))

    def save(self) -> Saved:
        return {"rung": self.rung, "left": self.left, "since": self.since}

    def load(self, saved: Saved) -> None:
        for name, array in self.save().items():
            np.copyto(array, saved[name])


@inlined
def wind(clocks: Clocks, site: int, direction: int, time: float) -> None:
    """Begin the gap after a ring."""
    clocks.rung[direction, site] += 1
    clocks.left[direction, site] = exponential(bits(clocks.key, 2 * site + direction), clocks.rung[direction, site])
    clocks.since[site] = time


@compiled
def _renew(clocks: Clocks, sites: Indices, time: float, name: int) -> None:
    for site in sites:
        for direction in range(2):
            clocks.rung[direction, site] = bits(clocks.key, -1 - name) >> np.uint64(32)
            wind(clocks, site, direction, time)
