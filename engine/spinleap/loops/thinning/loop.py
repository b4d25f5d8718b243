"""The event loop. A proposal becomes a flip if its site is in the right state and its mark is under the rate."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import State
from spinleap.core.jit import Record, compiled, inlined, record
from spinleap.core.prefetch import AHEAD, prefetch
from spinleap.loops.flips import ABSORBED, ARRIVED, FREEZE, LOG_FULL, PAUSED, SUM, Log, clock_with, flip, is_full
from spinleap.loops.running import narrow_rate, wants_sum
from spinleap.loops.thinning.bounds import Bounds, cover, follow, start_afresh
from spinleap.loops.thinning.proposals import NO_PROPOSALS, Proposals, draw, drop_earliest_late, slab_end, sort_drawn
from spinleap.models.law import Law
from spinleap.summation.weights import Reach

_BATCH = 100_000  # turns of the loop, or their like in other work, between returns to Python
_FIRST: Any = np.int64(0)  # for a plain 0, numba would compile `narrow_rate` twice

UNSEEN = record(site=np.int32, cell=np.int32)
CLOCK = clock_with(
    now=np.float64,
    reveal_at=np.float64,  # when the rates next change to follow the flips made
    unseen=np.int64,  # how many flips they have yet to follow
    fresh=np.bool_,  # the potentials have just been summed
)


class ThinnedPath(NamedTuple):
    clock: Record
    state: State
    step: float  # 0 for the exact law
    unseen: NDArray[Any]  # if more flips fall in a step than fit here, it is cheaper to freeze anew
    absorbing: tuple[int, int]


@inlined
def _open_slab(bounds: Bounds, proposals: Proposals, now: float) -> int:
    proposals.cursor.slab += 1
    count = NO_PROPOSALS
    for tile in bounds.awake[: bounds.totals.awake]:
        for cell in range(2 * tile, 2 * tile + 2):
            if bounds.cells[cell].able and bounds.cells[cell].greatest > 0:
                count = draw(proposals, cell, bounds.cells[cell].greatest, now, count)
    sort_drawn(proposals, count)
    return int(bounds.totals.awake)


@compiled
def run(law: Law, reach: Reach, proposals: Proposals, bounds: Bounds, path: ThinnedPath, log: Log, until: float) -> int:
    """Go on towards `until`. Every flip is written to `log`, unless that has no room at all."""
    clock, cursor, running, sums = path.clock, proposals.cursor, bounds.running, bounds.running.rows[0]
    if clock.fresh:
        start_afresh(bounds, law, proposals, clock.now)
        clock.fresh = False
    turns = sums.waste / -16
    while turns + sums.waste / 16 < _BATCH:
        turns += 1
        queued = proposals.queue[np.uint64(cursor.next)].time if cursor.next < cursor.sorted else math.inf
        is_late = cursor.late > 0 and proposals.late[0].time < queued
        proposal = proposals.late[0] if is_late else proposals.queue[np.uint64(cursor.next)]
        exhausted = not is_late and queued == math.inf
        time = slab_end(proposals) if exhausted else proposal.time

        if clock.unseen and clock.reveal_at <= min(time, until):
            clock.now = max(clock.now, clock.reveal_at)
            unseen, clock.unseen = clock.unseen, 0
            if clock.on in path.absorbing:
                return ABSORBED
            if unseen > len(path.unseen):
                return FREEZE
            for entry in path.unseen[:unseen]:
                site = np.uint32(entry.site)
                if running.source[0, site] != path.state[site]:
                    follow(bounds, law, reach, proposals, entry.site, entry.cell & ~1 | path.state[site], clock.now)
            if wants_sum(running, 0):
                return SUM
            continue
        if time > until:
            clock.now = until
            return ARRIVED
        if exhausted:
            clock.now = max(clock.now, time)
            turns += _open_slab(bounds, proposals, clock.now)
            continue

        site, cell, mark, is_accepted = proposal.site, proposal.cell, proposal.mark, False
        coming = proposals.queue[np.uint64(min(cursor.next + AHEAD, cursor.sorted))].site
        prefetch(path.state, coming)
        prefetch(running.source, coming)
        prefetch(running.stored, coming)
        if path.state[np.uint32(site)] != cell & 1:
            if is_full(path, log):
                return LOG_FULL
            least, greatest, stage = bounds.cells[np.uint32(cell)].least, bounds.cells[np.uint32(cell)].greatest, _FIRST
            while least <= mark < greatest:
                least, greatest, stage = narrow_rate(running, law, reach, 0, site, cell >> 1, cell & 1, stage)
            is_accepted = mark < least
            sums.waste += 0 if is_accepted else 8
        clock.now = time
        if is_late:
            drop_earliest_late(proposals)
        else:
            cursor.next += 1
        if is_accepted:
            _flip(law, proposals, bounds, path, log, site, cell)
    return PAUSED


@inlined
def _flip(law: Law, proposals: Proposals, bounds: Bounds, path: ThinnedPath, log: Log, site: int, cell: int) -> None:
    clock = path.clock
    flip(path, log, site, cell & 1, clock.now)
    if not clock.unseen:
        clock.reveal_at = (np.floor(clock.now / path.step) + 1) * path.step if path.step else clock.now
    if clock.unseen < len(path.unseen):
        entry = path.unseen[np.uint64(clock.unseen)]
        entry.site, entry.cell = site, cell
    clock.unseen += 1
    bounds.cells[np.uint32(cell)].able -= 1
    opposite = bounds.cells[np.uint32(cell ^ 1)]
    opposite.able += 1
    if opposite.able == 1:
        cover(bounds, law, proposals, cell >> 1, clock.now)
