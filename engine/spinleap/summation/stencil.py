"""A kernel tabulated at the offsets of a lattice. Lattices are padded to three axes with leading ones."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles
from spinleap.kernels import Kernel
from spinleap.sites import Lattice

Triple = tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class Stencil:
    """`octant[a, b, c]` is the weight between sites that are ±a, ±b and ±c apart."""

    octant: Doubles
    shape: Triple
    periodic: bool

    @classmethod
    def of(cls, lattice: Lattice, kernel: Kernel) -> Self:
        # Axes of length one go first, so that the last axis, which vectorises, is a real one.
        a, b, c = (1, 1, 1, *(side for side in lattice.shape if side > 1))[-3:]
        reach = kernel.reach(lattice.spacing) / lattice.spacing
        farthest = [int(min(side // 2 if lattice.periodic else side - 1, reach + 1e-9)) for side in (a, b, c)]
        x, y, z = np.ix_(*(np.arange(last + 1.0) ** 2 for last in farthest))
        octant = kernel(lattice.spacing * np.sqrt(x + y + z))
        octant[0, 0, 0] = 0
        return cls(octant, (a, b, c), lattice.periodic)

    @property
    def radii(self) -> Triple:
        a, b, c = (length - 1 for length in self.octant.shape)
        return a, b, c

    @property
    def window(self) -> int:
        """How many sites a direct sum visits."""
        return math.prod(min(2 * radius + 1, side) for radius, side in zip(self.radii, self.shape, strict=True))

    def scaled(self, factor: float) -> Self:
        return type(self)(self.octant * factor, self.shape, self.periodic)

    def cut(self, radius: int) -> Self:
        return type(self)(self.octant[: radius + 1, : radius + 1, : radius + 1], self.shape, self.periodic)

    def neighbours(self) -> tuple[NDArray[np.int64], Doubles]:
        """The offset of each distinct site in reach, and its weight."""
        axes = [
            np.arange(-radius, radius + 1)[: side if self.periodic else None]
            for radius, side in zip(self.radii, self.shape, strict=True)
        ]
        weights = self.octant[np.ix_(*map(np.abs, axes))]
        return np.ascontiguousarray(np.argwhere(weights) - np.array(self.radii)), weights[weights > 0]

    def _images(self, axis: int) -> Doubles:
        """How many sites lie at each offset along an axis."""
        offsets = np.arange(self.octant.shape[axis])
        return np.where((offsets == 0) | (self.periodic & (2 * offsets == self.shape[axis])), 1.0, 2.0)

    @property
    def images(self) -> Doubles:
        """How many sites each entry of `octant` stands for."""
        x, y, z = np.ix_(*map(self._images, range(3)))
        return np.asarray(x * y * z)

    def total(self, values: Doubles) -> float:
        """The sum over all offsets of something tabulated like the weights."""
        return float(np.einsum("abc,a,b,c->", values, *map(self._images, range(3))))

    @cached_property
    def mass_beyond(self) -> Doubles:
        """For each radius, the sum of the weights outside the box of that radius."""
        a, b, c = np.ix_(*map(np.arange, self.octant.shape))
        rings = np.bincount(np.maximum(np.maximum(a, b), c).ravel(), (self.octant * self.images).ravel())
        return np.append(np.cumsum(rings[:0:-1])[::-1], 0.0)

    @cached_property
    def weight_beyond(self) -> Doubles:
        """For each radius, the largest weight outside the box of that radius."""
        edges = self.octant[1:, 0, 0], self.octant[0, 1:, 0], self.octant[0, 0, 1:]
        return np.append(max(edges, key=len), 0.0)

    def row_sums(self) -> Doubles:
        if self.periodic:
            return np.full(math.prod(self.shape), self.total(self.octant))
        sums = self.octant
        for axis, (side, radius) in enumerate(zip(self.shape, self.radii, strict=True)):
            running, before = np.cumsum(sums, axis), np.minimum(np.arange(side), radius)
            sums = running.take(before, axis) + running.take(before[::-1], axis) - running.take([0], axis)
        return sums.ravel()
