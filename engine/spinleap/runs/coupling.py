"""Which random numbers each run reads."""

from typing import NamedTuple

from spinleap.core.randomness import Key, stream_key
from spinleap.loops.process import name_of
from spinleap.loops.table import Randomness

RUN_STREAM = 1  # of a seed; stream 0 draws the start


def proposal_stream(since: float) -> int:
    """A new model cuts time into other slabs, and would meet numbers that the past has used.

    So it gets a stream of its own, named after the time since which it holds.
    """
    return (name_of(since) << 32) + RUN_STREAM


class Coupling(NamedTuple):
    exact: Randomness  # of the run in place 0
    others: Randomness
    shared: bool
    brief_flips: int  # so many take no time that anyone would notice

    def randomness(self, place: int, runs: int) -> Randomness:
        if place:
            return self.others
        return "alone" if (self.exact, runs) == ("leading", 1) else self.exact

    def key(self, seed: int, place: int, since: float) -> Key:
        """For the run in some place, where the exact run has place 0, of a model that holds since a time."""
        stream = RUN_STREAM if self.exact == "clocks" else proposal_stream(since)
        return stream_key(seed, stream + (0 if self.shared else place))


COUPLINGS = {
    "basic": Coupling("leading", "proposals", shared=True, brief_flips=10_000),
    "clocks": Coupling("clocks", "clocks", shared=True, brief_flips=300),
    "independent": Coupling("alone", "proposals", shared=False, brief_flips=10_000),
}
ALONE = Coupling("alone", "alone", shared=False, brief_flips=100_000)
