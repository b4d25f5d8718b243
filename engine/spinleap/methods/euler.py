from dataclasses import dataclass

from spinleap.core.arrays import State
from spinleap.core.randomness import Key
from spinleap.loops.clocks.driven import DrivenOnClocks
from spinleap.loops.coupled import Coupled
from spinleap.loops.driven.steps import Steps
from spinleap.loops.leaps import Leaping
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import Process
from spinleap.loops.thinning.process import Thinned
from spinleap.methods.method import Stepping
from spinleap.models import Model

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
