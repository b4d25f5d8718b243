from dataclasses import dataclass

from spinleap.methods.clocks.exact import ExactOnClocks
from spinleap.methods.coupled import Coupled
from spinleap.methods.method import Method
from spinleap.methods.potentials import Potentials
from spinleap.methods.process import State
from spinleap.methods.thinning.process import Thinned
from spinleap.models import Model
from spinleap.native.randomness import Key


@dataclass(frozen=True)
class Exact(Method):
    """The true law, by thinning with potentials that are summed afresh only now and then."""

    def on_proposals(self, model: Model, start: State, key: Key) -> Thinned:
        return Thinned(Potentials(model), start, key, step=0.0)

    def on_clocks(self, model: Model, start: State, key: Key) -> Coupled:
        return ExactOnClocks(model, start, key)
