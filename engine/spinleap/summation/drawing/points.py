"""Neighbours among many points: draw a box by a bound on its weight, then a point in it, and accept or refuse it.

The boxes form a binary tree: box 1 holds all points, box k is split into 2k and 2k + 1, and a leaf holds one point or
none. Each point has a table of some dozens of boxes, which it may share with points that are close to it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Indices, State
from spinleap.core.branchless import choose, wide_product
from spinleap.core.jit import Record, compiled, inlined, record
from spinleap.core.prefetch import prefetch
from spinleap.core.randomness import Key, uniform
from spinleap.summation.cloud import Cloud, Profile, weight_at
from spinleap.summation.drawing.sampler import COLUMN, NOWHERE, Columns, Samplers, fill_table, pick

_FEW = 6000  # points; up to here each has its own table, long enough to hold most of its weight in single points
_BOXES = {True: 128, False: 56}  # the most in one table, by whether the points are few
_TIGHT = {True: 1.15, False: 1.7}  # a table is done when its bounds on the weights are within this factor
_ONE_WAY = 300_000  # points; beyond this, one set of tables serves both directions
_CLOSE = {True: np.inf, False: 0.6}  # points share a table if the kernel is at least this between any two of them
_TABLES_AT_ONCE = 20_000  # between returns to Python
_ENTRY = record(box=np.int64, upper=np.float64, gap=np.float64)  # gap: the upper bound less the lower


class BoxTree(NamedTuple):
    corners: Doubles  # by box: the lowest corner and the highest
    leaves: Indices  # the point in each leaf, or NOWHERE
    profile: Profile
    farthest: float  # beyond this distance, weights are negligible

    @classmethod
    def of(cls, cloud: Cloud, farthest: float) -> "BoxTree":
        size = cloud.places.shape[1]
        width = 1 << (size - 1).bit_length()
        order, edges = np.arange(size, dtype=np.int32), np.arange(width + 1, dtype=np.int64) * size // width
        corners = np.empty((2 * width, 6))
        _split_at_medians(cloud.places, order, edges, corners)
        leaves = np.where(np.diff(edges), order.take(edges[:-1], mode="clip"), NOWHERE).astype(np.int32)
        return cls(corners, leaves, cloud.profile, farthest)

    def sums(self, by_point: Doubles) -> Doubles:
        """By box."""
        levels = [np.where(self.leaves == NOWHERE, 0, by_point[self.leaves])]
        while len(levels[-1]) > 1:
            levels.append(levels[-1][::2] + levels[-1][1::2])
        return np.concatenate([[0], *levels[::-1]])


@compiled
def _split_at_medians(places: Doubles, order: Indices, edges: NDArray[np.int64], corners: Doubles) -> None:
    """Order the points so that leaf k holds `order[edges[k] : edges[k + 1]]`, splitting along the longest sides."""
    span, level = len(edges) - 1, 1
    while span:
        for box in range(level, 2 * level):
            leaf, longest = (box - level) * span, 0
            first, last = edges[leaf], edges[leaf + span]
            for axis in range(3):
                low, high = np.inf, -np.inf
                for point in order[first:last]:
                    low, high = min(low, places[axis, point]), max(high, places[axis, point])
                corners[box, axis], corners[box, 3 + axis] = low, high
                if high - low > corners[box, 3 + longest] - corners[box, longest]:
                    longest = axis
            _select(places[longest], order, first, last - 1, edges[leaf + span // 2])
        span, level = span // 2, 2 * level


@inlined
def _select(values: Doubles, order: Indices, first: int, last: int, middle: int) -> None:
    """Hoare's quickselect: no value before `middle` is then greater than any from it on."""
    while first < last:
        pivot, i, j = values[order[first + int(uniform(Key(first), last) * (last - first))]], first, last
        while i <= j:
            while values[order[i]] < pivot:
                i += 1
            while values[order[j]] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        first, last = (i if j < middle else first), (j if middle < i else last)


@inlined
def _distances(tree: BoxTree, first: int, second: int) -> tuple[float, float]:
    """The squares of the least and the greatest distance between two boxes."""
    least = greatest = 0.0
    a, b = np.uint64(first), np.uint64(second)
    for axis in range(3):
        ahead, behind = (
            tree.corners[a, axis] - tree.corners[b, 3 + axis],
            tree.corners[b, axis] - tree.corners[a, 3 + axis],
        )
        least += max(ahead, behind, 0.0) ** 2
        greatest += min(ahead, behind) ** 2
    return least, greatest


@compiled
def _find_homes(tree: BoxTree, close: float, homes: Indices, table_of: Indices) -> int:
    """List the largest boxes whose points are close, tell each point which holds it, and return how many there are."""
    width, count, leaf = len(tree.leaves), 0, 0
    while leaf < width:
        box, span = width + leaf, 1
        while box % 2 == 0 and weight_at(tree.profile, _distances(tree, box // 2, box // 2)[1]) >= close:
            box, span = box // 2, 2 * span
        points = only_leaf = 0
        for place in range(leaf, leaf + span):
            if tree.leaves[place] != NOWHERE:
                table_of[tree.leaves[place]], points, only_leaf = count, points + 1, width + place
        if points:  # a point that is alone has its own leaf as its home, so that its table can leave it out
            homes[count], count = box if points > 1 else only_leaf, count + 1
        leaf += span
    return count


@inlined
def _enter(tree: BoxTree, sums: Doubles, home: int, box: int, entry: Record) -> None:
    """Bound the weight from the home to a box. It is 0 if the box can be left out."""
    width = len(tree.leaves)
    if width <= 2 * box < 2 * width and not min(sums[2 * box], sums[2 * box + 1]):
        box = 2 * box + (not sums[2 * box])  # the leaf of its one point
    least, greatest = _distances(tree, home, box)
    entry.box, entry.upper, entry.gap = box, 0.0, 0.0
    if sums[box] > 0 and least <= tree.farthest**2 and not width <= box == home:
        entry.upper = sums[box] * weight_at(tree.profile, least)
        entry.gap = entry.upper - sums[box] * weight_at(tree.profile, greatest) if box < width else 0.0


@inlined
def _cover(tree: BoxTree, sums: Doubles, home: int, entries: NDArray[Any], tight: float) -> int:
    """Cover all points with boxes, again and again splitting those whose bounds are loosest. Returns how many."""
    count = 1
    _enter(tree, sums, home, 1, entries[0])
    while True:
        kept, mass, all_gaps, loosest = 0, 0.0, 0.0, 0.0
        for entry in entries[:count]:
            mass, all_gaps, loosest = mass + entry.upper, all_gaps + entry.gap, max(loosest, entry.gap)
            entries[kept] = entry
            kept += entry.upper > 0
        count = kept
        if count == len(entries) or mass <= tight * (mass - all_gaps):
            return count
        for entry in entries[:kept]:
            if entry.gap >= loosest / 2 and count < len(entries):
                _enter(tree, sums, home, 2 * entry.box + 1, entries[count])
                _enter(tree, sums, home, 2 * entry.box, entry)
                count += 1


@compiled
def _fill_tables(sampler: "PointSampler", first: int, last: int, tight: float, entries: Any, weights: Doubles) -> None:
    """Its `masses` are by table as yet."""
    for table in range(first, last):
        count, start = _cover(sampler.tree, sampler.sums, sampler.homes[table], entries, tight), sampler.starts[table]
        for index in range(count):
            sampler.columns[start + index].own, weights[index] = entries[index].box, entries[index].upper
        sampler.masses[table] = fill_table(sampler.columns[start : start + count], weights)
        sampler.starts[table + 1] = start + count


class PointSampler(NamedTuple):
    """See `Sampler`. The weight from a site to another is a factor of the first · k(d) · a factor of the second."""

    masses: Doubles
    tree: BoxTree
    sums: Doubles  # of the second factors, by box
    table_of: Indices  # by point
    homes: Indices  # by table, the box of the points that share it
    starts: NDArray[np.int64]
    columns: Columns
    leaf_of: Indices  # by point
    kept: Doubles  # by point, the share of its draws that count; empty if all do
    patience: float = 150.0

    @classmethod
    def of(cls, tree: BoxTree, first_factors: Doubles, second_factors: Doubles) -> "PointSampler":
        size, width, sums = len(first_factors), len(tree.leaves), tree.sums(second_factors)
        few = size <= _FEW
        homes, table_of, leaf_of = np.empty((3, size + 1), np.int32)  # NOWHERE indexes the spare entry
        homes, leaf_of[tree.leaves] = (
            homes[: _find_homes(tree, _CLOSE[few], homes, table_of)],
            np.arange(width, 2 * width),
        )
        starts = np.zeros(len(homes) + 1, np.int64)
        columns = np.empty(len(homes) * _BOXES[few], COLUMN)  # the part that is never written takes no memory
        sampler = cls(np.empty(len(homes)), tree, sums, table_of, homes, starts, columns, leaf_of, np.empty(0))
        for first in range(0, len(homes), _TABLES_AT_ONCE):
            last, scratch = (
                min(first + _TABLES_AT_ONCE, len(homes)),
                (np.empty(_BOXES[few], _ENTRY), np.empty(_BOXES[few])),
            )
            _fill_tables(sampler, first, last, _TIGHT[few], *scratch)
        return sampler._replace(masses=first_factors * sampler.masses[table_of[:size]])

    def draw_neighbour(self, site: int, key: Key) -> int:
        tree, width, table = self.tree, len(self.tree.leaves), np.uint64(self.table_of[np.uint64(site)])
        first, home = self.starts[table], self.homes[table]
        box = leaf = pick(self.columns, first, self.starts[table + np.uint64(1)] - first, key)
        if min(box, home) >= width and not len(self.kept):  # between two single points, the bound is the weight itself
            return int(tree.leaves[np.uint64(leaf - width)])
        share = uniform(key, 0) * self.sums[np.uint64(box)]
        while leaf < width:
            second = int(share >= self.sums[np.uint64(2 * leaf)])
            share, leaf = share - self.sums[np.uint64(2 * leaf * second)], 2 * leaf + second  # box 0 sums to 0
        other, own_leaf = tree.leaves[np.uint64(leaf - width)], self.leaf_of[np.uint64(site)]
        bound = weight_at(tree.profile, _distances(tree, home, box)[0])
        weight = weight_at(tree.profile, _distances(tree, own_leaf, leaf)[0])
        accepted = uniform(key, 1) * bound < weight * (self.kept[other] if len(self.kept) else 1.0)
        return choose(accepted & (other != site), other, NOWHERE)  # type: ignore[no-any-return]

    def prefetch_draw(self, site: int, key: Key) -> None:
        table = np.uint64(self.table_of[np.uint64(site)])
        first = self.starts[table]
        prefetch(
            self.columns, first + np.int64(wide_product(key, np.uint64(self.starts[table + np.uint64(1)] - first))[0])
        )

    def prefetch_row(self, site: int, soon: bool) -> None:
        prefetch(self.table_of, site)

    def weight_on(self, site: int, state: State) -> tuple[float, int]:
        return np.nan, 0


def point_samplers(cloud: Cloud, farthest: float) -> Samplers:
    tree, receive, send = BoxTree.of(cloud, farthest), cloud.receive, cloud.send
    outgoing = PointSampler.of(tree, send, receive)
    if send[0] and np.array_equal(receive, send * (receive[0] / send[0])):
        return Samplers(outgoing, outgoing)
    if len(send) <= _ONE_WAY or not min(receive.min(), send.min()):
        return Samplers(outgoing, PointSampler.of(tree, receive, send))
    odds = send / receive  # the weights into a site are those out of it, times the other's odds over its own
    return Samplers(outgoing, outgoing._replace(masses=outgoing.masses * odds.max() / odds, kept=odds / odds.max()))
