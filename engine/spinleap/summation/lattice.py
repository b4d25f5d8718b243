"""Weights on a lattice."""

import math
from dataclasses import astuple, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles, Indices
from spinleap.kernels import Kernel
from spinleap.sites import Lattice
from spinleap.summation import lattice_tiles
from spinleap.summation.fft import FourierSum, PreciseFourierSum
from spinleap.summation.lattice_reach import LatticeReach
from spinleap.summation.separable import SeparableSum
from spinleap.summation.shifted import ShiftedSum
from spinleap.summation.stencil import Stencil
from spinleap.summation.weights import FastSum, Weights

_FEW = 150  # neighbours
_HUGE_TILES = 7  # from 2⁷ sites wide, looking up the weights of scattered flips mostly misses the cache


class LatticeWeights(Weights):
    def __init__(self, lattice: Lattice, kernel: Kernel, normalise: bool) -> None:
        super().__init__()
        self.size = lattice.size
        reach = kernel.reach(lattice.spacing) / lattice.spacing
        padded = math.prod(side + min(side - 1, reach) for side in lattice.shape)
        checks.require_memory(f"A lattice of shape {lattice.shape}", 40 * padded, "Use a smaller lattice.")
        stencil = Stencil.of(lattice, kernel)
        self.row_sums = stencil.row_sums()
        self._factor = 1.0
        if normalise and (largest := float(self.row_sums.max())) > 1e-290:
            self._factor = 1 / largest
            self.row_sums /= largest
        self._stencil = stencil.scaled(self._factor)
        self._gaussian_scale = astuple(kernel)[0] / lattice.spacing if kernel.separable else 0.0
        self._lay_tiles()

    def _lay_tiles(self) -> None:
        stencil = self._stencil
        self._shift = shift = lattice_tiles.tile_shift(stencil)
        self.tiling = lattice_tiles.tiling_of(stencil.shape, shift)
        radii, self.shells = lattice_tiles.shells_of(stencil, shift)
        table = np.pad(np.concatenate([stencil.octant[..., :0:-1], stencil.octant], axis=2), (0, 1))
        low, middle = ((side - 1).bit_length() for side in stencil.shape[:0:-1])
        offsets, weights = np.empty((0, 3), np.int64), np.empty(0)
        cost = 0.2 * stencil.window + 12 * stencil.window / min(2 * stencil.radii[2] + 1, stencil.shape[2])
        if stencil.total(np.sign(stencil.octant)) <= _FEW:
            offsets, weights = stencil.neighbours()
            cost = 10.0 + len(weights)
        self.reach = LatticeReach(
            table, self._factors(), stencil.shape, stencil.periodic, stencil.radii,
            (offsets @ [stencil.shape[1] * stencil.shape[2], stencil.shape[2], 1]).astype(np.int32), weights,
            float(stencil.weight_beyond[0]), shift, lattice_tiles.tile_counts(stencil.shape, shift), radii,
            lattice_tiles.Splash.of(stencil, shift, int(radii[0])), (low + middle, low), cost,
        )  # fmt: skip

    def _factors(self) -> Doubles:
        radii = np.array(self._stencil.radii)[:, None]
        if not self._gaussian_scale or self._shift < _HUGE_TILES or radii[1] == 0:
            return np.empty((3, 0))
        offsets = np.arange(radii.max() + 2)
        factors: Doubles = np.exp(-0.5 * (offsets / self._gaussian_scale) ** 2) * (offsets <= radii)
        factors[0] *= self._factor
        return factors

    def tile_ranges(self, values: NDArray[Any], lows: NDArray[Any], highs: NDArray[Any]) -> None:
        shape = self._stencil.shape
        scratch = np.empty((2, shape[2]), values.dtype)
        lattice_tiles.ranges_by_rows(values.reshape(shape), 1 << self._shift, lows, highs, scratch)

    def _fast_sum(self, summation: str, tolerance: float) -> FastSum:
        stencil, scale = self._stencil, self._gaussian_scale
        costs = {"direct": ShiftedSum.cost_of(stencil), "fft": FourierSum.cost_of(stencil)}
        if scale >= 0.5:  # below that, a site's own weight would swamp those of its neighbours
            costs["separable"] = SeparableSum.cost_of(stencil, scale)
        chosen = summation if summation in costs else min(costs, key=costs.__getitem__)
        if chosen == "separable":
            return SeparableSum(stencil, scale, self._factor)
        return FourierSum(stencil) if chosen == "fft" else self._shifted

    @cached_property
    def _shifted(self) -> ShiftedSum:
        return ShiftedSum(self._stencil)

    @cached_property
    def _fourier(self) -> PreciseFourierSum:
        return PreciseFourierSum(self._stencil)

    @cached_property
    def _short(self) -> bool:
        return ShiftedSum.cost_of(self._stencil) < 3 * FourierSum.cost_of(self._stencil)

    def _is_direct(self, summation: str) -> bool:
        return summation == "direct" or (summation != "fft" and self._short)

    def _sum(self, source: Doubles, summation: str, tolerance: float) -> Doubles:
        return self._shifted(source) if self._is_direct(summation) else self._fourier(source)

    def multiply(self, vector: Doubles, summation: str, tolerance: float) -> Doubles:
        return self._shifted(vector) if self._is_direct(summation) else self._fourier.linear(vector)

    @property
    def square_sums(self) -> Doubles:
        return replace(self._stencil, octant=self._stencil.octant**2).row_sums()

    def column_sums(self, factors: Doubles) -> Doubles:
        return np.maximum(self.multiply(factors, "auto", 0), 0)

    def potential_at(self, site: int, source: NDArray[Any]) -> float:
        stencil = self._stencil
        places, offsets = [], []
        for at, radius, side in zip(np.unravel_index(site, stencil.shape), stencil.radii, stencil.shape, strict=True):
            apart = np.abs(np.arange(side) - at)
            apart = np.minimum(apart, side - apart) if stencil.periodic else apart
            places.append(np.flatnonzero(apart <= radius))
            offsets.append(apart[places[-1]])
        return float((stencil.octant[np.ix_(*offsets)] * source.reshape(stencil.shape)[np.ix_(*places)]).sum())

    def potential_near(self, site: int, source: NDArray[Any]) -> tuple[Indices, Doubles, Doubles] | None:
        stencil = self._stencil
        spans = list(zip(np.unravel_index(site, stencil.shape), stencil.radii, stencil.shape, strict=True))
        if 4 * math.prod(min(4 * radius + 1, side) for _, radius, side in spans) > self.size:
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
        around = source[sites.ravel()].astype(np.float64)
        if around.min() == around.max():
            return pulling, weights.ravel(), around[0] * self.row_sums[pulling]
        potential = PreciseFourierSum(Stencil(stencil.octant, sites.shape, False))(around)
        return pulling, weights.ravel(), potential.reshape(sites.shape)[np.ix_(*inner)].ravel()
