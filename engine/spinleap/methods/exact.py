from dataclasses import dataclass

from spinleap.core.arrays import State
from spinleap.core.randomness import Key
from spinleap.loops.clocks.exact import ExactOnClocks
from spinleap.loops.coupled import Coupled
from spinleap.loops.potentials import Potentials
from spinleap.loops.thinning.process import Thinned
from spinleap.methods.method import Method
from spinleap.models import Model


@dataclass(frozen=True)
class Exact(Method):
    """The true law, by thinning with potentials that are summed afresh only now and then."""

    def on_proposals(self, model: Model, start: State, key: Key) -> Thinned:
        return Thinned(Potentials(model), start, key, step=0.0)

    def on_clocks(self, model: Model, start: State, key: Key) -> Coupled:
        return ExactOnClocks(model, start, key)
