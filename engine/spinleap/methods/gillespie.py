import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Floats, State
from spinleap.core.jit import Record, compiled, record
from spinleap.core.randomness import Key, exponential, uniform
from spinleap.loops.coupled import Coupled
from spinleap.loops.process import Process
from spinleap.loops.thinning.loop import FLIP
from spinleap.loops.thinning.process import Thinned
from spinleap.methods.exact import Exact
from spinleap.methods.method import Method
from spinleap.models import Model
from spinleap.models.law import Law, rate
from spinleap.summation.weights import Reach

_CLOCK = record(last_flip=np.float64, events=np.int64, on=np.int64, logged=np.int64)
_WORK = 5_000_000  # rates computed between returns to Python
_RESUM_EVERY = 10_000  # events; this keeps round-off from building up in the potentials


@dataclass(frozen=True)
class Gillespie(Method):
    """The true law, by plain Doob–Gillespie: every potential and rate is updated after every flip.

    It draws its own events, so beside other runs its place is taken by `Exact`, whose law is the same.
    """

    def on_proposals(self, model: Model, start: State, key: Key) -> Thinned:
        return Exact().on_proposals(model, start, key)

    def on_clocks(self, model: Model, start: State, key: Key) -> Coupled:
        return Exact().on_clocks(model, start, key)

    def alone(self, model: Model, start: State, key: Key) -> Process:
        return _Gillespie(model, start, key)


@compiled
def _flip_until(
    law: Law, reach: Reach, key: Key, clock: Record, state: Floats, potential: Doubles,
    cumulative: Doubles, absorbing: tuple[int, int], until: float, last_event: int, log: NDArray[Any],
) -> bool:  # fmt: skip
    """Make flips, up to the event numbered `last_event`. Returns whether there are none left before `until`."""
    while clock.events < last_event and clock.on not in absorbing:
        total = 0.0
        for site in range(len(state)):
            total += rate(law, max(potential[site], 0.0), law.traits[site], state[site] == 0)
            cumulative[site] = total
        time = clock.last_flip + exponential(key, 2 * clock.events) / total
        if time > until:
            return True
        site = min(int(np.searchsorted(cumulative, uniform(key, 2 * clock.events + 1) * total)), len(state) - 1)
        clock.last_flip = time
        clock.events += 1
        # Adding and taking away weights leaves a residue, which must not flip a site whose rate is 0.
        potential[site] = reach.direct(site, state)
        if rate(law, potential[site], law.traits[site], state[site] == 0) > 0:
            sign = -1 if state[site] else 1
            state[site] += sign
            clock.on += sign
            reach.add_pull(site, sign, potential)
            if len(log):
                entry = log[clock.logged]
                entry.time, entry.site, entry.cell = time, site, sign > 0
                clock.logged += 1
    return clock.on in absorbing


class _Gillespie(Process):
    def __init__(self, model: Model, start: State, key: Key) -> None:
        self._model, self._key = model, key
        self.state, self._source = start.copy(), start.astype(np.float32)
        self._clock = np.zeros(1, _CLOCK)[0]
        self._clock.on = self.count
        self._cumulative = np.empty(len(start))
        self._resum_at, self._log = 0, np.empty(0, FLIP)
        self.advance(0.0)

    def keep_flips(self) -> None:
        self._log = np.empty(_RESUM_EVERY, FLIP)

    def take_flips(self) -> NDArray[Any]:
        logged, self._clock.logged = self._clock.logged, 0
        return self._log[:logged]

    def advance(self, until: float) -> None:
        model, clock, arrived = self._model, self._clock, False
        while not arrived:
            if clock.events == self._resum_at:
                self._potential = model.precise_potential(self._source)
                self._resum_at += _RESUM_EVERY
            last_event = min(clock.events + math.ceil(_WORK / len(self.state)), self._resum_at)
            if 0 < len(self._log) < clock.logged + last_event - clock.events:
                self._log = np.concatenate([self._log, np.empty_like(self._log)]).view(FLIP)
            arrived = _flip_until(
                model.law, model.weights.reach, self._key, clock, self._source, self._potential,
                self._cumulative, model.absorbing_counts, until, last_event, self._log,
            )  # fmt: skip
        np.not_equal(self._source, 0, out=self.state)
        self.time = until
        if clock.on in model.absorbing_counts:
            self.absorbed_at = float(clock.last_flip)
