"""Doob–Gillespie's loop, which computes every rate for every flip."""

import math
from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Floats, Indices, State
from spinleap.core.jit import compiled
from spinleap.core.randomness import Key, exponential, uniform
from spinleap.loops.flips import FlipByFlip, Log, Path, clock_with, flip, is_full
from spinleap.loops.process import Saved
from spinleap.models import Model
from spinleap.models.law import Law, rate
from spinleap.summation.weights import Reach

_CLOCK = clock_with(last_flip=np.float64, events=np.int64, resum_at=np.int64)
_WORK = 5_000_000  # rates computed between returns to Python
_RESUM_EVERY = 10_000  # events; this keeps round-off from building up in the potentials


class _Sums(NamedTuple):
    source: Floats  # the state, as the weights read it
    potential: Doubles
    cumulative: Doubles  # of the rates
    absorbing: tuple[int, int]


@compiled
def _flip_until(law: Law, reach: Reach, key: Key, path: Path, sums: _Sums, log: Log, until: float) -> bool:
    """Make flips for a while. Returns whether there are none left before `until`."""
    clock, state, potential = path.clock, path.state, sums.potential
    last_event = min(clock.events + math.ceil(_WORK / len(state)), clock.resum_at)
    while clock.events < last_event and clock.on not in sums.absorbing and not is_full(path, log):
        total = 0.0
        for site in range(len(state)):
            total += rate(law, max(potential[site], 0.0), law.traits[site], not state[site])
            sums.cumulative[site] = total
        time = clock.last_flip + exponential(key, 2 * clock.events) / total
        if time > until:
            return True
        site = min(int(np.searchsorted(sums.cumulative, uniform(key, 2 * clock.events + 1) * total)), len(state) - 1)
        clock.last_flip, direction = time, 1 - int(state[site])
        clock.events += 1
        # Adding and taking away weights leaves a residue, which must not flip a site whose rate is 0.
        potential[site] = reach.direct(site, sums.source)
        if rate(law, potential[site], law.traits[site], direction) > 0:
            flip(path, log, site, direction, time)
            sums.source[site] = direction
            reach.add_pull(site, 2 * direction - 1, potential)
    return clock.on in sums.absorbing


class DoobGillespie(FlipByFlip):
    def __init__(self, model: Model, start: State, key: Key) -> None:
        super().__init__(model, start, _CLOCK)
        self._key, self._path = key, Path(self._clock, self.state)
        self._note_absorption()

    def advance(self, until: float) -> None:
        model, clock, arrived = self.model, self._clock, False
        self.require_reachable(until)
        while self.absorbed_at is None and not arrived:
            if clock.events == clock.resum_at:
                source = self.state.astype(np.float32)
                sums = model.precise_potential(source), np.empty(len(source))
                self._sums, clock.resum_at = _Sums(source, *sums, model.absorbing_counts), clock.events + _RESUM_EVERY
            arrived = _flip_until(model.law, model.weights.reach, self._key, self._path, self._sums, self._log, until)
            self._make_room_in_log()
            if clock.on in model.absorbing_counts:
                self.absorbed_at = float(clock.last_flip)
        self.time = until

    def paint(self, sites: Indices, on: bool) -> None:
        super().paint(sites, on)
        self._wait_afresh()

    def load(self, saved: Saved) -> None:
        super().load(saved)
        self._wait_afresh()

    def _wait_afresh(self) -> None:
        """The wait for the next flip has no memory, so it may be drawn again, from numbers that are yet unused."""
        self._clock.last_flip = self.time
        self._clock.resum_at = self._clock.events = self._clock.events + (self.time > 0)
        self._note_absorption()
