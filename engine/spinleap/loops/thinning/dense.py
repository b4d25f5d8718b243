"""Thinning on a small system, where setting up bounds would take longer than the run.

It reads the same proposals as `Thinned` and accepts the same ones, but keeps every potential up to date.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, State
from spinleap.core.jit import Record, inlined
from spinleap.core.randomness import Key
from spinleap.loops.flips import ABSORBED, ARRIVED, LOG_FULL, PAUSED, Log, clock_with, flip
from spinleap.loops.thinning.proposals import Proposals, draw, slab_end, sort_drawn
from spinleap.models import Model
from spinleap.models.law import Law, rate, rate_range
from spinleap.summation.weights import Weights

_SLABS = 200  # between returns; each return also sums the potentials afresh
_DRIFT = 1e-9  # of a row sum: more than so many additions can lose
_CLOCK = clock_with(key=np.uint64, since=np.float64)
_dense_weights: WeakKeyDictionary[Weights, tuple[Doubles, NDArray[np.uint64], Doubles, Doubles]] = WeakKeyDictionary()


class DensePath(NamedTuple):
    clock: Record
    state: State
    potential: Doubles
    proposals: Proposals  # but for their key

    @classmethod
    def of(cls, model: Model) -> "DensePath":
        size = model.sites.size
        return cls(np.zeros(1, _CLOCK)[0], np.empty(size, np.bool_), np.empty(size), Proposals.of(model, Key(0)))


class Dense(NamedTuple):
    """See `System`. Once it has arrived, it must be restarted."""

    law: Law
    pulls: Doubles  # row j is the pull of site j on each site
    spans: NDArray[np.uint64]  # outside these columns, the row is zero
    offsets: Doubles  # the potentials of the empty state
    slack: Doubles
    greatest_rate: Doubles  # by cell
    absorbing: tuple[int, int]

    @classmethod
    def of(cls, model: Model) -> "Dense":
        if (weights := model.weights) not in _dense_weights:
            pulls = weights.pulls()
            felt = pulls != 0
            spans = np.column_stack([felt.argmax(axis=1), len(pulls) - felt[:, ::-1].argmax(axis=1)]).astype(np.uint64)
            _dense_weights[weights] = pulls, spans, weights.offsets.copy(), _DRIFT * abs(pulls).sum(axis=0)
        return cls(model.law, *_dense_weights[weights], model.limits.greatest_rate.ravel(), model.absorbing_counts)

    def restart(self, path: DensePath, key: Key, time: float) -> None:
        path.clock.key, path.clock.since = key, time
        path.proposals.cursor.slab = math.floor(time / path.proposals.duration) - 1
        for cell in range(len(path.proposals.streams)):
            path.proposals.streams[cell].slab = -1

    def run_until(self, path: DensePath, log: Log, until: float) -> int:
        clock, proposals = path.clock, Proposals(path.clock.key, *path.proposals[1:])
        for site in range(len(path.state)):
            path.potential[site] = self.offsets[site]
        for site in range(len(path.state)):
            if path.state[site]:
                _add_pull(self, path, site, 1)
        for _ in range(_SLABS):
            if clock.on in self.absorbing:
                return ABSORBED
            if slab_end(proposals) > until:
                return ARRIVED
            if len(log) < clock.logged + len(proposals.queue):
                return LOG_FULL
            _run_slab(self, proposals, path, log, until)
        return PAUSED


@inlined
def _run_slab(system: Dense, proposals: Proposals, path: DensePath, log: Log, until: float) -> None:
    count = 0
    proposals.cursor.slab += 1
    for cell in range(len(system.greatest_rate)):
        count = draw(proposals, cell, system.greatest_rate[cell], path.clock.since, count)
    sort_drawn(proposals, count)
    for proposal in proposals.queue[:count]:
        if proposal.time > until or path.clock.on in system.absorbing:
            break
        site, direction = np.uint32(proposal.site), proposal.cell & 1
        if path.state[site] != direction and _accepts(system, path, site, direction, proposal.mark):
            flip(path, log, proposal.site, direction, proposal.time)
            _add_pull(system, path, site, 2 * direction - 1)


@inlined
def _accepts(system: Dense, path: DensePath, site: np.uint32, direction: int, mark: float) -> bool:
    potential, slack, trait = path.potential[site], system.slack[site], system.law.traits[site]
    least, greatest = rate_range(system.law, max(potential - slack, 0.0), potential + slack, trait, direction)
    if not least <= mark < greatest:
        return mark < least
    potential = system.offsets[site]
    for other in range(len(path.state)):
        potential += system.pulls[other, site] * path.state[other]
    return mark < rate(system.law, potential, trait, direction)


@inlined
def _add_pull(system: Dense, path: DensePath, site: int | np.uint32, sign: int) -> None:
    pulls, potential = system.pulls[site], path.potential
    for other in range(system.spans[site, 0], system.spans[site, 1]):
        potential[other] += sign * pulls[other]
