"""The rates of a stepping method."""

import math
from functools import partial

import numpy as np

from spinleap.core.arrays import Floats, Indices, State
from spinleap.core.jit import compiled
from spinleap.loops.driven.drive import Drive, Piece
from spinleap.loops.potentials import CANCELLATION, Potentials
from spinleap.loops.process import Saved, begins_step, require_finite_work, step_around
from spinleap.models.law import DOWN, UP, Law, rough_rates

_ROUGHNESS = 3e-5  # a bound on the relative error of a rate computed in float32


@compiled
def _tabulate(law: Law, potential: Floats, table: Floats, _: float, first: int, last: int) -> None:
    rough_rates(law, potential[first:], law.rough_traits[first:], table[UP, first:], table[DOWN, first:], last - first)


class Steps(Drive):
    """If the steps are `short`, so few sites flip in each that it pays to follow those, and make no tables."""

    potentials: Potentials

    def __init__(self, potentials: Potentials, start: State, step: float, short: bool = False) -> None:
        self.model, self.potentials, self.step, self._short = potentials.model, potentials, step, short
        self._frozen, self._time = start.copy(), 0.0

    @property
    def caution(self) -> str | None:
        return self.potentials.caution

    def piece(self) -> Piece:
        up, down = self.model.rates_at(self.potentials.all_precise(self._frozen), self.model.law.traits)
        return Piece(*step_around(self._time, self.step), np.array([[down, up]]))

    def tabulate(self, tables: Floats) -> tuple[float, float, float, float]:
        model, potentials = self.model, self.potentials
        if self._short:
            potentials.freeze(self._frozen)
            tables[0] = 0
            return self._time, math.inf, 1e100, 0.0
        potentials.freeze(self._frozen, partial(_tabulate, model.law, potentials.values, tables[0]))
        error = potentials.error + potentials.source_error + CANCELLATION * model.weights.largest_row_sum
        return *step_around(self._time, self.step), model.steepness * error + 1e-37, _ROUGHNESS

    def take_back_source(self) -> None:
        np.not_equal(self.potentials.source, 0, out=self._frozen)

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
        self._time, self._frozen, self.potentials.caution = saved["time"], saved["frozen"].copy(), saved["caution"]
