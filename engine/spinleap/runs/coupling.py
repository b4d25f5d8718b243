"""Which random numbers each run reads."""

from collections.abc import Sequence
from typing import NamedTuple

from spinleap.core.arrays import State
from spinleap.core.randomness import Key, stream_key
from spinleap.loops.groups import Group, SideBySide
from spinleap.loops.process import name_of
from spinleap.loops.table import Randomness, begin
from spinleap.methods import Method
from spinleap.models import Model

RUN_STREAM = 1  # of a seed; stream 0 draws the start


def proposal_stream(since: float) -> int:
    """A new model cuts time into other slabs, and would meet numbers that the past has used.

    So it gets a stream of its own, named after the time since which it holds.
    """
    return (name_of(since) << 32) + RUN_STREAM


class Coupling(NamedTuple):
    randomness: Randomness
    shared: bool
    brief_flips: int  # so many take no time that anyone would notice

    def begin(self, methods: Sequence[Method], model: Model, states: Sequence[State], seed: int, since: float) -> Group:
        """Runs from some states, of a model that holds since a time."""
        if self.shared and self.randomness == "proposals" and not all(method.is_exact for method in methods):
            return SideBySide(methods, model, states, self.key(seed, 0, since))
        pairs = enumerate(zip(methods, states, strict=True))
        return Group(
            [begin(method, self.randomness, model, state, self.key(seed, k, since)) for k, (method, state) in pairs]
        )

    def key(self, seed: int, place: int, since: float) -> Key:
        """For the run in some place, where the exact run has place 0, of a model that holds since a time."""
        stream = RUN_STREAM if self.randomness == "clocks" else proposal_stream(since)
        return stream_key(seed, stream + (0 if self.shared else place))


COUPLINGS = {
    "basic": Coupling("proposals", shared=True, brief_flips=10_000),
    "clocks": Coupling("clocks", shared=True, brief_flips=300),
    "independent": Coupling("proposals", shared=False, brief_flips=10_000),
}
ALONE = Coupling("alone", shared=False, brief_flips=100_000)
