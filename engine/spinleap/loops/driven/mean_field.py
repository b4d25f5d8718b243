"""The rates of `IndependentSites`, which follow the mean field."""

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles, Indices, State
from spinleap.loops.driven.drive import Drive, Piece
from spinleap.loops.driven.relaxing import Past, SolverStep, take_step
from spinleap.loops.process import MOST_TURNS, Saved
from spinleap.models import Model
from spinleap.models.drift import WORKING_BYTES, Rates

_TOLERANCE = 1e-6
_LONGEST = 100  # a piece's length times a typical site's pace; at rest, the solver's steps would grow without end


class MeanFieldRates(Drive):
    """A piece is one step of the solver. Its rates are the parabolas through those at its ends and its middle."""

    def __init__(self, model: Model, start: State) -> None:
        checks.require_memory(
            f"IndependentSites on {len(start):,} sites", WORKING_BYTES * len(start), "Use fewer sites, or Midpoint."
        )
        totals = np.sum(model.rates_at(model.weights.ceilings / 2, model.law.traits), axis=0)
        self.model, self._longest = model, _LONGEST / max(float(np.quantile(totals, 0.75)), 1e-100)
        self._known: tuple[Doubles, Rates] | None = None
        self._begin(Past((0.0,), (start.astype(np.float64),)))

    def _begin(self, past: Past) -> None:
        self._past, self._begins, self._field = past, past.times[0], past.values[0]
        self._taken: tuple[SolverStep, Past] | None = None

    def _rates(self, field: Doubles) -> Rates:
        """The last are remembered, since one piece's end is the next one's beginning."""
        if self._known is None or self._known[0] is not field:
            self._known = field, Rates.at(self.model, field)
        return self._known[1]

    def _step(self) -> tuple[SolverStep, Past]:
        if self._taken is None:
            self._taken = take_step(lambda at: self._rates(at).slope(at), self._past, _TOLERANCE, self._longest)
        return self._taken

    def piece(self) -> Piece:
        first, (step, after) = self._rates(self._field), self._step()
        later = map(self._rates, (step.at((step.begins + step.ends) / 2), after.values[0]))
        rates = np.array([(at.down, at.up) for at in (first, *later)])
        rates[1] = np.maximum(2 * rates[1] - (rates[0] + rates[2]) / 2, 0)
        return Piece(step.begins, step.ends, rates)

    def turn(self, time: float, state: State) -> None:
        self._begin(self._step()[1])

    def paint(self, time: float, sites: Indices, on: bool) -> None:
        field = self._field.copy() if self._absorbed() or time == self._begins else self._step()[0].at(time)
        field[sites] = on
        self._begin(Past((time,), (field,)))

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
        return {"times": self._past.times, "fields": np.array(self._past.values), "trial": self._past.trial}

    def load(self, saved: Saved) -> None:
        self._begin(Past(saved["times"], tuple(saved["fields"].copy()), saved["trial"]))
