"""The hidden flips between the dates of a survey, and their likelihood.

Given the flips, the likelihood is Π q at the flips, times exp(−∫ q) over all sites and times. The integral is
costly for rates that are not linear, so it is replaced by uniformisation (Rao and Teh 2013, JMLR 14). A site has
*moments* at a rate Ω that is above its own rate q and does not depend on the other sites. At each it flips, with
the chance q / Ω, or stays. The likelihood is then exp(−∫ Ω) times a *factor* for each moment, which is q or Ω − q,
and potentials are needed at the moments alone. Nothing is approximated.

Sites are known here by their ranks in `Pairs`. Cell `gap · n + site` holds one site's moments in one gap.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Floats, Indices, Integers
from spinleap.core.exponential import ONE
from spinleap.core.jit import compiled, inlined
from spinleap.core.randomness import Key, exponential, uniform
from spinleap.fitting.pairs import Pull, add_pull
from spinleap.models.law import Law, rough_rates

Bytes = NDArray[np.int8]
# No factor counts as less, so a chain that starts on impossible flips can find its way off them.
LEAST_FACTOR = np.float32(1e-36)
BLOCK = 512


class Paths(NamedTuple):
    states: Bytes  # by date and site
    starts: Integers  # the flips of a cell are `times[starts[cell] : starts[cell + 1]]`
    times: Doubles


class Moments(NamedTuple):
    states: Bytes  # by date and site
    starts: Integers  # by cell
    time: Doubles
    site: Indices
    before: Bytes  # the site's state
    after: Bytes
    by_time: Integers

    def paths(self) -> Paths:
        flips = self.before != self.after
        return Paths(self.states, np.append(0, np.cumsum(flips))[self.starts], self.time[flips])


class MomentRates(NamedTuple):
    """A model's law, and the rate of moments: Ω = `ceilings[state, site] + extra[gap, site]`."""

    law: Law
    traits: Floats
    ceilings: Doubles
    extra: Doubles
    dates: Doubles


class RateRoom(NamedTuple):
    """Room for the rates of a block of moments."""

    potential: Floats
    trait: Floats
    up: Floats
    down: Floats

    @classmethod
    def empty(cls, size: int = BLOCK) -> "RateRoom":
        return cls(*np.empty((4, size), np.float32))


@inlined
def factor_of(before: int, after: int, ceiling: Any, up: float, down: float) -> float:
    """q for a flip, and else Ω − q. It is arithmetic, since branches here would be mispredicted half the time."""
    on, flips = np.float32(before), np.float32(before ^ after)
    rate = down * on + up * (ONE - on)
    return max(rate * flips + (ceiling - rate) * (ONE - flips), LEAST_FACTOR)  # type: ignore[return-value]


@compiled
def _scatter(paths: Paths, rates: MomentRates, key: Key, out: Moments) -> int:
    """Merge the flips with a Poisson stream of rate Ω. Returns the count, or −1 if there is no room for them."""
    size, count, draws = paths.states.shape[1], 0, 0
    wait = exponential(key, draws)  # in units of ∫ Ω, so that what is left of it carries over to the next cell
    for cell in range(len(paths.starts) - 1):
        gap, site = divmod(cell, size)
        state, time, flip = paths.states[gap, site], rates.dates[gap], paths.starts[cell]
        out.starts[cell] = count
        while True:
            last = flip == paths.starts[cell + 1]
            end = rates.dates[gap + 1] if last else paths.times[flip]
            ceiling = rates.ceilings[state, site] + rates.extra[gap, site]
            if count == len(out.time):
                return -1
            out.site[count], out.before[count] = site, state
            if wait < ceiling * (end - time):
                draws += 1
                time, wait = time + wait / ceiling, exponential(key, draws)
            else:
                wait -= ceiling * (end - time)
                if last:
                    break
                time, state, flip = end, 1 - state, flip + 1
            out.time[count], out.after[count] = time, state
            count += 1
    out.starts[-1] = count
    return count


@compiled
def _follow(moments: Moments, pull: Pull, now: Doubles, out: Doubles) -> None:
    for site in range(len(now)):
        if moments.states[0, site]:
            add_pull(pull, site, 1.0, now)
    for moment in moments.by_time:
        site = moments.site[moment]
        out[moment] = now[site]
        if moments.after[moment] != moments.before[moment]:
            add_pull(pull, site, 1.0 if moments.after[moment] else -1.0, now)


def potentials_at(moments: Moments, pull: Pull) -> Doubles:
    """The potential of each moment's site at that moment."""
    out = np.empty(len(moments.time))
    _follow(moments, pull, pull.offsets.copy(), out)
    return out


@compiled
def _factors(
    moments: Moments, potential: Doubles, rates: MomentRates, room: RateRoom, out: Floats, ceilings: Floats
) -> None:
    size = len(rates.traits)
    for gap in range(len(rates.extra)):
        end = moments.starts[(gap + 1) * size]
        for first in range(moments.starts[gap * size], end, BLOCK):
            count, start = min(BLOCK, end - first), np.uint64(first)
            for k in range(np.uint64(count)):
                site, state = np.uint32(moments.site[start + k]), np.uint8(moments.before[start + k])
                room.potential[k], room.trait[k] = max(potential[start + k], 0.0), rates.traits[site]
                ceilings[start + k] = rates.ceilings[state, site] + rates.extra[gap, site]
            rough_rates(rates.law, room.potential, room.trait, room.up, room.down, count)
            for k in range(np.uint64(count)):
                at = start + k
                out[at] = factor_of(moments.before[at], moments.after[at], ceilings[at], room.up[k], room.down[k])


def factors_at(moments: Moments, potential: Doubles, rates: MomentRates) -> tuple[Floats, Floats]:
    """Each moment's factor in the likelihood, and its Ω."""
    factors, ceilings = np.empty((2, len(potential)), np.float32)
    _factors(moments, potential, rates, RateRoom.empty(), factors, ceilings)
    return factors, ceilings


@compiled
def _thin(moments: Moments, potential: Doubles, chances: Floats, key: Key, moved_to: Integers) -> int:
    """Keep the flips, and each other moment with its chance. They close ranks in place, and their count returns."""
    count = 0
    for at in range(len(potential)):
        moved_to[at] = count
        moments.time[count], moments.site[count], potential[count] = moments.time[at], moments.site[at], potential[at]
        before, after = moments.before[at], moments.after[at]
        moments.before[count], moments.after[count] = before, after
        count += (before != after) | (uniform(key, at) < chances[at])
    moved_to[-1], kept = count, 0
    for cell in range(len(moments.starts)):
        moments.starts[cell] = moved_to[moments.starts[cell]]
    for at in moments.by_time:
        moments.by_time[kept] = moved_to[at]
        kept += moved_to[at + 1] > moved_to[at]
    return count


def _first(moments: Moments, count: int) -> Moments:
    arrays: list[Any] = [array[:count] for array in moments[2:]]
    return Moments(moments.states, moments.starts, *arrays)


def draw_moments(paths: Paths, rates: MomentRates, pull: Pull, keys: tuple[Key, Key]) -> tuple[Moments, Doubles]:
    """The flips among new moments of staying, which come at the rate Ω − q; and the potentials at them all."""
    expected = rates.ceilings.max(axis=0).sum() * rates.dates[-1] + rates.extra.sum(axis=1) @ np.diff(rates.dates)
    room, count = int(len(paths.times) + 1.1 * expected + 100), -1
    while count < 0:
        arrays: list[Any] = [np.empty(room, kind) for kind in (np.float64, np.int32, np.int8, np.int8, np.int64)]
        moments = Moments(paths.states.copy(), np.empty_like(paths.starts), *arrays)
        room, count = 2 * room, _scatter(paths, rates, keys[0], moments)
    moments = _first(moments, count)._replace(by_time=np.argsort(moments.time[:count]))
    potential = potentials_at(moments, pull)
    factors, ceilings = factors_at(moments, potential, rates)
    count = _thin(moments, potential, factors / ceilings, keys[1], np.empty(count + 1, np.int64))
    return _first(moments, count), potential[:count]


def exposures(moments: Moments, dates: Doubles) -> Doubles:
    """By state and site, the time spent in it."""
    changes = (moments.after - moments.before) * (dates[-1] - moments.time)
    on = moments.states[0] * dates[-1] + np.bincount(moments.site, changes, moments.states.shape[1])
    return np.stack([dates[-1] - on, on])
