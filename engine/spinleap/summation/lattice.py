"""Weights on a lattice."""

import math
from collections.abc import Callable, Mapping
from dataclasses import astuple
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap import checks
from spinleap.kernels import Kernel
from spinleap.native.jit import compiled
from spinleap.sites import Lattice
from spinleap.summation.fft import FourierSum, PreciseFourierSum
from spinleap.summation.lattice_reach import LatticeReach
from spinleap.summation.separable import SeparableSum
from spinleap.summation.shifted import ShiftedSum
from spinleap.summation.stencil import Stencil, Triple
from spinleap.summation.weights import Doubles, FastSum, Indices, Shells, Tiling, Weights

_SMALLEST_TILE_SHIFT = {1: 6, 2: 4, 3: 3}  # by dimension: 64, 16² and 8³ sites


@compiled
def _fill_tiling(shape: Triple, width: int, tiling: Tiling) -> None:
    count = tile = 0
    for a0 in range(0, shape[0], width):
        for b0 in range(0, shape[1], width):
            for c0 in range(0, shape[2], width):
                for a in range(a0, min(a0 + width, shape[0])):
                    for b in range(b0, min(b0 + width, shape[1])):
                        for c in range(c0, min(c0 + width, shape[2])):
                            tiling.members[count] = (a * shape[1] + b) * shape[2] + c
                            count += 1
                tile += 1
                tiling.starts[tile] = count


class LatticeWeights(Weights):
    def __init__(self, lattice: Lattice, kernel: Kernel, normalise: bool) -> None:
        super().__init__()
        self.size = lattice.size
        self._dimensions = max(1, sum(side > 1 for side in lattice.shape))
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
        self._gaussian_scale = astuple(kernel)[0] / lattice.spacing if kernel.separable else None
        self._lay_tiles()

    def _lay_tiles(self) -> None:
        """Tiles are about as wide as the kernel's core, and each shell is twice as wide as the last."""
        stencil = self._stencil
        mass, largest = float(stencil.mass_beyond[0]), float(stencil.weight_beyond[0])
        core = (mass / largest) ** (1 / self._dimensions) if mass else 1.0
        shift = max(_SMALLEST_TILE_SHIFT[self._dimensions], round(math.log2(0.6 * core)))
        a, b, c = (-(-side // 2**shift) for side in stencil.shape)
        self.tiling = Tiling(np.empty(self.size, np.int32), np.zeros(a * b * c + 1, np.int32))
        _fill_tiling(stencil.shape, 2**shift, self.tiling)

        # Each flip visits the first shell, which leaves out only what is light in sum or one by one.
        farthest = max(stencil.radii)
        light = (stencil.mass_beyond <= 0.01 * mass) | (stencil.weight_beyond * self.size <= mass)
        radii = [farthest if farthest <= 2**shift // 2 else min(int(np.argmax(light)), 3 * 2**shift)]
        while radii[-1] < farthest or len(radii) < 2:
            radii.append(min(2 * radii[-1] + 1, farthest))
        close = largest / 4 / 16.0 ** np.arange(len(radii))
        close[-1] = 0
        self.shells = Shells(stencil.weight_beyond[radii], stencil.mass_beyond[radii], close)

        table = np.pad(np.concatenate([stencil.octant[..., :0:-1], stencil.octant], axis=2), (0, 1))
        low, middle = ((side - 1).bit_length() for side in stencil.shape[:0:-1])
        rows = stencil.window / min(2 * stencil.radii[2] + 1, stencil.shape[2])
        self.reach = LatticeReach(
            table, stencil.shape, stencil.periodic, stencil.radii, largest, shift, (a, b, c),
            np.array(radii, np.int32), (low + middle, low), 0.2 * stencil.window + 8 * rows,
        )  # fmt: skip

    def summations(self) -> Mapping[str, Callable[[], FastSum]]:
        stencil, scale = self._stencil, self._gaussian_scale
        makers: dict[str, Callable[[], FastSum]] = {
            "direct": lambda: self._shifted,
            "fft": lambda: FourierSum(stencil),
        }
        costs = {"direct": ShiftedSum.cost_of(stencil), "fft": FourierSum.cost_of(stencil)}
        if scale is not None:
            # Much below one spacing, a site's own weight swamps those of its neighbours.
            makers["separable"] = makers["direct"]
            if scale >= 0.5:
                makers["separable"] = lambda: SeparableSum(stencil, scale, self._factor)
                costs["separable"] = SeparableSum.cost_of(stencil, scale)
        return {**makers, "auto": makers[min(costs, key=costs.__getitem__)]}

    @cached_property
    def _shifted(self) -> ShiftedSum:
        return ShiftedSum(self._stencil)

    @cached_property
    def _fourier(self) -> PreciseFourierSum:
        return PreciseFourierSum(self._stencil)

    @cached_property
    def _short(self) -> bool:
        return ShiftedSum.cost_of(self._stencil) < 3 * FourierSum.cost_of(self._stencil)

    def _sum(self, source: Doubles, summation: str) -> Doubles:
        direct = summation == "direct" or (summation != "fft" and self._short)
        return self._shifted(source) if direct else self._fourier(source)

    def potential_near(self, site: int, source: NDArray[Any]) -> tuple[Indices, Doubles, Doubles] | None:
        stencil = self._stencil
        spans = list(zip(np.unravel_index(site, stencil.shape), stencil.radii, stencil.shape, strict=True))
        if 4 * math.prod(min(4 * radius + 1, side) for _, radius, side in spans) > self.size:
            return None
        if stencil.periodic and any(4 * radius + 1 > side for _, radius, side in spans):
            return None
        offsets = [np.arange(-2 * radius, 2 * radius + 1) for _, radius, _ in spans]
        if not stencil.periodic:
            offsets = [
                d[(at + d >= 0) & (at + d < side)] for d, (at, _, side) in zip(offsets, spans, strict=True)
            ]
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
