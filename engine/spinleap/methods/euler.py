from dataclasses import dataclass

from spinleap.methods.clocks.driven import DrivenOnClocks
from spinleap.methods.coupled import Coupled
from spinleap.methods.driven.steps import Steps
from spinleap.methods.leaps import Leaping
from spinleap.methods.method import Stepping
from spinleap.methods.potentials import Potentials
from spinleap.methods.process import Process, State
from spinleap.methods.thinning.process import Thinned
from spinleap.models import Model
from spinleap.native.randomness import Key

# When fewer than this share of the sites can flip in a step, it pays to skip to those that may.
_FEW = 0.05


@dataclass(frozen=True)
class Euler(Stepping):
    """Algorithm 1 of McVinish and Hodgkinson: for each step, freeze the rates at the state where it begins."""

    def on_proposals(self, model: Model, start: State, key: Key) -> Thinned:
        return Thinned(Potentials(model), start, key, self.step)

    def on_clocks(self, model: Model, start: State, key: Key) -> Coupled:
        return DrivenOnClocks(Steps(Potentials(model), start, self.step), start, key)

    def alone(self, model: Model, start: State, key: Key) -> Process:
        if self.step * model.pace < _FEW:
            return self.on_proposals(model, start, key)
        return Leaping(Potentials(model), start, key, self.step)
