"""The fresh proposals (time, site, transition, mark), a slab of time at once. They are a function of a key alone."""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Indices
from spinleap.core.branchless import as_bits
from spinleap.core.exponential import log
from spinleap.core.jit import inlined, record
from spinleap.core.randomness import Key, bits
from spinleap.models import Model

Bytes = NDArray[np.uint8]
# Each row is a transition: the state that it leaves, and the one that it enters. A `Law` numbers its rates likewise.
TRANSITIONS = np.array([[1, 0], [0, 1]], np.uint8)
# The parts of a site's summary: the exact run's state, whether any run differs, and whether that run is about to flip.
STATE, DIFFERS, TOUCHED = 63, 64, 128
TOP_LEVEL = 255  # rates are rounded to a byte, and this is above every mark

_VOID = 64
_MEAN = 256  # proposals in a slab; the product of so many uniform numbers never underflows
_LAST_PRODUCT = math.exp(-_MEAN)
_CHUNK, _ROOM = 32, 576  # proposals drawn at once; and in all, of which more come with a chance of 10⁻⁶⁰
_EVEN = 1.5  # one bound serves all sites, unless that makes this many times the proposals
_CELL = record(
    transition=np.int32, origin=np.int32, first=np.int64, sites=np.float64,  # its part of `members`
    least=np.float64, greatest=np.float64, per_level=np.float64,  # rates, and the levels in one unit of rate
    begins=np.float64, per_site=np.float64,  # where it lies among the cells, and 1 / sites
)  # fmt: skip
_made: WeakKeyDictionary[Model, dict[float, "Fresh"]] = WeakKeyDictionary()


class Slab(NamedTuple):
    """The proposals of one slab, in order of time."""

    products: Doubles  # see `_draw_numbers`
    places: Doubles
    marks: Doubles
    sites: Indices
    transitions: Indices
    levels: Indices  # of the marks
    origins: Indices  # the state that each leaves; plus `_VOID`, if its mark is below every rate of the exact run
    found: Indices  # scratch
    matters: Bytes
    listed: Indices  # those that may matter, and their times
    times: Doubles

    @classmethod
    def empty(cls) -> "Slab":
        products, places, marks, times = np.empty((4, _ROOM + 1))
        sites, transitions, levels, origins, found, listed = np.zeros((6, _ROOM + 1), np.int32)
        return cls(
            products,
            places,
            marks,
            sites,
            transitions,
            levels,
            origins,
            found,
            np.zeros(_ROOM, np.uint8),
            listed,
            times,
        )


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

    The k-th comes after k exponential waits, whose sum is −log of the product that is left in `products`.
    """
    u, drawn, product = np.uint64, 0, 1.0
    while drawn < _ROOM:
        waits, places, marks = slab.products[drawn:], slab.places[drawn:], slab.marks[drawn:]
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
def _whole_chunks(count: int) -> int:
    """Loops go on to the end of the last chunk, which is quicker than to end inside a vector."""
    return -(-count // _CHUNK) * _CHUNK


@inlined
def draw_slab(fresh: Fresh, key: Key, number: int, slab: Slab) -> int:
    """Returns how many proposals it has."""
    drawn, cells = _draw_numbers(fresh, bits(key, number), slab), fresh.cells
    count = _whole_chunks(drawn)
    if len(cells) == 2:  # as below, but vectorised
        sites, per_site, edge = cells[0].sites, cells[0].per_site, cells[1].begins
        per_level, least = (cells[0].per_level, cells[1].per_level), (cells[0].least, cells[1].least)
        origin = cells[0].origin, cells[1].origin
        for k in range(count):
            slab.sites[k], slab.transitions[k] = np.int32(slab.places[k] * sites), slab.marks[k] >= edge
        for k in range(count):
            is_second = slab.marks[k] >= edge
            slab.marks[k] = mark = (slab.marks[k] - (edge if is_second else 0.0)) * per_site
            slab.levels[k] = np.int32(mark * (per_level[1] if is_second else per_level[0]))
            is_void = mark < (least[1] if is_second else least[0])
            slab.origins[k] = (origin[1] if is_second else origin[0]) | _VOID * is_void
        return drawn
    for k in range(count):
        slab.found[k] = 0
    for cell in cells[1:]:
        begins = cell.begins
        for k in range(count):
            slab.found[k] += slab.marks[k] >= begins
    for k in range(count):
        cell = cells[np.uint32(slab.found[k])]
        slab.marks[k] = mark = (slab.marks[k] - cell.begins) * cell.per_site
        slab.levels[k], slab.transitions[k] = mark * cell.per_level, cell.transition
        slab.origins[k] = cell.origin | _VOID * (mark < cell.least)
        site = cell.first + np.int64(slab.places[k] * cell.sites)
        slab.sites[k] = fresh.members[np.uint64(site)] if len(fresh.members) else site
    return drawn


@inlined
def sift(fresh: Fresh, number: int, slab: Slab, drawn: int, summary: Bytes, ceilings: Bytes, overshoots: bool) -> int:
    """List the proposals that may matter, with their times. Returns how many they are.

    No run has a rate above `ceilings`, by transition and site. A summary must be TOUCHED wherever the exact run flips
    in the slab. The list holds until a fresh proposal makes a run differ at a site that `comes_again`.
    """
    i32, u32, count = np.int32, np.uint32, 0
    for k in range(drawn):
        site = u32(slab.sites[k])
        slab.found[k] = summary[site] | u32(ceilings[u32(slab.transitions[k]), site]) << u32(8)
    anywhere = i32(DIFFERS * overshoots)  # a run that overshoots is pushed whatever its state
    for k in range(_whole_chunks(drawn)):
        found, origin = slab.found[k], slab.origins[k]
        if_able, unless_able = i32(~origin & _VOID), i32((found | anywhere) & DIFFERS)
        counts = i32((if_able if i32((found ^ origin) & STATE) == 0 else unless_able) | found & TOUCHED)
        slab.matters[k] = (counts != 0) & (slab.levels[k] < i32(found >> 8))
    for base in range(0, drawn, 64):
        kept = as_bits(slab.matters, base) & ~np.uint64(0) >> np.uint64(max(base + 64 - drawn, 0))
        while kept:
            at, kept = np.uint64(base) + trailing_zeros(kept), kept & kept - np.uint64(1)
            slab.listed[np.uint64(count)], slab.times[np.uint64(count)] = at, slab.products[at]
            count += 1
    begins, per_wait = number * fresh.duration, fresh.duration / _MEAN
    for k in range(count):
        slab.times[k] = begins - log(slab.times[k]) * per_wait
    return count


@inlined
def comes_again(slab: Slab, drawn: int, proposal: int) -> bool:
    """Whether a later proposal of the slab is at the same site."""
    site, later, count = slab.sites[proposal], slab.sites[proposal + 1 : drawn], np.int32(0)
    for k in range(len(later)):
        count = np.int32(count + np.int32(later[k] == site))
    return bool(count)
