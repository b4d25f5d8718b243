"""Weights on a lattice."""

import math
from dataclasses import astuple, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from spinleap.core import checks
from spinleap.core.arrays import Doubles, Indices
from spinleap.kernels import Kernel
from spinleap.sites import Lattice
from spinleap.summation import lattice_tiles
from spinleap.summation.drawing.lattice import LatticeSampler
from spinleap.summation.drawing.sampler import Samplers
from spinleap.summation.fft import FourierSum, PreciseFourierSum
from spinleap.summation.increments import Increments, cheapest_increments
from spinleap.summation.lattice_reach import LatticeReach
from spinleap.summation.separable import SeparableSum
from spinleap.summation.shifted import ShiftedSum
from spinleap.summation.stencil import Stencil, Triple
from spinleap.summation.weights import FastSum, Shells, Tiling, Weights

_FEW = 150  # neighbours


def is_short(stencil: Stencil) -> bool:
    """Whether sums in float64 are best made directly."""
    return ShiftedSum.cost_of(stencil) < 3 * FourierSum.cost_of(stencil)


class LatticeWeights(Weights):
    reach: LatticeReach

    def __init__(self, lattice: Lattice, kernel: Kernel, normalise: bool) -> None:
        super().__init__()
        self.lattice, self.size = lattice, lattice.size
        reach = kernel.reach(lattice.spacing) / lattice.spacing
        padded = math.prod(side + min(side - 1, reach) for side in lattice.shape)
        checks.require_memory(f"A lattice of shape {lattice.shape}", 40 * padded, "Use a smaller lattice.")
        stencil = Stencil.of(lattice, kernel)
        self._gaussian_scale = astuple(kernel)[0] / lattice.spacing if kernel.separable else 0.0
        self._factor = 1.0
        self.row_sums = self._row_sums(stencil)
        if normalise and (largest := float(self.row_sums.max())) > 1e-290:
            self._factor = 1 / largest
            self.row_sums /= largest
        self.stencil = stencil.scaled(self._factor)
        self.reach, self.tiling, self.shells = self._lay_tiles(self.stencil)

    def _row_sums(self, stencil: Stencil) -> Doubles:
        return stencil.row_sums()

    def _values_at(self, by_site: NDArray[Any], cells: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(by_site[cells])

    def _lay_tiles(self, stencil: Stencil) -> tuple[LatticeReach, Tiling, Shells]:
        shift = lattice_tiles.tile_shift(stencil)
        radii, shells = lattice_tiles.shells_of(stencil, shift)
        table = np.pad(np.concatenate([stencil.octant[..., :0:-1], stencil.octant], axis=2), (0, 1))
        low, middle = ((side - 1).bit_length() for side in stencil.shape[:0:-1])
        offsets, weights = np.empty((0, 3), np.int64), np.empty(0)
        cost = 0.2 * stencil.window + 12 * stencil.window / min(2 * stencil.radii[2] + 1, stencil.shape[2])
        if stencil.total(np.sign(stencil.octant)) <= _FEW:
            offsets, weights = stencil.neighbours()
            cost = 10.0 + len(weights)
        unmasked = np.empty(0, np.int32)
        reach = LatticeReach(
            table=table,
            shape=stencil.shape,
            periodic=stencil.periodic,
            radii=stencil.radii,
            few_offsets=(offsets @ [stencil.shape[1] * stencil.shape[2], stencil.shape[2], 1]).astype(np.int32),
            few_weights=weights,
            largest_weight=float(stencil.weight_beyond[0]),
            tile_shift=shift,
            tiles=lattice_tiles.tile_counts(stencil.shape, shift),
            shell_radii=radii,
            splash=lattice_tiles.Splash.of(stencil, shift, int(radii[0])),
            code_shifts=(low + middle, low),
            direct_cost=cost,
            cells=unmasked,
            sites_before=unmasked,
            tile_numbers=unmasked,
        )
        return reach, lattice_tiles.tiling_of(stencil.shape, shift), shells

    @cached_property
    def samplers(self) -> Samplers:
        sampler = LatticeSampler.of(self.stencil, self.reach.cells, self.reach.sites_before)
        return Samplers(sampler, sampler)

    @cached_property
    def increments(self) -> Increments:
        return cheapest_increments(self.stencil, self.reach, self._gaussian_scale, self.largest_row_sum)

    def tile_ranges(self, values: NDArray[Any], lows: NDArray[Any], highs: NDArray[Any]) -> None:
        shape = self.stencil.shape
        scratch = np.empty((2, shape[2]), values.dtype)
        lattice_tiles.ranges_by_rows(values.reshape(shape), 1 << self.reach.tile_shift, lows, highs, scratch)

    def _fast_sum(self, summation: str, tolerance: float) -> FastSum:
        stencil, scale = self.stencil, self._gaussian_scale
        costs = {"direct": ShiftedSum.cost_of(stencil), "fft": FourierSum.cost_of(stencil)}
        if scale >= 0.5:  # below that, a site's own weight would swamp those of its neighbours
            costs["separable"] = SeparableSum.cost_of(stencil, scale)
        chosen = summation if summation in costs else min(costs, key=costs.__getitem__)
        if chosen == "separable":
            return SeparableSum(stencil, scale, self._factor)
        return FourierSum(stencil) if chosen == "fft" else self._shifted

    @cached_property
    def _shifted(self) -> ShiftedSum:
        return ShiftedSum(self.stencil)

    @cached_property
    def _fourier(self) -> PreciseFourierSum:
        return PreciseFourierSum(self.stencil)

    @cached_property
    def _short(self) -> bool:
        return is_short(self.stencil)

    def _is_direct(self, summation: str) -> bool:
        return summation == "direct" or (summation != "fft" and self._short)

    def _sum(self, source: Doubles, summation: str, tolerance: float) -> Doubles:
        return self._shifted(source) if self._is_direct(summation) else self._fourier(source)

    def multiply(self, vector: Doubles, summation: str, tolerance: float) -> Doubles:
        return self._shifted(vector) if self._is_direct(summation) else self._fourier.linear(vector)

    @property
    def square_sums(self) -> Doubles:
        return self._row_sums(replace(self.stencil, octant=self.stencil.octant**2))

    def column_sums(self, factors: Doubles) -> Doubles:
        return np.maximum(self.multiply(factors, "auto", 0), 0)

    def listed(self, most: float) -> Any:
        stencil = self.stencil
        if stencil.total(np.sign(stencil.octant)) * self.size > most:
            return None
        offsets, weights = stencil.neighbours()
        cells = self.lattice.flat_indices(np.arange(self.size))
        places = np.array(np.unravel_index(cells, stencil.shape))[:, :, None] + offsets.T[:, None]
        inside = stencil.periodic | ((places >= 0) & (places < np.reshape(stencil.shape, (3, 1, 1)))).all(axis=0)
        others = np.ravel_multi_index(tuple(places), stencil.shape, mode="wrap")
        numbers = self._values_at(np.arange(1, self.size + 1), others) * inside  # from 1, with 0 for no site
        rows, entries = np.nonzero(numbers)
        return sparse.csr_array((weights[entries], (rows, numbers[rows, entries] - 1)), shape=(self.size, self.size))

    def potential_at(self, site: int, source: NDArray[Any]) -> float:
        stencil = self.stencil
        places, offsets = [], []
        for at, radius, side in zip(np.unravel_index(site, stencil.shape), stencil.radii, stencil.shape, strict=True):
            apart = np.abs(np.arange(side) - at)
            apart = np.minimum(apart, side - apart) if stencil.periodic else apart
            places.append(np.flatnonzero(apart <= radius))
            offsets.append(apart[places[-1]])
        around = self._values_at(source, np.ravel_multi_index(np.ix_(*places), stencil.shape))
        return float((stencil.octant[np.ix_(*offsets)] * around).sum())

    def potential_near(self, site: int, source: NDArray[Any]) -> tuple[Indices, Doubles, Doubles] | None:
        stencil = self.stencil
        spans = list(zip(np.unravel_index(site, stencil.shape), stencil.radii, stencil.shape, strict=True))
        if 2 * math.prod(self._window) > math.prod(stencil.shape):
            return None
        if stencil.periodic and any(4 * radius + 1 > side for _, radius, side in spans):
            return None
        offsets = [np.arange(-2 * radius, 2 * radius + 1) for _, radius, _ in spans]
        if not stencil.periodic:
            offsets = [d[(at + d >= 0) & (at + d < side)] for d, (at, _, side) in zip(offsets, spans, strict=True)]
        places = np.ix_(*(at + d for d, (at, _, _) in zip(offsets, spans, strict=True)))
        sites = np.ravel_multi_index(places, stencil.shape, mode="wrap")
        inner = [np.abs(d) <= radius for d, radius in zip(offsets, stencil.radii, strict=True)]
        pulling = sites[np.ix_(*inner)].ravel().astype(np.int32)
        weights = stencil.octant[np.ix_(*(np.abs(d[kept]) for d, kept in zip(offsets, inner, strict=True)))]
        around = self._values_at(source, sites.ravel()).astype(np.float64)
        if around.min() == around.max():
            return pulling, weights.ravel(), around[0] * self._values_at(self.row_sums, pulling)
        padded = np.zeros(self._window)
        padded[*map(slice, sites.shape)] = around.reshape(sites.shape)
        potential = self._fourier_in_window(padded.ravel()).reshape(self._window)
        return pulling, weights.ravel(), potential[np.ix_(*map(np.flatnonzero, inner))].ravel()

    @property
    def _window(self) -> Triple:
        """The shape of all that can pull on the sites that pull on one site."""
        a, b, c = (
            min(4 * radius + 1, side) for radius, side in zip(self.stencil.radii, self.stencil.shape, strict=True)
        )
        return a, b, c

    @cached_property
    def _fourier_in_window(self) -> PreciseFourierSum:
        return PreciseFourierSum(Stencil(self.stencil.octant, self._window, False))
