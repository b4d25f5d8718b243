"""Weights on a lattice with a mask. The sums are those of the whole grid, with nothing in the other cells."""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core import threads
from spinleap.core.arrays import Doubles, Floats, Indices
from spinleap.core.jit import compiled
from spinleap.kernels import Kernel
from spinleap.sites import Lattice
from spinleap.summation.fft import PreciseFourierSum
from spinleap.summation.lattice import LatticeWeights, is_short
from spinleap.summation.lattice_reach import LatticeReach
from spinleap.summation.rooms import Rooms
from spinleap.summation.shifted import ShiftedSum
from spinleap.summation.shuffles import pick_eight
from spinleap.summation.stencil import Stencil
from spinleap.summation.weights import FastSum, Shells, Then, Tiling, Weights, estimate_then

# If no site feels this share of the kernel's mass, the round-off of an FFT would be much of every potential.
_FAINT = 1e-4
_ROUND_OFF = 1e-10  # of the largest row sum: more than an FFT loses, unless the sites are that far apart
_EIGHT = np.uint64(8)
_BITS = np.arange(256)[:, None] >> np.arange(8) & 1
_COUNTS = _BITS.sum(axis=1).astype(np.uint64)
# For each way in which eight cells can be sites: the site that each cell takes, and the cell that each site takes.
_SPREAD = np.where(_BITS, _BITS.cumsum(axis=1) - 1, -1).astype(np.int32)
_PACKED = np.argsort(1 - _BITS, axis=1, kind="stable").astype(np.int32)


class _Cells(NamedTuple):
    patterns: NDArray[np.uint8]  # the mask, as a byte for each eight cells
    sites_before: Indices  # each cell, and the end


@compiled
def _to_cells(cells: _Cells, orders: Indices, by_site: Floats, by_cell: Floats, first: int, last: int) -> None:
    """For a range of eights of cells. `by_cell` has room for whole eights."""
    site = np.uint64(cells.sites_before[8 * first])
    for eight in range(np.uint64(first), np.uint64(last)):
        pattern, cell = cells.patterns[eight], _EIGHT * eight
        if site + _EIGHT <= np.uint64(len(by_site)):
            pick_eight(by_site, site, orders, pattern, by_cell, cell)
        else:
            for k in range(_EIGHT):
                by_cell[cell + k] = by_site[site + np.uint64(orders[pattern, k])] if orders[pattern, k] >= 0 else 0
        site += _COUNTS[pattern]


@compiled
def _to_sites(cells: _Cells, orders: Indices, by_cell: Floats, by_site: Floats, first: int, last: int) -> None:
    """For a range of cells. It writes nothing beyond their sites, where another thread may be at work."""
    cell, site, end = np.uint64(first), np.uint64(cells.sites_before[first]), np.uint64(cells.sites_before[last])
    while site < end:
        while not cell % _EIGHT and site + _EIGHT <= end:
            pattern = cells.patterns[cell // _EIGHT]
            pick_eight(by_cell, cell, orders, pattern, by_site, site)
            cell, site = cell + _EIGHT, site + _COUNTS[pattern]
        if site < end:
            by_site[site] = by_cell[cell]  # if the cell is no site, the next one overwrites this
            cell += np.uint64(1)
            site = np.uint64(cells.sites_before[cell])


@compiled
def _direct_sums(reach: LatticeReach, source: Doubles, out: Doubles, first: int, last: int) -> None:
    for site in range(first, last):
        out[site] = reach.direct(site, source)  # type: ignore[arg-type]


class MaskedSum:
    def __init__(self, of_grid: FastSum, cells: _Cells) -> None:
        self._of_grid, self._cells, self._count = of_grid, cells, len(cells.sites_before) - 1
        self._rooms = Rooms((8 * len(cells.patterns),), (self._count,))
        self.cost = of_grid.cost + 0.4 * self._count

    def estimate(self, source: Floats, out: Floats) -> float:
        return self.estimate_then(source, out, lambda *_: None)

    def estimate_then(self, source: Floats, out: Floats, then: Then) -> float:
        cells, count, eights = self._cells, self._count, len(self._cells.patterns)

        def to_sites(error: float, first: int, last: int) -> None:
            _to_sites(cells, _PACKED, summed, out, first, last)
            then(error, int(cells.sites_before[first]), int(cells.sites_before[last]))

        with self._rooms.borrowed() as (spread, summed):
            threads.split(partial(_to_cells, cells, _SPREAD, source, spread), eights, cost=0.3 * count)
            return estimate_then(self._of_grid, spread[:count], summed, to_sites)


class MaskedLatticeWeights(LatticeWeights):
    """Sites are numbered in the order of their cells, and tiles without sites are left out."""

    def __init__(self, lattice: Lattice, kernel: Kernel, normalise: bool) -> None:
        assert lattice.mask is not None
        self._mask = lattice.mask.ravel()
        self._cells: Indices = lattice.flat_indices(np.arange(lattice.size))
        self._sites_before = np.append(0, np.cumsum(self._mask)).astype(np.int32)
        super().__init__(lattice, kernel, normalise)

    def _on_grid(self, by_site: NDArray[Any]) -> NDArray[Any]:
        return self.lattice.shaped(by_site).ravel()

    def _values_at(self, by_site: NDArray[Any], cells: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(by_site.take(self._sites_before[cells], mode="clip") * self._mask[cells])

    def _row_sums(self, stencil: Stencil) -> Doubles:
        ones = self._mask.astype(np.float64)
        sums: Doubles = (ShiftedSum if is_short(stencil) else PreciseFourierSum)(stencil)(ones)[self._cells]
        if sums.max() < _FAINT * stencil.mass_beyond[0]:
            return self._directly(self._lay_tiles(stencil)[0], np.ones(self.size))
        return sums

    def _directly(self, reach: LatticeReach, source: Doubles) -> Doubles:
        out = np.empty(self.size)
        work = partial(_direct_sums, reach, np.array(source, np.float64), out)
        threads.split_in_batches(work, self.size, self.size * reach.direct_cost)
        return out

    @cached_property
    def ceilings(self) -> Doubles:
        return np.where(self.row_sums > 0, self.row_sums + _ROUND_OFF * self.row_sums.max(), 0.0)

    def _lay_tiles(self, stencil: Stencil) -> tuple[LatticeReach, Tiling, Shells]:
        reach, (members, starts), shells = super()._lay_tiles(stencil)
        is_site = self._mask[members]
        sizes = np.add.reduceat(is_site, starts[:-1], dtype=np.int32)
        tiling = Tiling(self._sites_before[members[is_site]], np.append(0, sizes[sizes > 0]).cumsum(dtype=np.int32))
        numbers = np.where(sizes > 0, np.cumsum(sizes > 0) - 1, -1).astype(np.int32)
        return reach._replace(cells=self._cells, sites_before=self._sites_before, tile_numbers=numbers), tiling, shells

    tile_ranges = Weights.tile_ranges

    def _fast_sum(self, summation: str, tolerance: float) -> FastSum:
        cells = _Cells(np.packbits(self._mask, bitorder="little"), self._sites_before)
        return MaskedSum(super()._fast_sum(summation, tolerance), cells)

    def _is_faint(self) -> bool:
        return bool(self.largest_row_sum < _FAINT * self.stencil.mass_beyond[0])

    def _sum(self, source: Doubles, summation: str, tolerance: float) -> Doubles:
        if self._is_faint():
            return self._directly(self.reach, source)
        return super()._sum(self._on_grid(source), summation, tolerance)[self._cells]

    def multiply(self, vector: Doubles, summation: str, tolerance: float) -> Doubles:
        if self._is_faint():
            return self._directly(self.reach, vector)
        return super().multiply(self._on_grid(vector), summation, tolerance)[self._cells]

    def potential_at(self, site: int, source: NDArray[Any]) -> float:
        return super().potential_at(int(self._cells[site]), source)

    def potential_near(self, site: int, source: NDArray[Any]) -> tuple[Indices, Doubles, Doubles] | None:
        if self._is_faint() or not (near := super().potential_near(int(self._cells[site]), source)):
            return None
        cells, weights, potentials = near
        kept = self._mask[cells]
        return self._sites_before[cells[kept]], weights[kept], potentials[kept]
