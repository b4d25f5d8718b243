"""Redrawing one site's path at a time, on moments that stay where they are.

A stretch of the path is drawn from its law given the site's own factors and records, by a backward and a forward
pass, as in Rao and Teh (2013). It is accepted by its effect on the factors of the sites that it pulls, which makes this
a Metropolis–Hastings step. Throughout, `Tally` holds the true potential and factor of every moment.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Floats, Indices, Integers
from spinleap.core.jit import compiled, inlined
from spinleap.core.randomness import Key, bits, uniform
from spinleap.fitting.pairs import Pull
from spinleap.fitting.paths import LEAST_FACTOR, Bytes, MomentRates, Moments, RateRoom, factor_of, factors_at
from spinleap.models.law import rough_rates

_SITES_AT_A_TIME = 1_000


class Tally(NamedTuple):
    """For each moment: its site's potential, its factor in the likelihood, and its rate Ω."""

    potential: Doubles
    factor: Floats
    ceiling: Floats


class _Walk(NamedTuple):
    """One site's moments and the dates, as steps in order of time."""

    moment: Integers  # or −1 for a date
    gap: Integers  # that which follows the step; for a date, that is its own index
    time: Doubles
    weights: Doubles  # by step, state before and state after: the likelihood since the step before
    ahead: Doubles  # by step and state after: the likelihood of the rest of the stretch
    old: Bytes  # the state after the step
    new: Bytes
    own: RateRoom


class _Effect(NamedTuple):
    """What a new stretch would do to the moments of other sites."""

    moment: Indices
    potential: Doubles
    factor: Floats
    room: RateRoom


@inlined
def _lay_steps(moments: Moments, tally: Tally, rates: MomentRates, evidence: Doubles, site: int, walk: _Walk) -> int:
    size, count = len(rates.traits), 0
    for date in range(len(rates.dates)):
        walk.moment[count], walk.gap[count], walk.time[count] = -1, date, rates.dates[date]
        walk.old[count], walk.own.potential[count] = moments.states[date, site], 0
        count += 1
        if date < len(rates.extra):
            for moment in range(moments.starts[date * size + site], moments.starts[date * size + site + 1]):
                walk.moment[count], walk.gap[count], walk.time[count] = moment, date, moments.time[moment]
                walk.old[count], walk.own.potential[count] = moments.after[moment], max(tally.potential[moment], 0.0)
                count += 1
    for step in range(count):
        walk.own.trait[step] = rates.traits[site]
    rough_rates(rates.law, walk.own.potential, walk.own.trait, walk.own.up, walk.own.down, count)
    excess = rates.ceilings[1, site] - rates.ceilings[0, site]
    for step in range(count):
        # Only the ratio of the two chances of having no moment since the last step matters.
        lasts_on = math.exp(max(-100.0, min(100.0, -excess * (walk.time[step] - walk.time[max(step - 1, 0)]))))
        gap, weights = walk.gap[step], walk.weights
        if walk.moment[step] < 0:
            if_off, if_on = evidence[0, gap, site], evidence[1, gap, site]
            weights[step, 0, 0], weights[step, 0, 1] = if_off, if_on * (step == 0)
            weights[step, 1, 0], weights[step, 1, 1] = if_off * (step == 0), if_on * lasts_on
        else:
            up, down, extra = walk.own.up[step], walk.own.down[step], rates.extra[gap, site]
            weights[step, 0, 0] = max(rates.ceilings[0, site] + extra - up, LEAST_FACTOR)
            weights[step, 0, 1], weights[step, 1, 0] = max(up, LEAST_FACTOR), max(down, LEAST_FACTOR) * lasts_on
            weights[step, 1, 1] = max(rates.ceilings[1, site] + extra - down, LEAST_FACTOR) * lasts_on
    return count


@inlined
def _propose(walk: _Walk, first: int, last: int, pinned: bool, key: Key) -> bool:
    """Draw the states after steps `first` to `last`, of which the last is kept if `pinned`. Say if any is new."""
    weights, ahead = walk.weights, walk.ahead
    for state in range(2):
        ahead[last, state] = not pinned or state == walk.old[last]
    for step in range(last, first, -1):
        off = weights[step, 0, 0] * ahead[step, 0] + weights[step, 0, 1] * ahead[step, 1]
        on = weights[step, 1, 0] * ahead[step, 0] + weights[step, 1, 1] * ahead[step, 1]
        ahead[step - 1, 0], ahead[step - 1, 1] = off / (off + on), on / (off + on)
    state, changed = walk.old[max(first - 1, 0)], False
    for step in range(first, last + 1):
        off, on = weights[step, state, 0] * ahead[step, 0], weights[step, state, 1] * ahead[step, 1]
        state = uniform(key, step) * (off + on) < on
        walk.new[step] = state
        changed |= state != walk.old[step]
    return changed


@inlined
def _list_pulled(
    moments: Moments, tally: Tally, pull: Pull, site: int, walk: _Walk, first: int, last: int, effect: _Effect
) -> int:
    """List the moments of other sites that fall where the new stretch differs, with their new potentials."""
    size, count, step = len(pull.offsets), np.uint64(0), first
    while step < last:
        change, gap, begin = walk.new[step] - walk.old[step], walk.gap[step], walk.time[step]
        step += 1
        if not change:
            continue
        while walk.moment[step] >= 0 and walk.new[step] - walk.old[step] == change:
            step += 1
        end = walk.time[step]
        for stretch in range(pull.starts[site], pull.starts[site + 1]):
            target, length = pull.stretches[stretch, 0], pull.stretches[stretch, 1]
            cell = gap * size + target
            listed = count
            for moment in range(np.uint64(moments.starts[cell]), np.uint64(moments.starts[cell + length])):
                effect.moment[count] = moment
                count += np.uint64((moments.time[moment] > begin) & (moments.time[moment] < end))
            shift = pull.stretches[stretch, 2] - target
            for k in range(listed, count):
                at = np.uint32(effect.moment[k])
                effect.potential[k] = tally.potential[at] + change * pull.weights[np.uint64(moments.site[at] + shift)]
    return np.int64(count)  # type: ignore[return-value]


@inlined
def _log_ratio(moments: Moments, tally: Tally, rates: MomentRates, effect: _Effect, count: int) -> float:
    """Find the new factors of the listed moments, and the log of their product over that of the old."""
    room, total, product = effect.room, 0.0, 1.0
    for k in range(np.uint64(count)):
        site = np.uint32(moments.site[np.uint32(effect.moment[k])])
        room.potential[k], room.trait[k] = max(effect.potential[k], 0.0), rates.traits[site]
    rough_rates(rates.law, room.potential, room.trait, room.up, room.down, count)
    for k in range(np.uint64(count)):
        at = np.uint32(effect.moment[k])
        factor = factor_of(moments.before[at], moments.after[at], tally.ceiling[at], room.up[k], room.down[k])
        effect.factor[k] = factor
        product *= np.float64(factor) / tally.factor[at]
        if not 1e-200 < product < 1e200:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@inlined
def _adopt(moments: Moments, tally: Tally, rates: MomentRates, site: int, walk: _Walk, first: int, last: int) -> None:
    for step in range(first, last + 1):
        moment, gap, before, after = walk.moment[step], walk.gap[step], walk.old[max(step - 1, 0)], walk.new[step]
        walk.old[step] = after
        if moment < 0:
            moments.states[gap, site] = after
        else:
            moments.before[moment], moments.after[moment] = before, after
            tally.ceiling[moment] = ceiling = np.float32(rates.ceilings[before, site] + rates.extra[gap, site])
            tally.factor[moment] = factor_of(before, after, ceiling, walk.own.up[step], walk.own.down[step])


class _Sweep(NamedTuple):
    evidence: Doubles  # as `Records` has it, by rank
    pin_chance: float  # that a stretch ends at a date whose state is not certain
    key: Key
    walk: _Walk
    effect: _Effect


@compiled
def _redraw(
    moments: Moments, tally: Tally, rates: MomentRates, pull: Pull, sweep: _Sweep, start: int, stop: int
) -> None:
    evidence, walk, effect = sweep.evidence, sweep.walk, sweep.effect
    for site in range(start, stop):
        steps, first, key = _lay_steps(moments, tally, rates, evidence, site, walk), 0, bits(sweep.key, site)
        for last in range(1, steps):
            if walk.moment[last] >= 0:
                continue
            date = walk.gap[last]
            certain = evidence[0, date, site] == 0 or evidence[1, date, site] == 0
            pinned = certain or uniform(key, steps + last) < sweep.pin_chance
            if not pinned and last < steps - 1:
                continue
            if _propose(walk, first, last, pinned, key):
                count = _list_pulled(moments, tally, pull, site, walk, first, last, effect)
                if math.log(uniform(key, 2 * steps + last)) < _log_ratio(moments, tally, rates, effect, count):
                    for k in range(np.uint64(count)):
                        at = np.uint32(effect.moment[k])
                        tally.potential[at], tally.factor[at] = effect.potential[k], effect.factor[k]
                    _adopt(moments, tally, rates, site, walk, first, last)
            first = last + 1


def redraw_paths(
    moments: Moments,
    potential: Doubles,
    rates: MomentRates,
    pull: Pull,
    *,
    evidence: Doubles,
    pin_chance: float,
    key: Key,
    breathe: Callable[[], object],
) -> Floats:
    """Visit every site once. `moments` and `potential` change in place, and the new factors are returned."""
    size, count = len(rates.traits), len(potential) + 1
    steps = int(np.bincount(moments.site, minlength=1).max()) + len(rates.dates)
    walk = _Walk(
        moment=np.empty(steps, np.int64),
        gap=np.empty(steps, np.int64),
        time=np.empty(steps),
        weights=np.empty((steps, 2, 2)),
        ahead=np.empty((steps, 2)),
        old=np.empty(steps, np.int8),
        new=np.empty(steps, np.int8),
        own=RateRoom.empty(steps),
    )
    effect = _Effect(np.empty(count, np.int32), np.empty(count), np.empty(count, np.float32), RateRoom.empty(count))
    tally = Tally(potential, *factors_at(moments, potential, rates))
    sweep = _Sweep(evidence, pin_chance, key, walk, effect)
    for start in range(0, size, _SITES_AT_A_TIME):
        breathe()
        _redraw(moments, tally, rates, pull, sweep, start, min(start + _SITES_AT_A_TIME, size))
    return tally.factor
