"""Glauber dynamics without potentials.

At rate 1 a site is offered a spin, on or off in the ratio e^(β·field) to e^(−β·field). A Poisson(2βr) number of its
neighbours are drawn, and if any has the other spin there is a new offer. All are on with chance e^(−2β(r − v)), and all
are off with chance e^(−2βv), so the site ends on with chance ½(1 + tanh β(2v − r + field)).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from spinleap.core.arrays import Doubles
from spinleap.core.branchless import choose, wide_product
from spinleap.core.jit import inlined
from spinleap.core.prefetch import prefetch
from spinleap.core.randomness import Key, bits, uniform
from spinleap.loops.arrows import batches
from spinleap.loops.arrows.batches import MOST_EVENTS, NEIGHBOUR, WHICH, Path, counter
from spinleap.loops.flips import ABSORBED, ARRIVED, BREATHE, GIVE_UP, LOG_FULL, Log
from spinleap.models import Model
from spinleap.models.model import Glauber
from spinleap.summation.drawing.sampler import Sampler

_ON, _MEAN, _NONE, _PRESENT = range(4)
_COLDEST = 1.7  # the logarithm of the most offers that a site may need on average; thinning wins beyond it


class Offers(NamedTuple):
    # By site, or once for all: the chance of offering on, the mean number of neighbours to ask, the chance of asking
    # none, and whether the site can turn on.
    chances: Doubles
    sampler: Sampler
    absorbing: tuple[int, int]
    groups: int = 0

    @classmethod
    def of(cls, model: Model, glauber: Glauber, sampler: Sampler) -> "Offers | None":
        beta, field, masses = *glauber, sampler.masses
        present = 1.0 if model.removed is None else ~model.removed
        if np.max(beta * (masses + np.minimum(np.abs(field), masses))) > _COLDEST:
            return None
        columns = expit(2 * beta * field), 2 * beta * masses, np.exp(-2 * beta * masses), present
        return cls(np.column_stack(np.broadcast_arrays(*columns)), sampler, model.absorbing_counts)

    def restart(self, path: Path, key: Key, time: float) -> None:
        batches.reset(path.clock, key, time)

    def run_until(self, path: Path, log: Log, until: float) -> int:
        clock, size = path.clock, len(path.state)
        for _ in range(batches.WORK_BETWEEN_BREATHS // (4 * MOST_EVENTS)):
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
                path.events[index].site = site = wide_product(bits(key, counter(index, WHICH)), np.uint64(size))[0]
                prefetch(path.state, site)
            last = batches.events_by(path, until)
            if last > clock.next:
                _make_events(self, path, log, last)
            if clock.next < clock.size:
                return ARRIVED
        return BREATHE


@inlined
def _agreed_spin(offers: Offers, path: Path, site: int, key: Key) -> tuple[bool, int]:
    """The first offer that is accepted, and how many random numbers it took."""
    row = np.uint64(site * (len(offers.chances) > 1))
    on, mean, none, drawn = offers.chances[row, _ON], offers.chances[row, _MEAN], offers.chances[row, _NONE], 0
    while True:
        # One number gives the offer and then, by inversion, how many neighbours to ask.
        share, drawn, asked, agreed = uniform(key, drawn), drawn + 1, 0, True
        offer = share < on
        share, term = share - on * (not offer), none * (on * offer + (1 - on) * (not offer))
        while agreed and share >= term > 0:
            other = offers.sampler.draw_neighbour(site, bits(key, drawn))
            agreed = (other < 0) | (path.state[np.uint64(choose(other < 0, 0, other))] == offer)
            share, drawn, asked = share - term, drawn + 1, asked + 1
            term *= mean / asked
        if agreed:
            return offer & ((offers.chances[row, _PRESENT] > 0) | path.state[np.uint64(site)]), drawn


@inlined
def _make_events(offers: Offers, path: Path, log: Log, last: int) -> None:
    clock, key = path.clock, batches.batch_key(path.clock)
    index, on, flips, work = clock.next, clock.on, 0, 0
    while index < last and on not in offers.absorbing:
        site = path.events[np.uint64(index)].site
        spin, drawn = _agreed_spin(offers, path, site, bits(key, counter(index, NEIGHBOUR)))
        change = int(spin) - int(path.state[np.uint64(site)])
        path.state[np.uint64(site)] = spin
        batches.note(log, clock.logged + flips, index, site, spin)
        index, on, flips, work = index + 1, on + change, flips + (change != 0), work + drawn - 1
    clock.on, clock.work = on, clock.work + 2 * work
    batches.settle(path, log, index, flips, on in offers.absorbing)
