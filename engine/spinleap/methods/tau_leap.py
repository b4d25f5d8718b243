import math
from dataclasses import dataclass

import numpy as np

from spinleap.core.arrays import State
from spinleap.core.jit import compiled
from spinleap.core.randomness import Key, bits, uniform
from spinleap.loops.clocks.driven import DrivenOnClocks
from spinleap.loops.coupled import Coupled
from spinleap.loops.driven.drive import Piece
from spinleap.loops.driven.on_proposals import DrivenOnProposals
from spinleap.loops.driven.process import Driven, Path
from spinleap.loops.driven.steps import Steps
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import Process
from spinleap.methods.method import Stepping
from spinleap.models import Model
from spinleap.models.law import DOWN, UP


@dataclass(frozen=True)
class TauLeap(Stepping):
    """Naive tau-leaping: each step adds Poisson(δ(1 − x)q⁺) to a site, and takes away Poisson(δxq⁻).

    That takes sites out of {0, 1}. They are clamped, and the run's `clamped` counts how often.
    """

    def on_proposals(self, model: Model, start: State, key: Key) -> Coupled:
        return DrivenOnProposals(_OneWay(Potentials(model), start, self.step), start, key)

    def on_clocks(self, model: Model, start: State, key: Key) -> Coupled:
        return DrivenOnClocks(_OneWay(Potentials(model), start, self.step), start, key)

    def alone(self, model: Model, start: State, key: Key) -> Process:
        return _Alone(_OneWay(Potentials(model), start, self.step), start, key)


class _OneWay(Steps):
    """The state is frozen with the rates, so a site is pushed the same way for the whole step."""

    overshoots = True

    def piece(self) -> Piece:
        piece = super().piece()
        piece.rates[0, UP] *= ~self._frozen
        piece.rates[0, DOWN] *= self._frozen
        return piece


@compiled
def _leap(piece: Piece, path: Path, key: Key, name: int, until: float) -> None:
    """One uniform number for each site and step gives its Poisson count so far, by inversion."""
    key = bits(key, name)
    for site in range(len(path.state)):
        up, down = piece.rates[0, UP, site], piece.rates[0, DOWN, site]
        mean, draw = (up + down) * (until - piece.begins), uniform(key, site)
        some = -math.expm1(-mean) if draw < mean else 0.0  # the chance of any event, which is below the mean
        if draw < some:
            path.clock.on += int(up > 0) - int(path.state[site])
            path.state[site] = up > 0
            if draw < some - mean * (1 - some) and not path.outside[site]:
                path.outside[site] = True
                path.clock.clamped += 1


class _Alone(Driven):
    """Its cost ignores the rates."""

    def require_reachable(self, until: float) -> None:
        if self.absorbed_at is None:
            self._drive.require_reachable(until)

    def _go(self, piece: Piece, until: float) -> None:
        _leap(piece, self._path, self._key, int(np.float64(piece.begins).view(np.int64)), until)
