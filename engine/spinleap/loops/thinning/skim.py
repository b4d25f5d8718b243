"""The event loop's quick lane, for a run that is given all its proposals and whose rates are frozen.

It makes the decisions that the event loop would, without the jumps that a processor cannot foresee, and stops at the
first proposal that needs anything more.
"""

import numpy as np

from spinleap.core.jit import inlined
from spinleap.core.prefetch import AHEAD, prefetch
from spinleap.loops.flips import AnyPath, Log
from spinleap.loops.thinning.bounds import Bounds, around, trait_of
from spinleap.loops.thinning.script import Script
from spinleap.models.law import Law, rate_range


@inlined
def can_skim(script: Script, bounds: Bounds, path: AnyPath) -> bool:
    """If the potentials are freshly summed, and so many flips are unseen that the next step will sum them again."""
    return bool(
        script.is_whole and path.clock.unseen > len(path.unseen) and not bounds.totals.ups + bounds.totals.downs
    )


@inlined
def skim(law: Law, script: Script, bounds: Bounds, path: AnyPath, log: Log, until: float) -> None:
    u, clock, error, first = np.uint64, path.clock, bounds.totals.error, script.place.given
    horizon, logged, on, index = min(until, clock.reveal_at), clock.logged, clock.on, first
    while script.given[u(index)].time < horizon and logged < len(log):
        proposal, coming = script.given[u(index)], script.given[u(min(index + AHEAD, len(script.given) - 1))].site
        prefetch(path.state, coming)
        prefetch(path.potential, coming)
        site, cell, direction, mark = u(proposal.site), u(proposal.cell), proposal.cell & 1, proposal.mark
        stored, is_able, tile = np.float64(path.potential[site]), path.state[site] != direction, proposal.cell >> 1
        low, high = around(stored, stored, error, bounds.limits.greatest_potential[u(tile)])
        least, greatest = rate_range(law, low, high, trait_of(law, bounds.limits, proposal.site, tile), direction)
        if is_able & (mark >= least) & (mark < greatest):
            break
        accepted, entry = is_able & (mark < least), log[u(logged)]
        entry.time, entry.site, entry.state = proposal.time, site, direction
        path.state[site] ^= accepted
        bounds.cells[cell].able -= accepted
        bounds.cells[cell ^ u(1)].able += accepted
        logged, on, index = logged + accepted, on + accepted * (2 * direction - 1), index + 1
    script.place.given, clock.logged, clock.on = index, logged, on
