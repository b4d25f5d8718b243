"""The event loop. At each proposal, every run whose site is in the right state moves if the mark is under its rate."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Floats, Indices, State, int64
from spinleap.core.branchless import choose
from spinleap.core.jit import Record, compiled, inlined, record
from spinleap.core.prefetch import prefetch
from spinleap.core.randomness import bits, uniform
from spinleap.loops.flips import ARRIVED, FREEZE, LOG_FULL, PAUSED, PRECISE, SUM, Log, clock_with
from spinleap.loops.running import (
    Running,
    estimate,
    narrow_rate,
    note_flip,
    prefetch_links,
    prefetch_potential,
    wants_sum,
)
from spinleap.loops.side_by_side.fresh import (
    DIFFERS,
    STATE,
    TOP_LEVEL,
    TOUCHED,
    Bytes,
    Fresh,
    Slab,
    comes_again,
    draw_slab,
    sift,
)
from spinleap.models.law import Law, rate
from spinleap.summation.weights import Reach

EXACT: Any = np.int64(0)  # its row; for a plain 0, numba would compile what takes a row twice
_DECIDED, _SLABS = -1, 300  # the second is how many slabs come between returns to Python

RUN = clock_with(
    clamped=np.int64, wrong=np.int64, most_wrong=np.int64,
    is_active=np.bool_,  # until it is absorbed
    overshoots=np.bool_,  # as tau-leaping does, it is pushed by its frozen state's transitions, whatever its state
    # Its rates are in a table, to within `doubt` plus a share `roughness`. Three tables make a parabola, as in `Piece`.
    table=np.int64, is_curved=np.bool_, begins=np.float64, ends=np.float64, doubt=np.float64, roughness=np.float64,
    # If `step` is not 0, it has no table. Its running potentials follow its `unseen` flips at the end of their step.
    step=np.float64, reveal_at=np.float64, unseen=np.int64,
    least=np.float64, greatest=np.float64, stage=np.int64,  # what is known of its rate for the present proposal
)  # fmt: skip
CLOCK = record(
    key=np.uint64, now=np.float64, slab=np.int64,
    next_flip=np.int64, earlier_flips=np.int64,  # of the exact run: in the present list, and in all before it
    reveal_at=np.float64,  # the earliest of the runs'
    gained=np.int64,  # sites that have turned on in all runs, less those that have turned off, since it last arrived
    has_new_rates=np.bool_,
    row=np.int64,  # the run that Python is asked to help
)  # fmt: skip


class Runs(NamedTuple):
    """Row 0 goes along the exact path, and is in no state at all if there is none. The others are approximations."""

    clock: Record
    rows: NDArray[Any]
    states: Bytes  # where a site's summary says that none differs, they may be behind it until the loop arrives
    tables: Floats  # by table, transition and site
    summary: Bytes  # by site
    floors: Bytes  # by transition and site: levels between which the rates of all the approximations lie
    ceilings: Bytes
    outside: State  # by row and site: whether it has overshot in this step
    unseen: Indices
    logs: Log  # by row; with no room at all, nothing is logged
    tile_of: Indices
    absorbing: tuple[int, int]
    steepness: float  # the model's
    sites_differ: bool  # in their traits
    slab: Slab


@inlined
def _set_levels(runs: Runs, fresh: Fresh) -> None:
    """A floor is 0 if any run must see each of its flips for itself, to log it or for any other reason."""
    zero, top, highest_floor = np.float32(0), np.float32(TOP_LEVEL), TOP_LEVEL * (not runs.logs.size)
    for run in runs.rows[1:]:
        highest_floor *= run.is_active and not run.overshoots
    for transition in range(len(runs.floors)):
        floors, ceilings = runs.floors[transition], runs.ceilings[transition]
        bound = fresh.bounds[transition]
        count = len(floors) if bound.least < bound.greatest else 1
        for site in range(count):
            floors[site], ceilings[site] = highest_floor, 0
        for run in runs.rows[1:]:
            factor, margin = np.float32(bound.per_level), np.float32(min(run.doubt * bound.per_level + 0.02, 1e30))
            for table in range(run.table, run.table + run.is_active * (1 + 2 * run.is_curved)):
                rates = runs.tables[table, transition]
                for site in range(count):  # so written that a NaN gives the widest levels
                    low, high = rates[site] * factor - margin, abs(rates[site]) * factor + (margin + np.float32(1))
                    low, high = low if low > zero else zero, high if high < top else top
                    floors[site] = min(floors[site], np.uint8(np.int32(low if low < top else top)))
                    ceilings[site] = max(ceilings[site], np.uint8(np.int32(high)))
        floor, ceiling, floors, ceilings = floors[0], ceilings[0], floors[count:], ceilings[count:]
        for site in range(len(floors)):
            floors[site], ceilings[site] = floor, ceiling


@inlined
def _catch_up(runs: Runs) -> None:
    """Make in each run the flips that were made for all at once."""
    for row in range(len(runs.rows)):
        state, summary, own_if = runs.states[row], runs.summary, np.uint8(DIFFERS if row else 0)
        for site in range(len(state)):
            own, shared = state[site], np.uint8(summary[site] & STATE)
            state[site] = own if np.uint8(summary[site] & own_if) else shared
        runs.rows[row].on += runs.clock.gained
    runs.clock.gained = 0


@inlined
def _state(runs: Runs, row: int, site: int) -> int:
    own = runs.summary[np.uint64(site)]
    differs = own & DIFFERS != 0
    return int(choose(differs, runs.states[np.uint64(row), np.uint64(site * differs)], own & STATE))


@inlined
def _column(fresh: Fresh, site: int, transition: int) -> int:
    """Of the tables. For a rate that is the same everywhere, the first will do, and is in the cache."""
    bound = fresh.bounds[np.uint64(transition)]
    return int(site * (bound.least < bound.greatest))


@inlined
def _first_bounds(fresh: Fresh, runs: Runs, running: Running, site: int, transition: int, time: float) -> None:
    """What the tables say of the approximations' rates."""
    u, origin = np.uint64, fresh.transitions[np.uint64(transition), 0]
    runs.rows[0].stage, column = 0, u(_column(fresh, site, transition))
    for row in range(1, len(runs.rows)):
        run = runs.rows[row]
        tabled: Any = np.float64(runs.tables[u(run.table), u(transition), column])
        if run.is_curved:
            s = (time - run.begins) / (run.ends - run.begins)
            middle, last = runs.tables[run.table + 1, transition, site], runs.tables[run.table + 2, transition, site]
            tabled = (1 - s) * (1 - s) * tabled + 2 * s * (1 - s) * middle + s * s * last
        state = int64(running.source[row, u(site)]) if run.overshoots else _state(runs, row, site)
        is_able, doubt = (state == origin) & run.is_active, run.doubt + run.roughness * abs(tabled)
        if not doubt < math.inf:  # round-off has taken a formula out of its domain, or the table was never filled
            tabled, doubt = 0.0, 1e100
        # Multiplying saves a jump that is often mispredicted.
        run.least, run.greatest, run.stage = (tabled - doubt) * is_able, (tabled + doubt) * is_able, 0


@inlined
def _vaguest(runs: Runs, mark: float, share: float) -> int:
    """The run whose rate must be better known to decide a proposal at `mark` plus `share` times the exact rate."""
    exact, is_wanted = runs.rows[0], False
    low, high = mark + share * exact.least, mark + share * exact.greatest
    if not share and mark < exact.least:
        return _DECIDED
    for row in range(1, len(runs.rows)):
        run = runs.rows[row]
        if not ((high < run.least) | (low >= run.greatest)):
            return EXACT if high - low > run.greatest - run.least else row
        is_wanted |= high < run.least
    return EXACT if is_wanted and not share and mark < exact.greatest else _DECIDED


@inlined
def _move(runs: Runs, site: int, target: int, time: float, mark: float, is_flip: bool) -> bool:
    """Move each run whose rate is above the mark, and count where they differ. Returns whether a log is full."""
    u, clock, room, is_full = np.uint64, runs.clock, runs.logs.shape[1], False
    before = int64(runs.summary[u(site)] & STATE)
    after = choose(is_flip, target, before)
    any_wrong = False
    for row in range(1, len(runs.rows)):
        run, old = runs.rows[row], _state(runs, row, site)
        is_pushed = mark < run.least
        runs.states[row, u(site)] = new = choose(is_pushed, target, old)
        run.on += int64(new == 1) - int64(old == 1)
        run.wrong += int64(new != after) - int64(old != before)
        run.most_wrong, any_wrong = max(run.most_wrong, run.wrong), any_wrong | (new != after)
        if run.overshoots and is_pushed and old == target:
            run.clamped += not runs.outside[row, u(site)]
            runs.outside[row, u(site)] = True
        if room and new != old:
            entry = runs.logs[row, u(run.logged)]
            entry.time, entry.site, entry.state = time, site, new
            run.logged += 1
            is_full |= run.logged == room
        if run.step and new != old:
            if not run.unseen:
                run.reveal_at = (np.floor(time / run.step) + 1) * run.step
                clock.reveal_at = min(clock.reveal_at, run.reveal_at)
            runs.unseen[row, u(min(run.unseen, runs.unseen.shape[1] - 1))] = site
            run.unseen += 1
    runs.summary[u(site)] = after | DIFFERS * any_wrong
    return is_full


@inlined
def _note(runs: Runs, running: Running, reach: Reach, row: int, site: int, state: int) -> None:
    """Let a run's potentials feel a site's new state."""
    direction = int64(state == 1)
    note_flip(running, reach, row, site, runs.tile_of[np.uint64(site)] if running.has_drift else 0, direction)
    for turn in range((1 + running.signed) * running.has_drift):
        reach.spread(site, running.headroom[row, direction ^ turn], running.near_tiles)


@inlined
def _reveal(runs: Runs, running: Running, reach: Reach) -> bool:
    """End the steps that are due, of the runs with no table. Returns whether one must be frozen anew instead."""
    clock, later = runs.clock, math.inf
    clock.now = max(clock.now, clock.reveal_at)
    for row in range(1, len(runs.rows)):
        run, clock.row = runs.rows[row], row
        if run.unseen and run.reveal_at <= clock.now:
            if run.on in runs.absorbing or run.unseen > runs.unseen.shape[1] or wants_sum(running, row):
                return True
            for site in runs.unseen[row, : run.unseen]:
                if running.source[row, site] != (runs.states[row, site] == 1):
                    _note(runs, running, reach, row, int64(site), int64(runs.states[row, site]))
            run.unseen = 0
            if running.rows[row].is_full:
                return True
        later = min(later, run.reveal_at if run.unseen else math.inf)
    clock.reveal_at = later
    return False


@inlined
def _decide(
    law: Law, reach: Reach, fresh: Fresh, runs: Runs, running: Running, site: int, transition: int, time: float,
    mark: float, share: float,
) -> bool:  # fmt: skip
    """Narrow the runs' rates until all are clear of the mark. Returns False if that needs a precise sum first."""
    _first_bounds(fresh, runs, running, site, transition, time)
    while True:
        row = _vaguest(runs, mark, share)
        if row == _DECIDED:
            return True
        run, tile = runs.rows[np.uint64(row)], int64(runs.tile_of[np.uint64(site)])
        run.least, run.greatest, run.stage = narrow_rate(running, law, reach, row, site, tile, transition, run.stage)
        if math.isnan(run.least):
            runs.clock.row = row
            return False


@inlined
def _exact_rate(
    law: Law, reach: Reach, runs: Runs, running: Running, site: int, transition: int
) -> tuple[float, float]:
    """Quick bounds, which settle most proposals."""
    u, links = np.uint64, running.links
    if len(links.each):  # as `estimate` would, but the summaries are a quarter the size, and in the cache
        count, error = 0, 0.0
        for link in range(u(links.starts[u(site)]), u(links.starts[u(site + 1)])):
            count += runs.summary[np.uint32(links.columns[link])] & STATE == 1
        potential = count * links.each[u(site)]
    else:
        potential, error = estimate(running, reach, EXACT, site)
    if error == math.inf:
        return 0.0, math.inf
    middle = rate(law, max(potential, 0.0), law.traits[np.uint64(site * runs.sites_differ)], transition)
    return middle - runs.steepness * error, middle + runs.steepness * error


@inlined
def _fetch(law: Law, fresh: Fresh, runs: Runs, running: Running, site: int, transition: int) -> None:
    """The tables and states are those of the first approximation and the last, which are usually all."""
    (count, kinds, width), differing = runs.tables.shape, site * (runs.summary[np.uint64(site)] & DIFFERS != 0)
    prefetch(runs.tables, transition * width + differing)
    prefetch(runs.tables, ((count - 1) * kinds + transition) * width + differing)
    prefetch(runs.states, len(runs.summary) + differing)
    prefetch(runs.states, runs.states.size - len(runs.summary) + differing)
    prefetch(law.traits, site * runs.sites_differ)
    prefetch_potential(running, site, _column(fresh, site, transition))


@inlined
def _open_slab(
    law: Law, fresh: Fresh, runs: Runs, running: Running, flips: Log, ends: float, drawn: int, overshoots: Any
) -> int:
    """List the slab's proposals that are to come, and begin to fetch what its events will read. Returns the first."""
    u, clock, slab, last_flip, first = np.uint64, runs.clock, runs.slab, runs.clock.next_flip, 0
    while last_flip < len(flips) and flips[u(last_flip)].time <= ends:
        flip, last_flip = flips[u(last_flip)], last_flip + 1
        runs.summary[u(flip.site)] |= TOUCHED
        prefetch(runs.floors, flip.state * len(runs.summary) + flip.site)
        _fetch(law, fresh, runs, running, int64(flip.site), int64(flip.state))
    count = sift(fresh, clock.slab, slab, drawn, runs.summary, runs.ceilings, overshoots)
    for at in slab.listed[:count]:
        _fetch(law, fresh, runs, running, int64(slab.sites[u(at)]), int64(slab.transitions[u(at)]))
    if len(running.links.starts):
        for flip in flips[clock.next_flip : last_flip]:
            prefetch_links(running, _column(fresh, int64(flip.site), int64(flip.state)))
        for at in slab.listed[:count]:
            prefetch_links(running, int64(slab.sites[u(at)]))
    slab.times[u(count)], slab.listed[u(count)] = math.inf, 0
    while slab.times[u(first)] <= clock.now:
        first += 1
    return first


@compiled
def follow(law: Law, reach: Reach, fresh: Fresh, runs: Runs, running: Running, flips: Log, until: float) -> int:
    """Go on towards `until`, to which `flips` has the exact path. It can stop at any event and resume there."""
    u, clock, slab, is_active, overshoots = np.uint64, runs.clock, runs.slab, np.bool_(False), np.bool_(False)
    for run in runs.rows[1:]:
        is_active, overshoots = is_active | run.is_active, overshoots | run.overshoots
    exact, marks_key = runs.rows[0], bits(clock.key, -3)
    if clock.has_new_rates:
        _set_levels(runs, fresh)
        clock.has_new_rates = False
    for _ in range(_SLABS):
        ends = min((clock.slab + 1) * fresh.duration, until) if is_active else until
        drawn = draw_slab(fresh, bits(clock.key, -4), clock.slab, slab) if is_active else 0
        index = -1
        while True:
            if index < 0:
                index = _open_slab(law, fresh, runs, running, flips, ends, drawn, overshoots)
            next_flip, time = clock.next_flip, slab.times[u(index)]
            flip_time = flips[u(next_flip)].time if next_flip < len(flips) else math.inf
            is_flip, time = flip_time <= time, min(time, flip_time)
            if clock.reveal_at <= min(time, ends) and _reveal(runs, running, reach):
                return FREEZE
            if time > ends:
                break

            # A proposal's mark is `mark` plus `share` times the exact run's rate. Most need no look at each run:
            # either all agree and follow a flip, or the exact run would have taken a fresh one, so it is void.
            at = u(slab.listed[u(index)])
            site = int64(flips[u(next_flip)].site if is_flip else slab.sites[at])
            own = int64(runs.summary[u(site)])
            if is_flip:
                target, mark = int64(flips[u(next_flip)].state), 0.0
                transition = int64(fresh.numbers[u(own & STATE), u(target)])
                share, bound = uniform(marks_key, clock.earlier_flips + next_flip), fresh.bounds[u(transition)]
                floor, is_able = runs.floors[u(transition), u(site)] * (own & DIFFERS == 0), True
                is_plain = share * bound.greatest * bound.per_level < floor
            else:
                transition, mark, share, floor = int64(slab.transitions[at]), slab.marks[at], 0.0, 0
                target, bound = int64(fresh.transitions[u(transition), 1]), fresh.bounds[u(transition)]
                is_able = own & STATE == bound.origin
                is_plain = is_able & (mark < bound.least)
            least, greatest, is_full = bound.least, bound.greatest, False
            if is_able & (least < greatest) & (not is_plain):
                least, greatest = _exact_rate(law, reach, runs, running, site, transition)
                is_plain = share * greatest * bound.per_level < floor if is_flip else mark < least

            if not is_plain:
                exact.least, exact.greatest = max(least, bound.least) * is_able, min(greatest, bound.greatest) * is_able
                if not _decide(law, reach, fresh, runs, running, site, transition, time, mark, share):
                    return PRECISE
                mark = share * exact.greatest if is_flip else math.inf if mark < exact.greatest else mark
                is_full = _move(runs, site, target, time, mark, is_flip)
                if not is_flip and runs.summary[u(site)] & ~own & DIFFERS and comes_again(slab, drawn, int64(at)):
                    index = -2  # the list is out of date
            elif is_flip:
                runs.summary[u(site)] = target
                clock.gained += int64(target == 1) - int64(own & STATE == 1)
            clock.now, clock.next_flip, index = time, next_flip + is_flip, index + (not is_flip)
            if is_flip:
                _note(runs, running, reach, EXACT, site, target)
            if is_full or (running.has_drift and wants_sum(running, EXACT)):
                return LOG_FULL if is_full else SUM
        if ends == until:
            clock.now = until
            _catch_up(runs)
            return ARRIVED
        clock.slab += 1
    return PAUSED
