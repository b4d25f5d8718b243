"""The rates of a stepping method, in float64 at every site."""

import numpy as np

from spinleap.core.arrays import Indices, State
from spinleap.loops.driven.drive import Drive, Piece
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import Saved, begins_step, require_finite_work, step_around


class Steps(Drive):
    def __init__(self, potentials: Potentials, start: State, step: float) -> None:
        self.model, self._potentials, self.step = potentials.model, potentials, step
        self._frozen, self._time = start.copy(), 0.0

    @property
    def caution(self) -> str | None:
        return self._potentials.caution

    def piece(self) -> Piece:
        up, down = self.model.rates_at(self._potentials.all_precise(self._frozen), self.model.law.traits)
        return Piece(*step_around(self._time, self.step), np.array([[down, up]]))

    def turn(self, time: float, state: State) -> None:
        self._time = time
        np.copyto(self._frozen, state)

    def paint(self, time: float, sites: Indices, on: bool) -> None:
        self._time = time
        if begins_step(time, self.step):
            self._frozen[sites] = on

    def is_of(self, time: float, state: State) -> bool:
        return begins_step(time, self.step)

    def require_reachable(self, until: float) -> None:
        require_finite_work(self.model, until, self.step)

    def save(self) -> Saved:
        return {"frozen": self._frozen, "caution": self.caution}

    def load(self, saved: Saved) -> None:
        self._time, self._frozen, self._potentials.caution = saved["time"], saved["frozen"].copy(), saved["caution"]
