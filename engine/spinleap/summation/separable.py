"""Summation of a Gaussian on a lattice, one axis at a time.

Along each axis the weights are PᵀMP, as in a non-uniform FFT. P spreads each site over 7 nodes of a coarse grid,
whose spacing is half the scale σ. M is the Gaussian on that grid, with the blur of P and Pᵀ divided out of its
transform. The product is right to a part in 10⁶, and costs about 20 multiplications a site, whatever σ is.
"""

import math
from functools import partial

import numpy as np

from spinleap.core import threads
from spinleap.core.arrays import Doubles, Floats
from spinleap.summation.axis_passes import SLABS, STRIP, sum_half
from spinleap.summation.bands import LANES, ROWS, BandMatrix, Bands
from spinleap.summation.rooms import Rooms
from spinleap.summation.stencil import Stencil
from spinleap.summation.weights import Then

_SPACING, _REACH = 0.5, 5.4  # in units of σ
_NODES, _SHARPNESS = 7, 16.5  # of the window that P spreads with; the second was found by search
_AXIS_ERROR = 1.5e-6  # of the largest sum: the coarse grid, the cut at the reach, and the rounding of entries


def _coarsens(side: int, scale: float, periodic: bool) -> bool:
    """On a ring, the coarse grid sums over all images; that will do only if just the nearest matters."""
    return scale >= 2.5 and side > (2 * _REACH * scale if periodic else 4 * _NODES)


def _window(distance: Doubles) -> Doubles:
    """At distances in coarse spacings."""
    inside = np.maximum(1 - (2 * distance / _NODES) ** 2, 0)
    return np.asarray(np.sinh(_SHARPNESS * np.sqrt(inside)) / math.sinh(_SHARPNESS))


def _sharpened_gaussian(distance: Doubles) -> Doubles:
    """An entry of M, at distances in coarse spacings. Both Fourier integrals are by the Gauss–Legendre rule."""
    points, weights = np.polynomial.legendre.leggauss(64)
    places, waves = points * _NODES / 2, (points + 1) * math.pi / 2
    blur = np.cos(np.outer(waves, places)) @ (_window(places) * weights * _NODES / 2)
    transform = math.sqrt(2 * math.pi) / _SPACING * np.exp(-0.5 * (waves / _SPACING) ** 2) / blur**2
    distinct, which = np.unique(abs(distance), return_inverse=True)
    return np.asarray((np.cos(np.outer(distinct, waves)) @ (transform * weights / 2))[which])


def _axis_bands(side: int, scale: float, periodic: bool, factor: float) -> list[BandMatrix | None]:
    """One axis's weights times `factor`: as P, M and Pᵀ, or else as one matrix."""
    sites = np.arange(side)[:, None]
    if not _coarsens(side, scale, periodic):
        radius = int(min(_REACH * scale + 1, side // 2 if periodic else side - 1))
        offsets = np.arange(-radius, radius + 1)[: side if periodic else None]
        rows, columns, values = np.broadcast_arrays(sites, sites + offsets, np.exp(-0.5 * (offsets / scale) ** 2))
        kept = periodic | ((columns >= 0) & (columns < side))
        return [BandMatrix.of(rows[kept], columns[kept] % side, values[kept] * factor, side), None, None]
    spacing = _SPACING * scale
    places = (sites + 0.5) / spacing + (_NODES - 1) / 2 - 0.5
    nodes = np.rint(places).astype(np.int64) + np.arange(_NODES) - _NODES // 2
    fine, values, count = np.broadcast_to(sites, nodes.shape), _window(places - nodes), int(nodes.max()) + 1
    # The coarse grid runs on past the ends of a ring, so it is M alone that wraps round.
    radius, around = math.ceil(_REACH / _SPACING), side / spacing
    turns = np.array([-around, 0, around] if periodic else [0.0])[:, None]
    offsets = np.rint(turns).astype(np.int64) + np.arange(-radius, radius + 1)
    rows, columns, distances = np.broadcast_arrays(at := np.arange(count)[:, None, None], at + offsets, offsets - turns)
    kept = (columns >= 0) & (columns < count)
    across = BandMatrix.of(rows[kept], columns[kept], _sharpened_gaussian(distances[kept]), count)
    return [BandMatrix.of(nodes, fine, values, count), across, BandMatrix.of(fine, nodes, values * factor, side)]


def _padded(length: int, multiple: int) -> int:
    return -(-length // multiple) * multiple


class SeparableSum:
    def __init__(self, stencil: Stencil, scale: float, centre: float) -> None:
        """`scale` is in lattice spacings, and `centre` is the weight that distance zero would have."""
        first, *others = [side for side in stencil.shape if side > 1] or [1]
        self._shape, self._centre = (first, *[1, 1, *others][-2:]), centre
        axes = [
            _axis_bands(side, scale, stencil.periodic, 1.0 if axis else centre) if side > 1 or not axis else [None] * 3
            for axis, side in enumerate(self._shape)
        ]
        bands = [band for axis in axes for band in axis]
        self._bands, self.cost = Bands.of(bands), self.cost_of(stencil, scale)
        share = _AXIS_ERROR * (1 + len(others)) + sum(band.additions for band in bands if band) * 2.0**-24
        self._error = share * (float(stencil.mass_beyond[0]) + centre)

        # The coarse grid is padded, so that all of it is summed in whole blocks.
        height, middle, last = (axis[0].height if axis[0] else 1 for axis in axes)
        self._groups, coarse = -(-height // ROWS), _padded(height, ROWS)
        grid = (coarse, middle, _padded(last, LANES) if axes[2][2] else last) if axes[0][2] else self._shape
        widest = max(self._shape[1], middle) * max(self._shape[2], grid[2])
        self._rooms = Rooms(  # slabs, summed, spare and strips, as `sum_half` takes them
            (coarse if axes[0][2] else 0, *self._shape[1:]),
            grid if axes[0][2] else (0, 0, 0),
            (2, SLABS * widest if len(others) == 2 else 0),
            (2, 1, _padded(self._shape[2], LANES) + LANES, STRIP),
        )
        self._grids = Rooms(grid)

    @staticmethod
    def cost_of(stencil: Stencil, scale: float) -> float:
        sides = [side for side in stencil.shape if side > 1]
        size, cost = float(math.prod(sides)), 30_000.0
        for axis, side in enumerate(sides):
            coarse = _coarsens(side, scale, stencil.periodic)
            entries = 18 + 100 / scale if coarse else min(2 * _REACH * scale + 3, side)
            # The last axis is turned and turned back; the others are slow only if their rows are short.
            last, width = axis == len(sides) - 1, math.prod(sides[axis + 1 :])
            lanes = min(size / side, STRIP) / STRIP if last else 1 if width >= LANES else 0.2
            cost += size * (entries * 0.028 + 0.5 * last) / lanes
            size *= min(1.0, 1 / (_SPACING * scale) + _NODES / side) if coarse else 1
        return cost

    def estimate(self, source: Floats, out: Floats) -> float:
        return self.estimate_then(source, out, lambda *_: None)

    def estimate_then(self, source: Floats, out: Floats, then: Then) -> float:
        """Threads share out the first axis. Only the grid that is coarse along all axes passes between them."""

        def half(outward: bool, first: int, last: int) -> None:
            with self._rooms.borrowed() as (slabs, summed, spare, strips):
                sum_half(self._bands, outward, source, grid, out, centre, slabs, summed, spare, strips, first, last)
            if outward:
                then(self._error, min(ROWS * first * slab, len(out)), min(ROWS * last * slab, len(out)))

        height, slab, centre = self._shape[0], self._shape[1] * self._shape[2], self._centre
        cost = self.cost + len(out) / 2  # with what follows, which is quickest on the core that summed
        with self._grids.borrowed() as (grid,):
            threads.split(partial(half, False), self._groups, cost)
            threads.split(partial(half, True), -(-height // ROWS), cost)
        return self._error
