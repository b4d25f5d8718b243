"""The potentials that a run's rates are read from, and how far they can be trusted."""

from functools import partial
from typing import Any

import numpy as np

from spinleap.core import threads
from spinleap.core.arrays import Doubles, Floats, Indices, State
from spinleap.core.jit import compiled
from spinleap.models import Model
from spinleap.summation.neighbours import NeighbourSum
from spinleap.summation.rooms import aligned
from spinleap.summation.weights import Then, estimate_then

# A rate formula evaluated in float32 is as if its potential were off by this share of the largest.
CANCELLATION = 5e-7
# Round-off in a source matters where it could be much of a rate. Where even its bound, which is about a
# hundred times the true error, is below this share of the rate, a direct sum over the source is final.
SETTLED = 1e-3


@compiled
def _as_floats(state: State, source: Floats, first: int, last: int) -> None:
    for site in range(np.uint64(first), np.uint64(last)):
        source[site] = state[site]


class Potentials:
    """The potentials of a frozen state, three ways, each closer and dearer than the last.

    1. `values`, from the fast sum, are within `error` + `source_error`.
    2. A direct sum over `source` is within `source_error`.
    3. `precise` is float64 throughout.
    """

    caution: str | None = None

    def __init__(self, model: Model) -> None:
        self.model = model
        self.source, self.values = aligned((model.sites.size,)), aligned((model.sites.size,))
        self.error = self.source_error = 0.0

    def freeze(self, state: State, then: Then | None = None) -> None:
        """`then` is called on ranges of sites as their `values` become ready, and must leave the source alone."""
        threads.split(partial(_as_floats, state, self.source), len(state), cost=0.3 * len(state))
        self.sum(then, state)

    def sum(self, then: Then | None = None, state: Any = None) -> None:
        """If the source is a state, a sum that reads scattered sites is quicker on that, which is smaller."""
        fast_sum = self.model.fast_sum
        arrays = state if isinstance(fast_sum, NeighbourSum) and state is not None else self.source, self.values
        self.error = estimate_then(fast_sum, *arrays, then) if then else fast_sum.estimate(*arrays)

    def precise(self, sites: Indices) -> Doubles:
        return self.model.precise_potential(self.source)[sites]

    def all_precise(self, state: State) -> Doubles:
        """What `precise` would give at every site, after freezing this state."""
        return self.model.precise_potential(state)
