"""The end of a step in float32, for all the sites that are not too close to call.

A site flips if its number is below its chance. The number's leading byte, of which one hash gives eight, settles
most sites. Only the others, the candidates, get the rest of their number.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from spinleap.core.arrays import Floats, Indices, State
from spinleap.core.branchless import as_bits
from spinleap.core.exponential import ONE, exp
from spinleap.core.jit import compiled, inlined
from spinleap.core.randomness import Key
from spinleap.loops.two_state import leading_bytes, site_number
from spinleap.models.law import Law, rough_rates

Bytes = NDArray[np.uint8]
_BLOCK = 2048
_ROUGHNESS = np.float32(3e-5)  # a bound on the relative error of a chance computed in float32
_BYTE = np.float32(1 / 256)
_MANY = 0.15  # if this share of the sites may flip, it is quicker to find the chances of all than to pick those out


class Step(NamedTuple):
    """A step, or what is left of one after a change."""

    law: Law
    size: float
    key: Key
    before: State


class Scratch(NamedTuple):
    """Room for one block of sites."""

    words: NDArray[np.uint64]
    bytes: Bytes  # the same memory: the leading bytes, and then 1 at each candidate and 0 elsewhere
    sites: Indices
    state: State
    floats: Floats


def new_scratch() -> Scratch:
    words, floats = np.empty(_BLOCK // 8, np.uint64), np.empty((4, _BLOCK + 16), np.float32)
    return Scratch(words, words.view(np.uint8), np.empty(_BLOCK, np.int32), np.empty(_BLOCK, np.bool_), floats)


@inlined
def _draw_bytes(key: Key, base: int, count: int, scratch: Scratch) -> None:
    for group in range((count + 7) >> 3):
        scratch.words[group] = leading_bytes(key, (base >> 3) + group)


@inlined
def _mark_below(chance: np.float32, count: int, scratch: Scratch) -> None:
    greatest = np.uint8(min(float(chance) * 256, 255.0))
    for k in range(count):
        scratch.bytes[k] = scratch.bytes[k] <= greatest


@inlined
def _list_marked(base: int, first: int, last: int, scratch: Scratch, sites: Indices) -> int:
    """Of the block that begins at `base`, the marked sites in a range."""
    chunks, count = (last - base + 63) >> 6, np.uint64(0)
    for k in range(first - base):
        scratch.bytes[k] = 0
    for k in range(last - base, 64 * chunks):
        scratch.bytes[k] = 0
    for chunk in range(chunks):
        marks = as_bits(scratch.bytes, 64 * chunk)
        while marks:
            sites[count] = base + 64 * chunk + np.int64(trailing_zeros(marks))
            count, marks = count + np.uint64(1), marks & marks - np.uint64(1)
    return int(count)


@compiled
def list_candidates(key: Key, size: int, chance: np.float32, sites: Indices, scratch: Scratch) -> int:
    """List all sites whose numbers are below `chance`, and a few more."""
    count = 0
    for base in range(0, size, _BLOCK):
        end = min(base + _BLOCK, size)
        _draw_bytes(key, base, end - base, scratch)
        _mark_below(chance, end - base, scratch)
        count += _list_marked(base, base, end, scratch, sites[count:])
    return count


@inlined
def _flip_chances(step: Step, potential: Floats, traits: Floats, state: State, chances: Floats, spare: Floats) -> None:
    """(q/Q)(1 − e^−δQ) for each site in `state`, by its series where that would cancel."""
    size = np.float32(step.size)
    rough_rates(step.law, potential, traits, chances, spare, len(state))
    for k in range(len(state)):
        up, down = chances[k], spare[k]
        x = size * (up + down)
        series = ONE + x * (np.float32(-1 / 2) + x * (np.float32(1 / 6) + x * np.float32(-1 / 24)))
        closed = (ONE - exp(-x)) / (up + down)
        chances[k] = (down if state[k] else up) * (size * series if x < np.float32(0.05) else closed)


@inlined
def _leap_by_bytes(step: Step, doubt: np.float32, potential: Floats, first: int, drawn: Bytes, floats: Floats) -> None:
    """Settle the sites from `first` on whose leading bytes are enough. The bytes become marks of the others."""
    chances, state = floats[0], step.before[first : first + len(drawn)]
    _flip_chances(step, potential[first:], step.law.rough_traits[first:], state, chances, floats[1])
    for k in range(len(drawn)):
        gap, margin = chances[k] - np.float32(drawn[k]) * _BYTE, doubt + _ROUGHNESS * chances[k]
        flips = gap > _BYTE + margin
        state[k] ^= flips
        drawn[k] = not (flips | (gap < -margin))


@compiled
def leap(
    step: Step, likeliest: np.float32, doubt: np.float32, potential: Floats, doubtful: Indices, scratch: Scratch,
    first: int, last: int,
) -> int:  # fmt: skip
    """End the step in `step.before` for a range of sites, but for those that are too close to call.

    They are listed in `doubtful` from `first` on, and counted. No chance is above `likeliest`, and `doubt` bounds
    what the errors of the potentials can do to one.
    """
    floats, sites, undecided = scratch.floats, scratch.sites, 0
    chances, spare, values, traits = floats[0], floats[1], floats[2], floats[3]
    for base in range(first & -8, last, _BLOCK):
        left, right = max(base, first), min(base + _BLOCK, last)
        _draw_bytes(step.key, base, right - base, scratch)
        if likeliest < _MANY:
            _mark_below(likeliest, right - base, scratch)
        else:
            _leap_by_bytes(step, doubt, potential, left, scratch.bytes[left - base : right - base], floats)
        count = _list_marked(base, left, right, scratch, sites)
        padded = (count + 7) & -8  # to whole vectors, by repeating the last
        for k in range(padded):
            site = np.uint32(sites[np.uint64(min(k, count - 1))])
            values[k], traits[k], scratch.state[k] = potential[site], step.law.rough_traits[site], step.before[site]
        _flip_chances(step, values, traits, scratch.state[:padded], chances, spare)
        for k in range(count):
            site = np.uint32(sites[k])
            gap = chances[k] - np.float32(site_number(step.key, sites[k]))
            margin = doubt + _ROUGHNESS * chances[k]
            step.before[site] ^= gap > margin
            if not abs(gap) > margin:
                doubtful[first + undecided] = site
                undecided += 1
    return undecided
