"""The fresh proposals (time, site, transition, mark), a slab of time at once. They are a function of a key alone."""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Indices, Integers
from spinleap.core.branchless import choose
from spinleap.core.exponential import log
from spinleap.core.jit import inlined, record
from spinleap.core.prefetch import prefetch
from spinleap.core.randomness import Key, bits
from spinleap.models import Model

Bytes = NDArray[np.uint8]
# Each row is a transition: the state that it leaves, and the one that it enters. A `Law` numbers its rates likewise.
TRANSITIONS = np.array([[1, 0], [0, 1]], np.uint8)
# In place of the state that all runs share at a site; and a bit of that, which alone says that it is about to change.
MIXED, TOUCHED = 255, 128
TOP_LEVEL = 255  # rates are rounded to a byte, and this is above every mark

_NEVER = 256  # no state is this
_MEAN = 256  # proposals in a slab; the product of so many uniform numbers never underflows
_LAST_PRODUCT = math.exp(-_MEAN)
_CHUNK, _ROOM = 48, 528  # proposals drawn at once; and in all, of which more come with a chance of 10⁻⁴⁸
_EVEN = 1.5  # one bound serves all sites, unless that makes this many times the proposals
_CELL = record(
    transition=np.int32, origin=np.int32, first=np.int64, sites=np.float64,  # its part of `members`
    least=np.float64, greatest=np.float64, per_level=np.float64,  # rates, and the levels in one unit of rate
    begins=np.float64, per_site=np.float64,  # where it lies among the cells, and 1 / sites
)  # fmt: skip
_made: WeakKeyDictionary[Model, dict[float, "Fresh"]] = WeakKeyDictionary()


class Slab(NamedTuple):
    """The proposals of one slab that may matter, in order of time."""

    times: Doubles
    marks: Doubles
    sites: Indices
    transitions: Indices
    places: Doubles  # scratch
    cells: Integers
    levels: Indices  # of the marks
    origins: Indices  # the state in which all runs could share a site, and yet part

    @classmethod
    def empty(cls) -> "Slab":
        (times, marks, places), (sites, transitions, *rest) = (
            np.empty((3, _ROOM + 1)),
            np.zeros((4, _ROOM + 1), np.int32),
        )
        return cls(times, marks, sites, transitions, places, np.empty(_ROOM, np.int64), *rest)


class Fresh(NamedTuple):
    """A cell is one transition at some sites with like rates. The cells lie end to end, each as long as its rate."""

    total: float  # the rate of all proposals
    duration: float  # of a slab
    cells: NDArray[Any]
    members: Indices  # the sites in the order of their cells; empty if that is their own
    bounds: NDArray[Any]  # by transition, a cell of all the sites
    transitions: Bytes
    numbers: Bytes  # of the transitions, by the states that they leave and enter

    @classmethod
    def of(cls, model: Model, headroom: float) -> "Fresh":
        """With marks up to `headroom` times the model's greatest rates."""
        made = _made.setdefault(model, {})
        if headroom not in made:
            made[headroom] = cls._new(model, headroom)
        return made[headroom]

    @classmethod
    def _new(cls, model: Model, headroom: float) -> "Fresh":
        least, greatest = model.limits.least_rate, model.limits.greatest_rate * headroom
        sizes, totals = model.weights.tiling.sizes(), greatest.sum(axis=1)

        def cells_of(tiles: Any, first: int) -> NDArray[Any]:
            cells, sites = np.zeros(len(TRANSITIONS), _CELL), sizes[tiles].sum()
            cells["transition"], cells["origin"], cells["first"] = range(len(cells)), TRANSITIONS[:, 0], first
            cells["least"], cells["greatest"] = least[tiles].min(axis=0), greatest[tiles].max(axis=0)
            cells["per_level"] = (TOP_LEVEL - 2) / np.maximum(greatest.max(axis=0), 1e-30)
            cells["sites"], cells["per_site"] = sites, 1 / sites
            return cells

        cells = bounds = cells_of(slice(None), 0)
        members = np.empty(0, np.int32)
        if bounds["greatest"].sum() * model.sites.size > _EVEN * (totals @ sizes):
            # By octaves, with edges at no simple ratio, where round-off would decide a site's cell.
            octaves = np.floor(0.0314 - np.log2(np.maximum(totals / totals.max(), 1e-12))).astype(np.uint8)
            members = np.argsort(octaves[model.weights.tile_of], kind="stable").astype(np.int32)
            groups = [cells_of(octaves == octave, sizes[octaves < octave].sum()) for octave in np.unique(octaves)]
            cells = np.concatenate(groups).view(_CELL)
        ends, numbers = np.cumsum(cells["greatest"] * cells["sites"]), np.zeros((TRANSITIONS.max() + 1,) * 2, np.uint8)
        cells["begins"][1:], numbers[*TRANSITIONS.T] = ends[:-1], range(len(TRANSITIONS))
        return cls(ends[-1], _MEAN / max(ends[-1], 1e-100), cells, members, bounds, TRANSITIONS, numbers)


@inlined
def _from_one_to_two(fraction: Key) -> float:
    """The number with these 52 bits after its point. Unlike a conversion, this has a vector instruction."""
    return float(np.uint64(fraction | np.uint64(0x3FF << 52)).view(np.float64))


@inlined
def _draw_numbers(fresh: Fresh, key: Key, slab: Slab) -> int:
    """Three uniform numbers for each proposal of a slab, whose count is returned.

    The k-th comes after k exponential waits, whose sum is −log of the product that is left in `times`.
    """
    u, drawn, product = np.uint64, 0, 1.0
    while drawn < _ROOM:
        waits, places, marks = slab.times[drawn:], slab.places[drawn:], slab.marks[drawn:]
        for k in range(min(_CHUNK, len(waits))):
            first, second = bits(key, 2 * (drawn + k)), bits(key, 2 * (drawn + k) + 1)
            places[k] = _from_one_to_two(first >> u(12)) - 1
            marks[k] = (_from_one_to_two(second >> u(12)) - 1) * fresh.total
            waits[k] = _from_one_to_two(first << u(52) >> u(12) | second << u(52) >> u(24) | u(1 << 27)) - 1
        for k in range(_CHUNK):
            waits[k] = product = product * waits[k]
        if product < _LAST_PRODUCT:
            for k in range(_CHUNK):
                drawn += waits[k] >= _LAST_PRODUCT
            break
        drawn += _CHUNK
    return drawn


@inlined
def draw_slab(fresh: Fresh, key: Key, number: int, shared: Bytes, ceilings: Bytes, overshoots: bool, slab: Slab) -> int:
    """List a slab's proposals, but for those that surely change nothing. Returns how many are left.

    No run has a rate above `ceilings`, by transition and site. `shared` must be TOUCHED wherever the exact run flips in
    the slab, and becomes so at each listed proposal. At any other site, nothing has happened yet in the slab.
    """
    u, count, drawn = np.uint64, 0, _draw_numbers(fresh, bits(key, number), slab)
    always_from = 0 if overshoots else TOUCHED  # a run that overshoots is pushed whatever its state
    for index in range(drawn):
        slab.cells[index] = 0
    for later in range(1, len(fresh.cells)):
        begins = fresh.cells[later].begins
        for index in range(drawn):
            slab.cells[index] += slab.marks[index] >= begins
    # A load may have to wait until the addresses of all earlier stores are known, so each pass has few that are late.
    for index in range(drawn):
        cell = fresh.cells[u(slab.cells[index])]
        site = u(cell.first + np.int64(slab.places[index] * cell.sites))
        if len(fresh.members):
            site = u(fresh.members[site])
        prefetch(shared, site)
        prefetch(ceilings, cell.transition * len(shared) + np.int64(site))
        slab.marks[index] = mark = (slab.marks[index] - cell.begins) * cell.per_site
        slab.sites[index], slab.transitions[index] = site, cell.transition
        slab.levels[index], slab.origins[index] = mark * cell.per_level, choose(mark >= cell.least, cell.origin, _NEVER)
    for base in range(0, drawn, 64):
        kept = u(0)
        for k in range(min(drawn - base, 64)):
            at = u(base + k)
            site = u(slab.sites[at])
            state = shared[site]
            matters = (state >= always_from) | (state == slab.origins[at])
            matters &= slab.levels[at] < ceilings[u(slab.transitions[at]), site]
            shared[site], kept = state | TOUCHED * matters, kept | u(matters) << u(k)
        while kept:
            at, kept = u(base) + trailing_zeros(kept), kept & kept - u(1)
            slab.times[u(count)], slab.marks[u(count)] = slab.times[at], slab.marks[at]
            slab.sites[u(count)], slab.transitions[u(count)] = slab.sites[at], slab.transitions[at]
            count += 1
    begins, per_wait = number * fresh.duration, fresh.duration / _MEAN
    for index in range(count):
        slab.times[index] = begins - log(slab.times[index]) * per_wait
    return count
