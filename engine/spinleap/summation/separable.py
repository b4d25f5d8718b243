"""Summation of a Gaussian on a lattice, one axis at a time.

A Gaussian of scale σ is the convolution of two of scale σ/√2, and the trapezoid rule on a grid of
spacing 0.55σ gives that integral to 2 parts in 10⁷. So along each axis the weights are PᵀP, where P
carries the sites to the coarse grid. P has about 13 entries for each site, whatever σ is.
"""

import math
from typing import NamedTuple

import numpy as np

from spinleap.native import threads
from spinleap.native.jit import vectorised
from spinleap.summation.stencil import Stencil
from spinleap.summation.weights import Doubles, Floats, Indices

_SPACING, _HALF_WIDTH, _REACH = 0.55, 3.6, 5.4  # in units of σ
_AXIS_ERROR = 1.5e-6  # of the largest sum: the rule, its truncation, and the rounding of its entries
_BLOCK = 1024  # columns at a time, so that the rows in play stay in the cache


class Band(NamedTuple):
    """A sparse matrix whose rows are padded with zeros to a multiple of four entries."""

    starts: Indices
    columns: Indices
    values: Floats

    @classmethod
    def of(cls, rows: Indices, columns: Indices, values: Doubles, height: int) -> "Band":
        order = np.argsort(rows, kind="stable")
        counts = np.bincount(rows, minlength=height)
        starts = np.append(0, np.cumsum(np.maximum(counts + 3, 4) // 4 * 4))
        places = np.arange(len(rows)) + np.repeat(starts[:-1] - np.cumsum(counts) + counts, counts)
        band = cls(starts.astype(np.int32), np.zeros(starts[-1], np.int32), np.zeros(starts[-1], np.float32))
        band.columns[places], band.values[places] = columns[order], values[order]
        return band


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
def _multiply(band: Band, source: Floats, out: Floats, own: Floats, own_weight: float, first: int, last: int) -> None:
    """out[a, row] = Σ band[row, b] source[a, b] − own_weight · own[a, row], for the rows in a range."""
    starts, columns, values = band
    for outer in range(out.shape[0]):
        for left in range(0, out.shape[2], _BLOCK):
            right = min(left + _BLOCK, out.shape[2])
            for row in range(first, last):
                target = out[outer, row, left:right]
                for entry in range(starts[row], starts[row + 1], 4):
                    p, x = values[entry], source[outer, columns[entry], left:right]
                    q, y = values[entry + 1], source[outer, columns[entry + 1], left:right]
                    r, z = values[entry + 2], source[outer, columns[entry + 2], left:right]
                    s, w = values[entry + 3], source[outer, columns[entry + 3], left:right]
                    if entry > starts[row]:
                        for k in range(len(target)):
                            target[k] += p * x[k] + q * y[k] + r * z[k] + s * w[k]
                    else:
                        t, mine = np.float32(own_weight), own[outer, row, left:right] if own_weight else x
                        for k in range(len(target)):
                            target[k] = p * x[k] + q * y[k] + r * z[k] + s * w[k] - t * mine[k]


@vectorised
def _transpose(source: Floats, out: Floats) -> None:
    for top in range(0, out.shape[0], 16):
        for column in range(out.shape[1]):
            for row in range(top, min(top + 16, out.shape[0])):
                out[np.uint64(row), np.uint64(column)] = source[np.uint64(column), np.uint64(row)]


def _transposed(source: Floats) -> Floats:
    out = np.empty(source.shape[::-1], np.float32)
    _transpose(source, out)
    return out


class SeparableSum:
    def __init__(self, stencil: Stencil, scale: float, centre: float) -> None:
        """`scale` is in lattice spacings, and `centre` is the weight that distance zero would have."""
        self._sides = [side for side in stencil.shape if side > 1] or [1]
        self._centre = centre
        self._bands = [
            _axis_bands(side, scale, stencil.periodic, 1.0 if axis else centre) for axis, side in enumerate(self._sides)
        ]
        additions = sum(int(np.diff(band.starts).max()) // 4 + 4 for bands in self._bands for band in bands)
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
            width = size / side if axis == len(sides) - 1 else math.prod(sides[axis + 1 :])
            cost += size * (entries * (0.035 + 3 / width) + (axis == len(sides) - 1))
            size *= min(1.0, 1 / (_SPACING * scale) + 14 / side) if coarse else 1
        return cost

    def estimate(self, source: Floats, out: Floats) -> float:
        shape = (1, self._sides[0], -1)
        self._along(0, source.reshape(shape), out.reshape(shape), self._centre)
        return self._error

    def _along(self, axis: int, source: Floats, out: Floats, own_weight: float = 0.0) -> None:
        """Sum along the middle axis of `source` and, while it is coarse, along those after it."""
        *down, up = self._bands[axis]
        middle = source
        for band in down:
            middle = np.empty((len(source), len(band.starts) - 1, source.shape[2]), np.float32)
            self._apply(band, source, middle, source, 0.0)
        if axis + 2 == len(self._sides):
            turned = _transposed(middle.reshape(-1, self._sides[-1]))[None]
            summed = np.empty_like(turned)
            self._along(axis + 1, turned, summed)
            middle = _transposed(summed[0]).reshape(middle.shape)
        elif axis + 2 < len(self._sides):
            deeper, middle = middle.reshape(-1, *self._sides[1:]), np.empty_like(middle)
            self._along(axis + 1, deeper, middle.reshape(deeper.shape))
        self._apply(up, middle, out, source, own_weight)

    @staticmethod
    def _apply(band: Band, source: Floats, out: Floats, own: Floats, own_weight: float) -> None:
        cost = 0.05 * len(band.values) * out.shape[0] * out.shape[2]
        threads.split(
            lambda first, last: _multiply(band, source, out, own, own_weight, first, last), out.shape[1], cost
        )
