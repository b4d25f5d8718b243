"""The graphical construction of Harris (1978), made only at the sites in one state: see `sides.py`.

Each listed site has a slot, and each slot has events at the ceiling rate of its group. For one batch a group also has
some free slots, whose events do nothing, so that the total rate stays the same while sites come and go. All events of
a batch are then aimed at once, as if none before them had flipped a site, which lets their reads from memory
overlap. One whose slot has changed hands by its turn is aimed again.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from spinleap.core.arrays import State, int64
from spinleap.core.branchless import as_bits, choose, wide_product
from spinleap.core.jit import inlined
from spinleap.core.prefetch import prefetch
from spinleap.core.randomness import Key, bits, uniform
from spinleap.loops.arrows import batches
from spinleap.loops.arrows.batches import JUDGE, KEEP, MOST_EVENTS, NEIGHBOUR, WHICH, ArrowPath, counter
from spinleap.loops.arrows.sides import GAIN, LEAVING, SPARK, Side
from spinleap.loops.flips import ABSORBED, ARRIVED, GIVE_UP, LOG_FULL, PAUSED, Log
from spinleap.models.law import Law, rate
from spinleap.summation.drawing.sampler import NOWHERE, Sampler, pick

_LEAVE, _COPY, _ENTER, _NOTHING = range(4)
_MUCH_CHEAPER = 0.8  # the other state is listed when its total rate is below this share of the present one


class Arrows(NamedTuple):
    sides: tuple[Side, Side]  # by the listed state
    samplers: tuple[Sampler, Sampler]  # for copying and for sending: the incoming one, and the outgoing
    law: Law
    absorbing: tuple[int, int]
    removed: State = batches.NONE_REMOVED

    @property
    def groups(self) -> int:
        return max(len(side.ceilings) for side in self.sides)

    def restart(self, path: ArrowPath, key: Key, time: float) -> None:
        batches.reset(path.clock, key, time)
        path.clock.listed = 1
        _list_cheaper_side(self, path, np.bool_(True))

    def run_until(self, path: ArrowPath, log: Log, until: float) -> int:
        clock, work, side = path.clock, 0, self.sides[path.clock.listed]
        while work < batches.WORK_BETWEEN_PAUSES:
            if clock.on in self.absorbing:
                return ABSORBED
            if 0 < len(log) < clock.logged + MOST_EVENTS:
                return LOG_FULL
            if clock.next == clock.size:
                if batches.is_review_due(path):
                    if batches.is_wasteful(path, self.samplers[0].patience):
                        return GIVE_UP
                    _list_cheaper_side(self, path, np.bool_(False))
                    side = self.sides[clock.listed]
                _open_batch(side, path)
            _draw_slots(side, path)
            last = batches.events_by(path, until)
            if last > clock.next:
                _make_events(self, side, path, log, last)
            if clock.next < clock.size:
                return ARRIVED
            work += clock.size + 16
        return PAUSED


@inlined
def _group(side: Side, site: int) -> np.uint64:
    return np.uint64(side.groups[np.uint64(site * (len(side.groups) > 1))])


@inlined
def _list_cheaper_side(arrows: Arrows, path: ArrowPath, anew: np.bool_) -> None:
    """List the sites in the other state if that saves events; or else in the present one, if asked to do it anew."""
    clock, (off, on) = path.clock, arrows.sides
    total_off = off.sparks + off.ceilings[0] * (len(path.state) - clock.on)
    total_on = on.sparks + on.ceilings[0] * clock.on
    if len(off.groups) + len(on.groups) > 2:
        total_off, total_on = off.sparks, on.sparks
        for site in range(len(path.state)):
            total_off += off.ceilings[_group(off, site)] * (1 - path.state[site])
            total_on += on.ceilings[_group(on, site)] * path.state[site]
    if total_off < _MUCH_CHEAPER * total_on if clock.listed else total_on < _MUCH_CHEAPER * total_off:
        clock.listed, anew = 1 - clock.listed, np.bool_(True)
    if anew:
        side, listed = arrows.sides[clock.listed], clock.listed
        for slot in range(len(path.members)):
            path.members[slot] = NOWHERE
        for number in range(len(side.ceilings)):
            path.groups[number].first = path.groups[number].end = side.firsts[number]
        for base in range(0, len(path.state), 64):  # as bits, so that the sites that are not listed cost little
            chosen = np.uint64(0)
            if base + 64 <= len(path.state):
                chosen = as_bits(path.state, base) ^ np.uint64(listed - 1)
            for k in range(len(path.state) - base if base + 64 > len(path.state) else 0):
                chosen |= np.uint64(path.state[base + k] == listed) << np.uint64(k)
            end = path.groups[0].end  # with one group, it can stay in a register
            while chosen:
                site, chosen = base + int64(trailing_zeros(chosen)), chosen & chosen - np.uint64(1)
                group = path.groups[_group(side, site) if len(side.groups) > 1 else np.uint64(0)]
                end = group.end if len(side.groups) > 1 else end
                path.members[np.uint64(end)] = site
                group.end = end = end + 1


@inlined
def _open_batch(side: Side, path: ArrowPath) -> None:
    """Give each group as many free slots as it is likely to need, if they add little to the total rate."""
    clock, count, total = path.clock, len(side.ceilings), side.sparks
    listed = clock.on if clock.listed else len(path.state) - clock.on
    for number in range(count):
        total += side.ceilings[number] * (path.groups[number].end - path.groups[number].first)
    clock.next, clock.size = 0, min(max(listed // 6, 8), MOST_EVENTS)
    spare_rate, total = total * (0.02 + 3 / ((listed + 3) * count)), 0.0
    for number in range(count):
        group, ceiling = path.groups[number], side.ceilings[number]
        group.begins, group.per_rate = total, 1 / ceiling
        free = int(min(spare_rate * group.per_rate, clock.size // 3 + 1)) if ceiling > 0 else clock.size
        group.limit = min(group.end + free, side.firsts[number + 1] - 1)
        total += ceiling * (group.limit - group.first)
    sparks = path.groups[count]  # they all have slot 0, which never holds a site
    sparks.begins, sparks.per_rate, sparks.first, clock.total = total, 0.0, 0, total + side.sparks


@inlined
def _draw_slots(side: Side, path: ArrowPath) -> None:
    """The part of a batch that does not depend on the flips in it."""
    key, total, product, count = batches.batch_key(path.clock), path.clock.total, 1.0, len(side.ceilings)
    for index in range(path.clock.size):
        product = batches.draw_wait(path, key, index, product)
        at, number = uniform(key, counter(index, WHICH)) * total, 0
        for later in range(1, count + 1):
            number += at >= path.groups[np.uint64(later)].begins
        group, event = path.groups[np.uint64(number)], path.events[np.uint64(index)]
        place = (at - group.begins) * group.per_rate
        event.slot, event.share = group.first + int(place), place - int(place)
        prefetch(path.members, event.slot)


@inlined
def _aim(arrows: Arrows, side: Side, path: ArrowPath, first: int, last: int) -> None:
    """Give some events their sites, kinds and targets, by the list as it is now."""
    u, key, by_site = np.uint64, batches.batch_key(path.clock), len(side.shares) > 1
    for index in range(first, last):
        event = path.events[u(index)]
        event.site = site = path.members[u(event.slot)]
        if by_site:
            prefetch(side.shares, 3 * site)
            arrows.samplers[1].prefetch_row(site, False)
    copies = arrows_sent = sparks = 0
    for index in range(first, last):
        event = path.events[u(index)]
        event.target = site = choose(event.site < 0, 0, event.site)
        row, share = u(site * by_site), event.share
        kind = int(share >= side.shares[row, 0]) + int(share >= side.shares[row, 1]) + int(share >= side.shares[row, 2])
        event.kind = kind = choose(event.site < 0, _NOTHING, kind)
        path.queues[0, u(copies)] = path.queues[1, u(arrows_sent)] = path.queues[2, u(sparks)] = index
        copies, arrows_sent, sparks = (
            copies + (kind == _COPY),
            arrows_sent + (kind == _ENTER),
            sparks + (not event.slot),
        )
    for way in range(2):
        sampler = arrows.samplers[way]
        for place in range(arrows_sent if way else copies):
            index = path.queues[way, u(place)]
            sampler.prefetch_draw(path.events[u(index)].site, bits(key, counter(index, NEIGHBOUR)))
        for place in range(arrows_sent if way else copies):
            index = path.queues[way, u(place)]
            event = path.events[u(index)]
            target = sampler.draw_neighbour(event.site, bits(key, counter(index, NEIGHBOUR)))
            event.kind, event.target = choose(target < 0, _NOTHING, event.kind), choose(target < 0, 0, target)
            prefetch(path.state, target)
    for place in range(arrows_sent if len(side.kept) else 0):
        index = path.queues[1, u(place)]
        event = path.events[u(index)]
        event.kind = choose(uniform(key, counter(index, KEEP)) < side.kept[u(event.target)], event.kind, _NOTHING)
    for place in range(sparks):
        index = path.queues[2, u(place)]
        event, own_key = path.events[u(index)], bits(key, counter(index, NEIGHBOUR))
        if len(side.spark_table):
            event.kind, event.target = _ENTER, pick(side.spark_table, 0, len(path.state), own_key)
        else:
            event.kind, event.target = _ENTER, wide_product(own_key, u(len(path.state)))[0]
        prefetch(path.state, event.target)
    for index in range(first, last if len(side.bounds) else 0):
        target = path.events[u(index)].target
        arrows.samplers[0].prefetch_row(target, True)
        prefetch(side.bounds, 3 * target)


@inlined
def _is_real(arrows: Arrows, side: Side, path: ArrowPath, index: int, site: int) -> bool:
    """Thin a flip of the bounding rates down to the true rates."""
    at, sampler, direction = np.uint64(site), arrows.samplers[0], 1 - int(path.state[np.uint64(site)])
    potential, neighbours = sampler.weight_on(site, path.state)
    bound = side.bounds[at, LEAVING]
    if direction == path.clock.listed:
        listed_weight = potential if direction else max(sampler.masses[at] - potential, 0.0)
        bound = side.bounds[at, GAIN] * listed_weight + side.bounds[at, SPARK]
    path.clock.work += 2 + neighbours // 4
    mark = uniform(batches.batch_key(path.clock), counter(index, JUDGE)) * bound
    return bool(mark < rate(arrows.law, potential, arrows.law.traits[at], direction))


@inlined
def _make_events(arrows: Arrows, side: Side, path: ArrowPath, log: Log, last: int) -> None:
    """Up to `last`, or until a group has outgrown its slots or the run is absorbed: either ends the batch."""
    u, clock, members, state = np.uint64, path.clock, path.members, path.state
    listed, on, logged, flips, (empty, full) = clock.listed, clock.on, clock.logged, 0, arrows.absorbing
    index, aimed, is_over = clock.next, last, False
    while index < last and not is_over:
        _aim(arrows, side, path, index, aimed)
        while index < last and not is_over:
            event = path.events[u(index)]
            slot, site, target, kind = u(event.slot), event.site, event.target, event.kind
            if members[slot] != site:
                aimed = index + 1
                break
            is_other = state[u(target)] != listed
            leaves, enters = (kind == _LEAVE) | ((kind == _COPY) & is_other), (kind == _ENTER) & is_other
            flipping = choose(kind == _COPY, site, target)
            if len(arrows.removed):
                is_free = state[u(flipping)] | ~arrows.removed[u(flipping)]
                leaves, enters = leaves & is_free, enters & is_free
            if len(side.bounds) and (leaves | enters) and not _is_real(arrows, side, path, index, flipping):
                leaves = enters = False
            group, flipped = path.groups[_group(side, flipping)], leaves | enters
            end = group.end
            members[slot] = choose(leaves, members[u(end - 1)], site)
            members[u(end - leaves)] = choose(enters, target, NOWHERE)
            group.end = end = end + enters - leaves
            state[u(flipping)] ^= flipped
            batches.note(log, logged + flips, index, flipping, listed ^ leaves)
            on, flips, index = on + (int(enters) - int(leaves)) * (2 * listed - 1), flips + flipped, index + 1
            is_over = (end > group.limit) | (on == empty) | (on == full)
    clock.on = on
    batches.settle(path, log, index, flips, is_over)
