"""Glauber dynamics without potentials.

At rate 1 a site is offered a spin, on or off in the ratio e^(β·field) to e^(−β·field). A Poisson(2βr) number of its
neighbours are drawn, and if any has the other spin there is a new offer. All are on with chance e^(−2β(r − v)), and all
are off with chance e^(−2βv), so the site ends on with chance ½(1 + tanh β(2v − r + field)).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from spinleap.core.arrays import Doubles, State
from spinleap.core.branchless import choose, wide_product
from spinleap.core.jit import inlined
from spinleap.core.prefetch import prefetch
from spinleap.core.randomness import Key, bits, uniform
from spinleap.loops.arrows import batches
from spinleap.loops.arrows.batches import MOST_EVENTS, NEIGHBOUR, WHICH, ArrowPath, counter
from spinleap.loops.flips import ABSORBED, ARRIVED, GIVE_UP, LOG_FULL, PAUSED, Log
from spinleap.models import Model
from spinleap.models.model import Glauber
from spinleap.summation.drawing.sampler import Sampler

# The columns of `chances`. The first two come in pairs, for off and on.
_BEGINS, _NONE, _MEAN = 0, 2, 4
_COLDEST = 1.7  # the logarithm of the most offers that a site may need on average; thinning wins beyond it


class Offers(NamedTuple):
    # By site, or once for all: where each offer's share of (0, 1) begins; the chance of that offer with no neighbour
    # to ask; and the mean number of neighbours to ask.
    chances: Doubles
    sampler: Sampler
    absorbing: tuple[int, int]
    groups: int = 0
    removed: State = batches.NONE_REMOVED

    @classmethod
    def of(cls, model: Model, glauber: Glauber, sampler: Sampler) -> "Offers | None":
        beta, field, masses = *glauber, sampler.masses
        if np.max(beta * (masses + np.minimum(np.abs(field), masses))) > _COLDEST:
            return None
        off, on, none = expit(-2 * beta * field), expit(2 * beta * field), np.exp(-2 * beta * masses)
        columns = 0.0, off, off * none, on * none, 2 * beta * masses
        return cls(np.column_stack(np.broadcast_arrays(*columns)), sampler, model.absorbing_counts)

    def restart(self, path: ArrowPath, key: Key, time: float) -> None:
        batches.reset(path.clock, key, time)

    def run_until(self, path: ArrowPath, log: Log, until: float) -> int:
        clock, size = path.clock, len(path.state)
        for _ in range(batches.WORK_BETWEEN_PAUSES // (4 * MOST_EVENTS)):
            if clock.on in self.absorbing:
                return ABSORBED
            if 0 < len(log) < clock.logged + MOST_EVENTS:
                return LOG_FULL
            if clock.next == clock.size:
                if batches.is_review_due(path) and batches.is_wasteful(path, self.sampler.patience):
                    return GIVE_UP
                clock.next, clock.size, clock.total = 0, min(size + 8, MOST_EVENTS), size
            key, product = batches.batch_key(clock), 1.0
            for index in range(clock.size):
                product = batches.draw_wait(path, key, index, product)
                event = path.events[index]
                event.site, rest = wide_product(bits(key, counter(index, WHICH)), np.uint64(size))
                event.share = np.int64(rest >> np.uint64(11)) * 2.0**-53
                prefetch(path.state, event.site)
            last = batches.events_by(path, until)
            if last > clock.next:
                _make_events(self, path, log, last)
            if clock.next < clock.size:
                return ARRIVED
        return PAUSED


@inlined
def _agreed_spin(offers: Offers, path: ArrowPath, site: int, share: float, key: Key, index: int) -> tuple[int, int]:
    """The first offer that is accepted, and how many more random numbers it took."""
    u, chances, drawn = np.uint64, offers.chances, 0
    row = u(site * (len(chances) > 1))
    while True:
        # One uniform number gives the offer and then, by inversion, how many neighbours to ask.
        offer, asked, agreed = int(share >= chances[row, _BEGINS + 1]), 0, True
        share, term = share - chances[row, u(_BEGINS + offer)], chances[row, u(_NONE + offer)]
        while agreed and share >= term > 0:
            other = offers.sampler.draw_neighbour(site, bits(key, counter(index + drawn * MOST_EVENTS, NEIGHBOUR)))
            agreed = (other < 0) | (path.state[u(choose(other < 0, 0, other))] == offer)
            share, drawn, asked = share - term, drawn + 1, asked + 1
            term *= chances[row, _MEAN] / asked
        if agreed:
            is_barred = len(offers.removed) > 0 and offers.removed[u(site)] and not path.state[u(site)]
            return offer * (not is_barred), drawn
        share = uniform(key, counter(index + drawn * MOST_EVENTS, WHICH))


@inlined
def _make_events(offers: Offers, path: ArrowPath, log: Log, last: int) -> None:
    clock, key = path.clock, batches.batch_key(path.clock)
    index, on, logged, flips, work = clock.next, clock.on, clock.logged, 0, 0
    while index < last and on not in offers.absorbing:
        site, share = path.events[np.uint64(index)].site, path.events[np.uint64(index)].share
        spin, drawn = _agreed_spin(offers, path, site, share, key, index)
        change = int(spin) - int(path.state[np.uint64(site)])
        path.state[np.uint64(site)] = spin
        batches.note(log, logged + flips, index, site, spin)
        index, on, flips, work = index + 1, on + change, flips + (change != 0), work + drawn
    clock.on, clock.work = on, clock.work + 3 * work
    batches.settle(path, log, index, flips, on in offers.absorbing)
