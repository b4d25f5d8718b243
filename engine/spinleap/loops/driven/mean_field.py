"""The rates of `IndependentSites`, which follow the mean field."""

import math
from functools import partial
from typing import Any

import numpy as np
import scipy

from spinleap.core import checks
from spinleap.core.arrays import Doubles, Indices, State
from spinleap.loops.driven.drive import Drive, Piece
from spinleap.loops.driven.relaxing import RelaxingSolver
from spinleap.loops.process import MOST_TURNS, Saved
from spinleap.models import Model
from spinleap.models.drift import WORKING_BYTES, Rates

_TOLERANCE = 1e-6
_LONGEST = 100  # a piece's length times the pace; at rest, the solver's steps would grow without end
_STIFF = 30  # sites this much quicker than most would hold an explicit solver to their own pace


class MeanFieldRates(Drive):
    """A piece is one step of the solver. Its rates are the parabolas through those at its ends and its middle."""

    def __init__(self, model: Model, start: State) -> None:
        checks.require_memory(
            f"IndependentSites on {len(start):,} sites", WORKING_BYTES * len(start), "Use fewer sites, or Midpoint."
        )
        self.model, self._pace = model, max(model.pace, 1e-100)
        totals = np.sum(model.rates_at(model.weights.ceilings / 2, model.law.traits), axis=0)
        self._typical_pace = max(float(np.quantile(totals, 0.75)), 1e-100)
        self._is_stiff = totals.max() > _STIFF * self._typical_pace
        self._begin(0.0, start.astype(np.float64), 0.1 / self._pace)

    def _begin(self, time: float, field: Doubles, trial: float) -> None:
        """These three fix the piece: when it begins, ρ then, and the length that the solver tries first."""
        self._begins, self._field, self._trial = time, field, trial
        self._solver: Any = None

    def _slope(self, _: float, field: Doubles) -> Doubles:
        self._latest = Rates.at(self.model, field)
        return self._latest.drift(field)

    def _solved(self) -> Any:
        """The solver, at the end of the piece. The last slope that it took was the one there."""
        if self._solver is None and self._is_stiff:
            rates_at, longest = partial(Rates.at, self.model), _LONGEST / self._typical_pace
            self._solver = RelaxingSolver(rates_at, self._begins, self._field, self._trial, longest, _TOLERANCE)
            self._latest = self._solver.rates
        elif self._solver is None:
            self._solver = scipy.integrate.RK45(
                self._slope, self._begins, self._field, math.inf,
                max_step=_LONGEST / self._pace, rtol=_TOLERANCE, atol=_TOLERANCE / 100, first_step=self._trial,
            )  # fmt: skip
        if self._solver.t == self._begins:
            self._first = self._latest
            if failure := self._solver.step():
                raise ValueError(f"The mean field could not be solved past time {self._begins:g}: {failure}")
            self._latest = self._solver.rates if self._is_stiff else self._latest
        return self._solver

    def piece(self) -> Piece:
        solver = self._solved()
        halfway = Rates.at(self.model, solver.dense_output()((self._begins + solver.t) / 2))
        rates = np.array([(at.down, at.up) for at in (self._first, halfway, self._latest)])
        rates[1] = np.maximum(2 * rates[1] - (rates[0] + rates[2]) / 2, 0)
        return Piece(self._begins, float(solver.t), rates)

    def turn(self, time: float, state: State) -> None:
        self._begins, self._field, self._trial = time, self._solver.y, float(self._solver.h_abs)

    def paint(self, time: float, sites: Indices, on: bool) -> None:
        at_rest = self._absorbed()
        field = self._field.copy() if at_rest or time == self._begins else self._solved().dense_output()(time)
        field[sites] = on
        self._begin(time, field, 0.1 / self._pace)

    def _absorbed(self) -> bool:
        empty, full = (count >= 0 for count in self.model.absorbing_counts)
        return bool((empty and not self._field.any()) or (full and (self._field == 1).all()))

    def is_of(self, time: float, state: State) -> bool:
        return time == self._begins and np.array_equal(self._field, state)

    def require_reachable(self, until: float) -> None:
        if until * self.model.pace > MOST_TURNS:
            raise ValueError(
                f"This run would never finish: the mean field does not die out, so IndependentSites would go all "
                f"the way to time {until:g}. Use a smaller until."
            )

    def save(self) -> Saved:
        return {"begins": self._begins, "field": self._field, "trial": self._trial}

    def load(self, saved: Saved) -> None:
        self._begin(saved["begins"], saved["field"].copy(), saved["trial"])
