"""Which random numbers each run of a race reads."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from spinleap.core.arrays import State
from spinleap.core.randomness import stream_key
from spinleap.loops.coupled import Coupled
from spinleap.methods import Method
from spinleap.models import Model
from spinleap.runs.clocks_cost import clocks_refusal

RUN_STREAM = 1  # of a seed; stream 0 draws the start


class Coupling(ABC):
    brief_flips = 10_000  # so many take no time that anyone would notice

    def refusal(self, model: Model) -> str | None:
        """Why it is hopeless for a model, if it is."""
        return None

    @abstractmethod
    def begin(self, method: Method, model: Model, start: State, seed: int, place: int, since: float) -> Coupled:
        """The run in some place of a race, where the exact run has place 0, for a model that holds since a time."""


@dataclass(frozen=True)
class _Proposals(Coupling):
    shared: bool

    def begin(self, method: Method, model: Model, start: State, seed: int, place: int, since: float) -> Coupled:
        # A new model cuts time into other slabs, and would meet numbers that the past has used. So it gets
        # a stream of its own, named after the time of the change.
        era = int(np.float64(since).view(np.uint64)) << 32
        return method.on_proposals(model, start, stream_key(seed, era + RUN_STREAM + (0 if self.shared else place)))


class _Clocks(Coupling):
    brief_flips = 300

    def refusal(self, model: Model) -> str | None:
        return clocks_refusal(model)

    def begin(self, method: Method, model: Model, start: State, seed: int, place: int, since: float) -> Coupled:
        return method.on_clocks(model, start, stream_key(seed, RUN_STREAM))


COUPLINGS: dict[str, Coupling] = {
    "basic": _Proposals(shared=True),
    "clocks": _Clocks(),
    "independent": _Proposals(shared=False),
}
