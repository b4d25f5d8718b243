"""Summation of a Gaussian on a lattice, one axis at a time.

A Gaussian of scale σ is the convolution of two of scale σ/√2, and the trapezoid rule on a grid of
spacing 0.55σ gives that integral to 2 parts in 10⁷. So along each axis the weights are PᵀP, where P
carries the sites to the coarse grid. P has about 13 entries for each site, whatever σ is.
"""

import math

import numpy as np

from spinleap.core import threads
from spinleap.core.arrays import Floats
from spinleap.core.jit import vectorised
from spinleap.summation.bands import ROWS, Band, multiply
from spinleap.summation.stencil import Stencil

_SPACING, _HALF_WIDTH, _REACH = 0.55, 3.6, 5.4  # in units of σ
_AXIS_ERROR = 1.5e-6  # of the largest sum: the rule, its truncation, and the rounding of its entries
_STRIP = 32  # rows that are turned and summed together along the last axis


def _coarsens(side: int, scale: float, periodic: bool) -> bool:
    """On a ring, the coarse grid sums over all images; that will do only if just the nearest matters."""
    return scale >= 2.5 and side > 2 * (_REACH * scale if periodic else 2 * _HALF_WIDTH / _SPACING)


def _axis_bands(side: int, scale: float, periodic: bool, factor: float) -> list[Band]:
    """One axis's weights times `factor`: as P and Pᵀ, or else as one matrix."""
    sites = np.arange(side)[:, None]
    if not _coarsens(side, scale, periodic):
        radius = int(min(_REACH * scale + 1, side // 2 if periodic else side - 1))
        offsets = np.arange(-radius, radius + 1)[: side if periodic else None]
        rows, columns, values = np.broadcast_arrays(sites, sites + offsets, np.exp(-0.5 * (offsets / scale) ** 2))
        kept = periodic | ((columns >= 0) & (columns < side))
        return [Band.of(rows[kept], columns[kept] % side, values[kept] * factor, side)]
    around = math.ceil(side / (_SPACING * scale))
    spacing = side / around if periodic else _SPACING * scale
    span = math.ceil(_HALF_WIDTH * scale / spacing)
    nodes = (sites // spacing).astype(np.int64) + np.arange(1 - span, span + 1)
    distances = (sites - nodes * spacing) / scale
    kept = np.abs(distances) <= _HALF_WIDTH
    values = np.exp(-(distances[kept] ** 2)) * math.sqrt(spacing / scale * math.sqrt(2 / math.pi))
    coarse = nodes[kept] % around if periodic else nodes[kept] - nodes[kept].min()
    fine = np.broadcast_to(sites, nodes.shape)[kept].astype(np.int32)
    return [Band.of(coarse, fine, values, coarse.max() + 1), Band.of(fine, coarse, values * factor, side)]


@vectorised
def _sum_rows(down: Band, up: Band, rows: Floats, turned: Floats, coarse: Floats) -> None:
    """Sum rows along their length, in place. A strip at a time is turned, so that a vector holds 32 rows."""
    u = np.uint64
    for top in range(0, len(rows), _STRIP):
        count = min(_STRIP, len(rows) - top)
        for left in range(0, rows.shape[1], 16):
            for row in range(count):
                for column in range(left, min(left + 16, rows.shape[1])):
                    turned[0, u(column), u(row)] = rows[u(top + row), u(column)]
        multiply(down, turned, coarse, turned, 0.0, 0, len(down.starts) - 1)
        if up.height:
            multiply(up, coarse, turned, turned, 0.0, 0, len(up.starts) - 1)
        summed = turned if up.height else coarse
        for left in range(0, rows.shape[1], 16):
            for row in range(count):
                for column in range(left, min(left + 16, rows.shape[1])):
                    rows[u(top + row), u(column)] = summed[0, u(column), u(row)]


class SeparableSum:
    def __init__(self, stencil: Stencil, scale: float, centre: float) -> None:
        """`scale` is in lattice spacings, and `centre` is the weight that distance zero would have."""
        self._sides = [side for side in stencil.shape if side > 1] or [1]
        self._centre = centre
        self._bands = [
            _axis_bands(side, scale, stencil.periodic, 1.0 if axis else centre) for axis, side in enumerate(self._sides)
        ]
        additions = sum(band.additions for bands in self._bands for band in bands)
        share = _AXIS_ERROR * len(self._sides) + additions * 2.0**-24
        self._error = share * (float(stencil.mass_beyond[0]) + centre)
        self.cost = self.cost_of(stencil, scale)

    @staticmethod
    def cost_of(stencil: Stencil, scale: float) -> float:
        sides = [side for side in stencil.shape if side > 1]
        size, cost = float(math.prod(sides)), 30_000.0
        for axis, side in enumerate(sides):
            coarse = _coarsens(side, scale, stencil.periodic)
            entries = 28 if coarse else min(2 * _REACH * scale + 3, side)
            # The last axis is turned and turned back; the others are slow only if their rows are short.
            last, width = axis == len(sides) - 1, math.prod(sides[axis + 1 :])
            lanes = min(size / side, _STRIP) / _STRIP if last else 1 if width >= 32 else 0.2
            cost += size * (entries * 0.028 + 1.5 * last) / lanes
            size *= min(1.0, 1 / (_SPACING * scale) + 14 / side) if coarse else 1
        return cost

    def estimate(self, source: Floats, out: Floats) -> float:
        """Go to the coarse grid along the first axis, sum along the others there, and come back."""
        source, out = source.reshape(1, self._sides[0], -1), out.reshape(1, self._sides[0], -1)
        *down, up = self._bands[0]
        middle = np.empty((1, down[0].height if down else up.height, source.shape[2]), np.float32)

        def inward(first: int, last: int) -> None:
            slabs = middle[0, ROWS * first : ROWS * last]
            if down:
                multiply(down[0], source, middle, source, 0.0, first, last)
            else:
                slabs[:] = source[0, ROWS * first : ROWS * last]
            self._sum_slabs(slabs.reshape(-1, *self._sides[1:]))

        threads.split(inward, -(-middle.shape[1] // ROWS), self.cost / 2)
        threads.split(lambda a, b: multiply(up, middle, out, source, self._centre, a, b), up.groups, self.cost / 2)
        return self._error

    def _sum_slabs(self, slabs: Floats) -> None:
        """Sum along every axis but the first, in place."""
        if slabs.ndim > 1:
            first, *second = self._bands[-1]
            rows = slabs.reshape(-1, self._sides[-1])
            turned, coarse = (np.zeros((1, height, _STRIP), np.float32) for height in (rows.shape[1], first.height))
            _sum_rows(first, second[0] if second else first._replace(height=0), rows, turned, coarse)
        if slabs.ndim > 2:
            summed = slabs
            for band in self._bands[1]:
                before, summed = summed, np.empty((len(slabs), band.height, slabs.shape[2]), np.float32)
                multiply(band, before, summed, before, 0.0, 0, band.groups)
            slabs[:] = summed
