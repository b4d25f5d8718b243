"""Neighbours on a lattice: one table of offsets serves every site."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Indices, State
from spinleap.core.branchless import choose, count_ones, wide_product
from spinleap.core.jit import inlined
from spinleap.core.randomness import Key, bits
from spinleap.summation.drawing.sampler import NOWHERE, Columns, alias_tables, pick
from spinleap.summation.stencil import Stencil, Triple

_CORE = 1500  # the heaviest offsets have a table of their own, which stays in the fastest cache
_TAIL = -1  # the outcome of that table that stands for all the other offsets


@inlined
def _quotient(number: int, reciprocal: Key) -> Any:
    return np.int64(wide_product(np.uint64(number), reciprocal)[0])


@inlined
def _moved(sampler: "LatticeSampler", axis: int, place: int, distance: int, key: Key) -> tuple[int, bool]:
    """A place along an axis, moved one way or the other by one bit of the key; and whether it is on the lattice."""
    side = sampler.shape[axis]
    place += choose(key >> np.uint64(axis) & np.uint64(1) != 0, -distance, distance)
    if sampler.periodic:
        place += choose(place < 0, side, 0) - choose(place >= side, side, 0)
    return place, bool(np.uint64(place) < np.uint64(side))


def _ranks(sites_before: Indices) -> NDArray[np.uint64]:
    """A sixteenth of the size of `sites_before`, so that it stays in the cache."""
    is_site = np.diff(sites_before) > 0
    words = np.packbits(np.pad(is_site, (0, -len(is_site) % 32)), bitorder="little").view("<u4")
    return np.asarray(sites_before[:-1:32].astype(np.uint64) << np.uint64(32) | words)


class LatticeSampler(NamedTuple):
    """See `Sampler`. An outcome packs the distances along the three axes; their signs are drawn apart.

    An offset that leads over an open edge, or to a cell outside the mask, leads nowhere.
    """

    masses: Doubles
    columns: Columns  # the core's table, and then the tail's
    core: int
    shifts: tuple[int, int]
    shape: Triple
    reciprocals: tuple[Key, Key]  # of the last two sides, times 2⁶⁴, since a product is quicker than a division
    periodic: bool
    cells: Indices  # as in `LatticeReach`
    ranks: NDArray[np.uint64]  # for each 32 cells: the sites before them, times 2³², plus a bit for each that is one
    patience: float = 50.0

    @classmethod
    def of(cls, stencil: Stencil, cells: Indices, sites_before: Indices) -> "LatticeSampler":
        by_offset = stencil.octant * stencil.images
        a, b, c = np.nonzero(by_offset) if by_offset.any() else np.zeros((3, 1), np.int64)
        low, middle = (radius.bit_length() for radius in stencil.radii[:0:-1])
        weights, codes = by_offset[a, b, c], (a << low + middle | b << low | c).astype(np.int32)
        starts = [0, len(weights)]
        if len(weights) > _CORE:
            heavy = weights > np.partition(weights, -_CORE)[-_CORE]
            starts = [0, int(heavy.sum()) + 1, len(weights) + 1]
            codes = np.concatenate([codes[heavy], [_TAIL], codes[~heavy]], dtype=np.int32)
            weights = np.concatenate([weights[heavy], [weights[~heavy].sum()], weights[~heavy]])
        columns, totals = alias_tables(codes, weights, np.array(starts, np.int64))
        rows, side = (Key(2**64 // max(side, 2) + 1) for side in stencil.shape[1:])
        return cls(
            totals[:1], columns, starts[1], (low + middle, low), stencil.shape, (rows, side), stencil.periodic,
            cells, _ranks(sites_before),
        )  # fmt: skip

    def draw_neighbour(self, site: int, key: Key) -> int:
        code = pick(self.columns, 0, self.core, key)
        if code == _TAIL:
            code = pick(self.columns, self.core, len(self.columns) - self.core, bits(key, 0))
        cell: Any = np.int64(self.cells[np.uint64(site)] if len(self.cells) else site)
        (planes, rows, side), (high, low) = self.shape, self.shifts
        row, plane, inside = _quotient(cell, self.reciprocals[1]), 0, True
        column, in_row = _moved(self, 2, cell - row * side, code & (1 << low) - 1, key)
        if planes > 1:
            plane = _quotient(row, self.reciprocals[0])
            row -= plane * rows
            plane, inside = _moved(self, 0, plane, code >> high, key)
        row, in_plane = _moved(self, 1, row, (code & (1 << high) - 1) >> low, key)
        inside &= in_row & in_plane
        other = (plane * rows + row) * side + column
        if len(self.cells):
            at = np.uint64(choose(inside, other, 0))
            rank, own = self.ranks[at >> np.uint64(5)], np.uint64(1) << (at & np.uint64(31))
            other = np.int64(rank >> np.uint64(32)) + count_ones(rank & own - np.uint64(1))
            inside &= rank & own != 0
        return choose(inside, other, NOWHERE)  # type: ignore[no-any-return]

    def prefetch_draw(self, site: int, key: Key) -> None:
        pass

    def prefetch_row(self, site: int, soon: bool) -> None:
        pass

    def weight_on(self, site: int, state: State) -> tuple[float, int]:
        return np.nan, 0
