"""The potentials that a run's rates are read from, and how far they can be trusted."""

from functools import partial

import numpy as np

from spinleap.core import threads
from spinleap.core.arrays import Doubles, Floats, Indices, State
from spinleap.models import Model

# A rate formula evaluated in float32 is as if its potential were off by this share of the largest.
CANCELLATION = 5e-7
# Round-off in a source matters where it could be much of a rate. Where even its bound, which is about a
# hundred times the true error, is below this share of the rate, a direct sum over the source is final.
SETTLED = 1e-3


class Potentials:
    """The potentials of a frozen state, three ways, each closer and dearer than the last.

    1. `values`, from the fast sum, are within `error` + `source_error`.
    2. A direct sum over `source` is within `source_error`.
    3. `precise` is float64 throughout.
    """

    follows_flips = True  # a flip changes the source at that site alone
    caution: str | None = None

    def __init__(self, model: Model) -> None:
        self.model = model
        self.source: Floats = np.empty(model.sites.size, np.float32)
        self.values: Floats = np.empty(model.sites.size, np.float32)
        self.error = self.source_error = 0.0

    def freeze(self, state: State) -> None:
        threads.split(partial(self._load, state), len(state), cost=0.4 * len(state))
        self.sum()

    def _load(self, state: State, first: int, last: int) -> None:
        self.source[first:last] = state[first:last].view(np.uint8)

    def sum(self) -> None:
        self.error = self.model.fast_sum.estimate(self.source, self.values)

    def precise(self, sites: Indices) -> Doubles:
        return self.model.precise_potential(self.source)[sites]

    def all_precise(self, state: State) -> Doubles:
        """What `precise` would give at every site, after freezing this state."""
        return self.model.precise_potential(state)
