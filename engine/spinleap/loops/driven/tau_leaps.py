"""Tau-leaping's rates, and its loop when it runs alone."""

import math

from spinleap.core.arrays import State
from spinleap.core.jit import compiled
from spinleap.core.randomness import Key, bits, uniform
from spinleap.loops.driven.drive import Piece
from spinleap.loops.driven.process import Driven, DrivenPath
from spinleap.loops.driven.steps import Steps
from spinleap.loops.process import Process, name_of, step_around
from spinleap.models.law import DOWN, UP


class OneWaySteps(Steps):
    """The state is frozen with the rates, so a site is pushed the same way for the whole step."""

    overshoots = True

    def piece(self) -> Piece:
        piece = super().piece()
        piece.rates[0, UP] *= ~self._frozen
        piece.rates[0, DOWN] *= self._frozen
        return piece


@compiled
def _leap(piece: Piece, path: DrivenPath, entered: State, key: Key, name: int, span: float) -> None:
    """One uniform number for each site gives, by inversion, its Poisson count since it was in the state `entered`."""
    key = bits(key, name)
    for site in range(len(path.state)):
        up, down = piece.rates[0, UP, site], piece.rates[0, DOWN, site]
        mean, draw = (up + down) * span, uniform(key, site)
        some = -math.expm1(-mean) if draw < mean else 0.0  # the chance of any event, which is below the mean
        if draw < some:
            path.clock.on += int(up > 0) - int(path.state[site])
            path.state[site] = up > 0
            several = draw < some - mean * (1 - some)
            if (several or entered[site] == path.state[site]) and not path.outside[site]:
                path.outside[site] = True
                path.clock.clamped += 1


class TauLeaping(Driven):
    """Its cost ignores the rates."""

    keep_flips = Process.keep_flips

    def require_reachable(self, until: float) -> None:
        if self.absorbed_at is None:
            self._drive.require_reachable(until)

    def cheap_pause(self, time: float) -> float:
        return step_around(time, self.step)[1]

    def _enter(self, piece: Piece) -> None:
        self._entered_at, self._entered = self.time, self.state.copy()

    def _go(self, piece: Piece, until: float) -> None:
        _leap(piece, self._path, self._entered, self._key, name_of(self._entered_at), until - self._entered_at)
