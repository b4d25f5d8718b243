"""The fresh proposals (time, site, transition, mark), a slab of time at once. They are a function of a key alone."""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Indices
from spinleap.core.branchless import wide_product
from spinleap.core.exponential import log
from spinleap.core.jit import inlined, record
from spinleap.core.prefetch import prefetch
from spinleap.core.randomness import Key, bits, uniform
from spinleap.models import Model
from spinleap.summation.drawing.sampler import COLUMN, Columns, alias_tables, pick

Bytes = NDArray[np.uint8]
# Each row is a transition: the state that it leaves, and the one that it enters. A `Law` numbers its rates likewise.
TRANSITIONS = np.array([[1, 0], [0, 1]], np.uint8)
# In place of the state that all runs share at a site; and a bit of that, which alone says that it is about to change.
MIXED, TOUCHED = 255, 128
TOP_LEVEL = 255  # rates are rounded to a byte, and this is above every mark

_MEAN = 256  # proposals in a slab; the product of so many uniform numbers never underflows
_LAST_PRODUCT = math.exp(-_MEAN)
_ROOM = 512  # more come with a chance of 10⁻⁴⁴
_EVEN = 1.5  # one bound serves all sites, unless that makes this many times the proposals
_BOUND = record(
    begins=np.float64, least=np.float64, greatest=np.float64, per_level=np.float64, transition=np.int32, origin=np.int32
)
_made: WeakKeyDictionary[Model, dict[float, "Fresh"]] = WeakKeyDictionary()


class Slab(NamedTuple):
    """The proposals of one slab that may matter, in order of time."""

    times: Doubles
    marks: Doubles
    sites: Indices
    transitions: Indices

    @classmethod
    def empty(cls) -> "Slab":
        return cls(*np.empty((2, _ROOM + 1)), *np.zeros((2, _ROOM + 1), np.int32))


class Fresh(NamedTuple):
    """Sites with like rates form a group. The marks of its transitions lie end to end, each up to its greatest rate."""

    duration: float  # of a slab
    groups: Columns  # to draw one by its share of the proposals; empty if there is only one
    starts: NDArray[np.int64]  # of each group in `members`
    members: Indices
    heights: Doubles  # by group, of all its transitions together
    bounds: NDArray[Any]  # by transition, over all sites; and then likewise for each group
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
        tiling, greatest, size = model.weights.tiling, model.limits.greatest_rate * headroom, model.sites.size
        least, totals = model.limits.least_rate, greatest.sum(axis=1)
        ranges = [(least.min(axis=0), greatest.max(axis=0))] * 2
        starts, members = np.array([0, size], np.int64), np.empty(0, np.int32)
        if ranges[0][1].sum() * size > _EVEN * (totals @ tiling.sizes()):
            # Half octaves, with edges at no simple ratio, where round-off would decide a site's group.
            levels = np.floor(0.0314 - 2 * np.log2(np.maximum(totals / totals.max(), 1e-30)))
            groups = np.unique(levels, return_inverse=True)[1].astype(np.uint8)
            chosen = [groups == group for group in range(groups.max() + 1)]
            ranges[1:] = [(least[tiles].min(axis=0), greatest[tiles].max(axis=0)) for tiles in chosen]
            members = np.argsort(groups[model.weights.tile_of], kind="stable").astype(np.int32)
            starts = np.cumsum([0, *np.bincount(groups, tiling.sizes())]).astype(np.int64)
        bounds = np.empty((len(ranges), len(TRANSITIONS)), _BOUND)
        bounds["least"], bounds["greatest"] = np.transpose(ranges, (1, 0, 2))
        ends = np.cumsum(bounds["greatest"], axis=1)
        bounds["begins"][:, 0], bounds["begins"][:, 1:] = 0, ends[:, :-1]
        bounds["per_level"], bounds["origin"] = (
            (TOP_LEVEL - 2) / np.maximum(bounds["greatest"][0], 1e-30),
            TRANSITIONS[:, 0],
        )
        bounds["transition"] = range(len(TRANSITIONS))
        heights, table = ends[1:, -1].copy(), np.empty(0, COLUMN)
        rates, numbers = heights * np.diff(starts), np.zeros((TRANSITIONS.max() + 1,) * 2, np.uint8)
        numbers[*TRANSITIONS.T] = range(len(TRANSITIONS))
        if len(members):
            table = alias_tables(np.arange(len(rates), dtype=np.int32), rates, np.array([0, len(rates)]))[0]
        return cls(
            _MEAN / max(float(rates.sum()), 1e-100),
            table,
            starts,
            members,
            heights,
            bounds.ravel(),
            TRANSITIONS,
            numbers,
        )


@inlined
def draw_slab(fresh: Fresh, key: Key, number: int, shared: Bytes, ceilings: Bytes, overshoots: bool, slab: Slab) -> int:
    """List a slab's proposals, but for those that surely change nothing. Returns how many are left.

    No run has a rate above `ceilings`, by transition and site. `shared` must be TOUCHED wherever the exact run flips in
    the slab, and becomes so at each listed proposal. At any other site, nothing has happened yet in the slab.
    """
    u, key, drawn, count, kinds = np.uint64, bits(key, number), 0, 0, len(fresh.transitions)
    bounds, size, height, first, row = fresh.bounds, u(len(shared)), fresh.heights[0], u(0), u(kinds)
    # The k-th proposal comes when the sum of k exponential waits does, which is −log of a product of uniforms.
    product = uniform(key, 0)
    while product > _LAST_PRODUCT and drawn < _ROOM:
        if len(fresh.groups):
            group = u(pick(fresh.groups, 0, len(fresh.groups), bits(key, -1 - drawn)))
            first, height, row = u(fresh.starts[group]), fresh.heights[group], u(kinds) * (group + u(1))
            size = u(fresh.starts[group + u(1)]) - first
        site, rest = wide_product(bits(key, 2 * drawn + 1), size)
        if len(fresh.groups):
            site = u(fresh.members[first + site])
        at = np.int64(rest >> u(11)) * 2.0**-53 * height
        which = row + u(at >= bounds[row + u(1)].begins)
        for later in range(2, kinds):
            which += u(at >= bounds[row + u(later)].begins)
        prefetch(shared, site)
        prefetch(ceilings, (which - row) * u(len(shared)) + site)
        slab.times[u(drawn)], slab.marks[u(drawn)] = product, at
        slab.sites[u(drawn)], slab.transitions[u(drawn)] = site, which
        drawn += 1
        product *= uniform(key, 2 * drawn)
    for index in range(drawn):
        site, bound = u(slab.sites[index]), bounds[u(slab.transitions[index])]
        mark, state = slab.marks[index] - bound.begins, shared[site]
        is_able = state == bound.origin
        matters = (state >= TOUCHED) | (is_able & (mark >= bound.least)) | (overshoots & ~is_able)
        matters &= np.int64(mark * bound.per_level) < ceilings[u(bound.transition), site]
        shared[site] = state | TOUCHED * matters
        slab.times[u(count)], slab.marks[u(count)] = slab.times[index], mark
        slab.sites[u(count)], slab.transitions[u(count)] = site, bound.transition
        count += matters
    begins, per_wait = number * fresh.duration, fresh.duration / _MEAN
    for index in range(count):
        slab.times[index] = begins - log(slab.times[index]) * per_wait
    return count
