"""One list of proposals for all the runs beside an exact path, when they take long steps under a narrow kernel.

It holds the proposals that each would find by itself with a script of corrections, so their paths are the same. But
they are drawn and sorted only once, and only as far as some run's frozen rates reach.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Floats, State
from spinleap.core.jit import Record, compiled, inlined
from spinleap.core.prefetch import AHEAD, prefetch
from spinleap.core.randomness import Key
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import step_around
from spinleap.loops.thinning.bounds import around, trait_of
from spinleap.loops.thinning.process import Thinned
from spinleap.loops.thinning.proposals import NO_PROPOSALS, Proposals, draw, slab_end, sort_drawn
from spinleap.loops.thinning.script import Script, lower_mark
from spinleap.models import Model
from spinleap.models.law import Law, rate, rate_range
from spinleap.models.model import Limits
from spinleap.summation.patch import Patch, add_patch
from spinleap.summation.weights import Reach


class Demand(NamedTuple):
    """What some runs may accept until one of them begins a step. Both arrays are by cell."""

    greatest: Doubles  # rate
    able: State  # whether a site may be in the state that the cell's direction leaves


class _Exact(NamedTuple):
    """The exact run, as it is retraced."""

    law: Law
    reach: Reach
    patch: Patch
    state: State
    potential: Floats
    error: float
    limits: Limits


class WholeScripts:
    """A `Writer`."""

    def __init__(self, model: Model, key: Key, readers: Sequence[Thinned]) -> None:
        self._model, self._potentials, self._proposals = model, Potentials(model), Proposals.of(model, key)
        self._readers = readers

    def horizon(self, time: float) -> float:
        return min((step_around(time, reader.step)[1] for reader in self._readers), default=math.inf)

    def stand_at(self, time: float, state: State) -> None:
        model, potentials, self._time = self._model, self._potentials, time
        potentials.freeze(state)
        reach, patch = model.weights.reach, model.weights.patch
        error = potentials.error + patch.error
        self._exact = _Exact(model.law, reach, patch, state.copy(), potentials.values, error, model.limits)

    def script_of(self, own: Script, until: float) -> Script:
        cells = len(self._proposals.streams)
        demand = Demand(np.zeros(cells), np.zeros(cells, np.bool_))
        for reader in self._readers:
            reader.add_demand(*demand)
        mean = demand.greatest @ self._proposals.tiling.sizes().repeat(2) * (until - self._time)
        script = Script.blank(len(own.given) + int(mean + 10 * math.sqrt(mean)) + 100)  # too little with chance 10⁻²³
        self._proposals.seek(self._time)
        count, self._time = _write(self._exact, self._proposals, demand, own, script, self._time, until), until
        script.given[count] = own.given[-1]
        return script._replace(given=script.given[: count + 1], is_whole=True)


@inlined
def _is_accepted(exact: _Exact, proposal: Record) -> bool:
    site, tile, direction, mark = np.uint64(proposal.site), proposal.cell >> 1, proposal.cell & 1, proposal.mark
    stored, is_able = np.float64(exact.potential[site]), exact.state[site] != direction
    low, high = around(stored, stored, exact.error, exact.limits.greatest_potential[np.uint64(tile)])
    trait = trait_of(exact.law, exact.limits, proposal.site, tile)
    least, greatest = rate_range(exact.law, low, high, trait, direction)
    if is_able & (mark >= least) & (mark < greatest):
        least = rate(exact.law, exact.reach.direct(proposal.site, exact.state), trait, direction)  # type: ignore[arg-type]
    return bool(is_able & (mark < least))


@inlined
def _draw_slab(proposals: Proposals, demand: Demand, since: float) -> None:
    """A cell in which no site is able is left out, until a proposal in the other direction may have changed that."""
    proposals.cursor.slab, count = proposals.cursor.slab + 1, NO_PROPOSALS
    for tile in range(len(demand.able) // 2):
        first = 2 * tile + (not demand.able[2 * tile])
        for cell in first, first ^ 1:
            if demand.able[cell] and demand.greatest[cell] > 0:
                before, count = count, draw(proposals, cell, demand.greatest[cell], since, count)
                demand.able[cell ^ 1] |= count > before
    sort_drawn(proposals, count)


@compiled
def _write(
    exact: _Exact, proposals: Proposals, demand: Demand, own: Script, script: Script, since: float, until: float
) -> int:
    """Merge the flips with the fresh proposals that the exact run would refuse. Returns how many that makes."""
    u, cursor, made, count = np.uint64, proposals.cursor, 0, 0
    for flip in own.given[:-1]:
        demand.able[flip.cell ^ 1] = True
    while slab_end(proposals) <= until:
        _draw_slab(proposals, demand, since)
        index, ends = 0, min(slab_end(proposals), until)
        while True:
            flip = own.given[u(made)]
            is_fresh = index < cursor.sorted and proposals.queue[u(index)].time <= min(flip.time, until)
            if not is_fresh and flip.time > ends:
                break
            proposal = proposals.queue[u(index)] if is_fresh else flip
            coming = proposals.queue[u(min(index + AHEAD, cursor.sorted))].site
            prefetch(exact.potential, coming)
            prefetch(exact.state, coming)
            is_accepted = _is_accepted(exact, proposal)
            if count == len(script.given) - 1:
                raise RuntimeError("More proposals fell in one stride than chance allows.")
            script.given[u(count)] = proposal
            if is_fresh:
                index, count = index + 1, count + (not is_accepted)
            elif is_accepted or not flip.mark:
                exact.state[u(flip.site)], made, count = flip.cell & 1, made + 1, count + 1
                prefetch(exact.state, own.given[u(made)].site)
                prefetch(exact.potential, own.given[u(made)].site)
                add_patch(exact.patch, flip.site, 2 * (flip.cell & 1) - 1, exact.potential)
            else:
                lower_mark(own, made)
    return count
