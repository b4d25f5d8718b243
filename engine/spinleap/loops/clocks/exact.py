"""The exact run on the clocks. A flip changes the pace of every clock in its reach, and nothing can be put off."""

import math
from typing import Any, NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Floats, Indices, State
from spinleap.core.jit import compiled, inlined
from spinleap.core.randomness import Key
from spinleap.loops.clocks.clocks import Clocks, wind
from spinleap.loops.flips import FlipByFlip, Log, Path, clock_with, flip, is_full
from spinleap.loops.process import Saved
from spinleap.models import Model
from spinleap.models.law import Law, rate
from spinleap.summation.weights import Reach

_CLOCK = clock_with(rings=np.int64, last_flip=np.float64)
_BLOCK = 64
_BATCH = 20_000_000  # nanoseconds between returns to Python
_RESUM_EVERY = 10_000  # rings; this keeps round-off from building up in the potentials


def flip_cost(model: Model) -> float:
    """Nanoseconds for one flip, roughly."""
    return 500 + 0.2 * model.sites.size + 8 * model.weights.reach.direct_cost


class _Paces(NamedTuple):
    """Since the time on a site's clocks, the one that runs has run at `rate`, which is that of `felt`."""

    source: Floats
    potential: Doubles
    felt: Doubles
    rate: Doubles
    due: Doubles  # when it will ring at that pace
    soonest: Doubles  # for each block of sites


@inlined
def _set_pace(law: Law, clocks: Clocks, paces: _Paces, site: Any, direction: Any) -> None:
    paces.felt[site] = potential = paces.potential[site]
    paces.rate[site] = pace = rate(law, max(potential, 0.0), law.traits[site], direction)
    paces.due[site] = clocks.since[site] + clocks.left[direction, site] / pace if pace > 0 else math.inf


@compiled
def _set_paces(law: Law, clocks: Clocks, paces: _Paces, state: State) -> None:
    for site in range(len(state)):
        _set_pace(law, clocks, paces, site, 1 - state[site])
        paces.soonest[site // _BLOCK] = min(
            paces.due[site], paces.soonest[site // _BLOCK] if site % _BLOCK else math.inf
        )


@inlined
def _follow(law: Law, clocks: Clocks, paces: _Paces, state: State, rang: int, now: float) -> None:
    """Change the pace wherever the potential has changed."""
    for block in range(len(paces.soonest)):
        first, last = np.uint64(block * _BLOCK), np.uint64(min((block + 1) * _BLOCK, len(state)))
        changed = block == rang // _BLOCK
        for site in range(first, last):
            changed |= paces.potential[site] != paces.felt[site]
        if changed:
            soonest = math.inf
            for site in range(first, last):
                if paces.potential[site] != paces.felt[site]:
                    direction = np.uint8(not state[site])
                    left = clocks.left[direction, site] - paces.rate[site] * (now - clocks.since[site])
                    clocks.left[direction, site], clocks.since[site] = max(left, 0.0), now
                    _set_pace(law, clocks, paces, site, direction)
                soonest = min(soonest, paces.due[site])
            paces.soonest[block] = soonest


@inlined
def _least(values: Doubles, first: int, last: int) -> int:
    best = first
    for index in range(first + 1, min(last, len(values))):
        best = index if values[index] < values[best] else best
    return best


@compiled
def _ring(
    law: Law, reach: Reach, clocks: Clocks, paces: _Paces, path: Path, log: Log,
    absorbing: tuple[int, int], until: float, last_ring: int,
) -> bool:  # fmt: skip
    """Make flips, up to the ring numbered `last_ring`. Returns whether there are none left before `until`."""
    clock, state = path.clock, path.state
    while clock.on not in absorbing:
        if clock.rings == last_ring or is_full(path, log):
            return False
        first = _BLOCK * _least(paces.soonest, 0, len(paces.soonest))
        site = _least(paces.due, first, first + _BLOCK)
        now, direction = paces.due[site], 1 - state[site]
        if now > until:
            break
        clock.rings, clock.last_flip = clock.rings + 1, now
        wind(clocks, site, direction, now)
        # Adding and taking away weights leaves a residue, which must not flip a site whose rate is 0.
        paces.potential[site] = reach.direct(site, paces.source)
        if rate(law, paces.potential[site], law.traits[site], direction) > 0:
            flip(path, log, site, direction, now)
            paces.source[site] = direction
            reach.add_pull(site, 2 * direction - 1, paces.potential)
        _set_pace(law, clocks, paces, site, 1 - state[site])
        _follow(law, clocks, paces, state, site, now)
    return True


class ExactOnClocks(FlipByFlip):
    def __init__(self, model: Model, start: State, key: Key) -> None:
        super().__init__(model, start, _CLOCK)
        size = len(start)
        self._clocks, self._path = Clocks.of(size, key), Path(self._clock, self.state)
        potential, felt, pace, due = np.zeros((4, size))
        self._paces = _Paces(start.astype(np.float32), potential, felt, pace, due, np.empty(-(-size // _BLOCK)))
        self._under_way = False
        self._note_absorption()

    def advance(self, until: float) -> None:
        model, clock, arrived = self.model, self._clock, False
        self.require_reachable(until)
        while self.absorbed_at is None and not arrived:
            if not self._under_way:
                self._set_off(model.precise_potential(self.state))
            arrived = _ring(
                model.law, model.weights.reach, self._clocks, self._paces, self._path, self._log,
                model.absorbing_counts, until, min(clock.rings + math.ceil(_BATCH / flip_cost(model)), _RESUM_EVERY),
            )  # fmt: skip
            self._make_room_in_log()
            if clock.on in model.absorbing_counts:
                self.absorbed_at = float(clock.last_flip)
            if self.absorbed_at is not None or clock.rings == _RESUM_EVERY:
                self._halt(float(clock.last_flip))
        self.time = until

    def _set_off(self, potential: Doubles) -> None:
        np.copyto(self._paces.source, self.state)
        np.copyto(self._paces.potential, potential)
        _set_paces(self.model.law, self._clocks, self._paces, self.state)
        self._under_way = True

    def _halt(self, time: float) -> None:
        """Read all clocks up to a time, so that the rates can be changed there."""
        clocks, sites = self._clocks, np.arange(len(self.state))
        if self._under_way:
            running = 1 - self.state, sites
            clocks.left[running] = np.maximum(clocks.left[running] - self._paces.rate * (time - clocks.since), 0)
        clocks.since[:], self._clock.rings, self._under_way = time, 0, False

    def paint(self, sites: Indices, on: bool) -> None:
        self._halt(self.time)
        super().paint(sites, on)
        self._clocks.renew(sites, self.time)
        self._note_absorption()

    def save(self) -> Saved:
        summed = {"potential": self._paces.potential, "rings": int(self._clock.rings)} if self._under_way else {}
        return super().save() | self._clocks.save() | summed

    def load(self, saved: Saved) -> None:
        super().load(saved)
        self._clocks.load(saved)
        if "potential" in saved:
            self._clock.rings = saved["rings"]
            self._set_off(saved["potential"])
        self._note_absorption()
