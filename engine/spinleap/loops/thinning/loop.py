"""The event loop. A proposal becomes a flip if its site is in the right state and its mark is under the rate."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Floats, State
from spinleap.core.jit import Record, compiled, inlined, record
from spinleap.core.prefetch import AHEAD, prefetch
from spinleap.loops.flips import (
    ABSORBED,
    ARRIVED,
    BREATHE,
    FREEZE,
    LOG_FULL,
    PRECISE,
    SUM,
    Log,
    clock_with,
    is_full,
    turn,
    write,
)
from spinleap.loops.potentials import SETTLED
from spinleap.loops.thinning.bounds import Bounds, around, change_at, cover, drift, follow, start_afresh, trait_of
from spinleap.loops.thinning.proposals import NO_PROPOSALS, Proposals, draw, drop_earliest_late, slab_end, sort_drawn
from spinleap.loops.thinning.script import Script, is_struck, lower_mark
from spinleap.loops.thinning.skim import can_skim, skim
from spinleap.models.law import DOWN, UP, Law, rate_range
from spinleap.summation.patch import add_patch
from spinleap.summation.weights import Reach

_REJECT, _ACCEPT, _UNKNOWN = range(3)
_INSTANT = 40  # nanoseconds; a direct sum this quick is not worth avoiding
_BATCH = 100_000  # turns of the loop, or their like in other work, between returns to Python

UNSEEN = record(site=np.int32, cell=np.int32)
CLOCK = clock_with(
    now=np.float64,
    reveal_at=np.float64,  # when the rates next change to follow the flips made
    unseen=np.int64,  # how many flips they have yet to follow
    fresh=np.bool_,  # the potentials have just been summed, with this error:
    error=np.float64,
    source_error=np.float64,
    waste=np.float64,  # nanoseconds that fresh potentials would have saved
    asked=np.int64,  # the site whose precise potential is wanted, and then:
    answer=np.float64,
)


class Path(NamedTuple):
    clock: Record
    state: State
    source: Floats  # what the rates are those of
    potential: Floats  # of the source, at the last sum
    step: float  # 0 for the exact law
    unseen: NDArray[Any]  # if more flips fall in a step than fit here, it is cheaper to freeze anew
    patience: float  # how much waste is worth a new sum
    absorbing: tuple[int, int]
    retraces: bool  # if so, it makes just the script's flips, gives them marks, and logs the proposals to strike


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


@inlined
def _judge(law: Law, reach: Reach, bounds: Bounds, path: Path, site: int, cell: int, mark: float) -> int:
    """Compare a mark with a site's rate, narrowing the potential only until the answer is certain."""
    clock, tile, totals = path.clock, cell >> 1, bounds.totals
    stored, ceiling = np.float64(path.potential[np.uint32(site)]), bounds.limits.greatest_potential[tile]
    trait = trait_of(law, bounds.limits, site, tile)
    shells = len(bounds.shells.close) if bounds.flips.shape[1] and totals.ups + totals.downs else 0
    # Stage -1 takes the tile's drift, the next take shells of flips, and the last two a direct and a precise sum.
    for stage in range(-1 if reach.direct_cost > _INSTANT else shells, shells + 2):
        if stage < 0 and len(bounds.patch.weights):
            low, high = around(stored, stored, totals.error + bounds.patch.error, ceiling)
        elif stage < 0:
            far_weight = bounds.shells.far_weight[0]
            fall = drift(bounds, tile, DOWN) + min(far_weight * totals.downs, totals.far)
            rise = drift(bounds, tile, UP) + min(far_weight * totals.ups, totals.far)
            low, high = around(stored - fall, stored + rise, totals.error, ceiling)
        elif stage < shells:
            fall, rise, work = change_at(bounds, reach, site, stage)
            low, high = around(stored + fall, stored + rise, totals.error, ceiling)
            clock.waste += 100 + work
        elif stage == shells:
            direct = reach.direct(site, path.source)
            low, high = max(direct - clock.source_error, 0.0), direct + clock.source_error
            clock.waste += reach.direct_cost if reach.direct_cost > _INSTANT else 0
        elif math.isnan(clock.answer):
            break
        else:
            low = high = clock.answer
            clock.answer = math.nan
        least, greatest = rate_range(law, low, high, trait, cell & 1)
        if stage == shells and greatest - least <= SETTLED * least:
            least = greatest = (least + greatest) / 2
        if not least <= mark < greatest:
            return _ACCEPT if mark < least else _REJECT
    clock.asked = site
    return _UNKNOWN


@compiled
def run(
    law: Law, reach: Reach, proposals: Proposals, script: Script, bounds: Bounds, path: Path, log: Log, until: float
) -> int:
    """Go on towards `until`. Every flip is written to `log`, unless that has no room at all."""
    clock, cursor, totals = path.clock, proposals.cursor, bounds.totals
    if clock.fresh:
        start_afresh(bounds, law, proposals, clock.error + clock.source_error, clock.now, len(path.unseen) > 0)
        clock.fresh, clock.waste = False, 0.0
    turns = clock.waste / -16
    while turns + clock.waste / 16 < _BATCH:
        turns += 1
        if can_skim(script, bounds, path):
            skim(law, script, bounds, path, log, until)
        queued = proposals.queue[np.uint64(cursor.next)].time if cursor.next < cursor.sorted else math.inf
        is_late = cursor.late > 0 and proposals.late[0].time < queued
        proposal = proposals.late[0] if is_late else proposals.queue[np.uint64(cursor.next)]
        exhausted = not is_late and queued == math.inf
        time = slab_end(proposals) if exhausted else proposal.time
        is_given = script.given[np.uint64(script.place.given)].time < time
        if is_given:
            proposal, exhausted = script.given[np.uint64(script.place.given)], False
            time = proposal.time

        if clock.unseen and clock.reveal_at <= min(time, until):
            clock.now = max(clock.now, clock.reveal_at)
            unseen, clock.unseen = clock.unseen, 0
            if clock.on in path.absorbing:
                return ABSORBED
            if unseen > len(path.unseen):
                return FREEZE
            for entry in path.unseen[:unseen]:
                site = np.uint32(entry.site)
                if path.source[site] != path.state[site]:
                    path.source[site] = path.state[site]
                    cell = entry.cell & ~1 | path.state[site]
                    follow(bounds, law, reach, proposals, entry.site, cell, clock.now)
                    if len(bounds.patch.weights):
                        add_patch(bounds.patch, entry.site, 2 * (cell & 1) - 1, path.potential)
            if totals.full or clock.waste > path.patience:
                return SUM
            continue
        if time > until:
            clock.now = until
            return ARRIVED
        if exhausted:
            clock.now = max(clock.now, time)
            turns += _open_slab(bounds, proposals, clock.now)
            continue

        site, cell, mark = proposal.site, proposal.cell, proposal.mark
        coming = proposals.queue[np.uint64(min(cursor.next + AHEAD, cursor.sorted))].site
        if is_given:
            coming = script.given[np.uint64(min(script.place.given + AHEAD, len(script.given) - 1))].site
        prefetch(path.state, coming)
        prefetch(path.source, coming)
        prefetch(path.potential, coming)
        verdict = _REJECT
        if path.state[np.uint32(site)] != cell & 1 and (is_given or not is_struck(script, time, site)):
            if is_full(path, log):
                return LOG_FULL
            if mark < bounds.cells[np.uint32(cell)].least:
                verdict = _ACCEPT
            elif mark < bounds.cells[np.uint32(cell)].greatest:
                verdict = _judge(law, reach, bounds, path, site, cell, mark)
            if verdict == _UNKNOWN:
                return PRECISE
            clock.waste += 0 if verdict == _ACCEPT else 8
        clock.now = time
        if is_given and path.retraces and verdict == _REJECT and mark > 0:
            lower_mark(script, script.place.given)
            continue
        if is_given:
            script.place.given += 1
        elif is_late:
            drop_earliest_late(proposals)
        else:
            cursor.next += 1
        if path.retraces and not is_given:
            if verdict == _ACCEPT:
                write(path, log, site, cell & 1, time)
        elif path.retraces or verdict == _ACCEPT:
            _flip(law, proposals, bounds, path, site, cell)
            if not path.retraces:
                write(path, log, site, cell & 1, time)
    return BREATHE


@inlined
def _flip(law: Law, proposals: Proposals, bounds: Bounds, path: Path, site: int, cell: int) -> None:
    clock = path.clock
    turn(path, site, cell & 1)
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
