"""Bounds on potentials that were summed some flips ago, and so on the rates.

The invariant: since the last sum, the flips nearby have raised no potential in a tile by more than its up
cell's drift, nor lowered one by more than its down cell's. A drift is the cell's `allowance` less its
`headroom`, which is never negative. Within the allowances each rate lies between its cell's `least` and
`greatest`, and every proposal of the slab with a mark below `greatest` has been drawn, if the tile has a
site that could take it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Floats, Indices
from spinleap.core.jit import Record, inlined, record
from spinleap.loops.thinning.proposals import Proposals, draw_late
from spinleap.models import Model
from spinleap.models.law import DOWN, UP, Law, rate_range
from spinleap.models.model import Limits
from spinleap.summation.patch import Patch
from spinleap.summation.weights import ROUNDING, Reach, Shells

_CELL = record(
    allowance=np.float64, least=np.float64, greatest=np.float64,
    flips=np.int32,  # listed since the last sum
    able=np.int32,  # sites in the state that this direction leaves
)  # fmt: skip
_TOTALS = record(
    error=np.float64,  # of the last sum
    far=np.float64,  # what flips outside the first shell may add to any drift
    far_budget=np.float64,  # how many flips that allows for
    ups=np.int64, downs=np.int64,
    awake=np.int64,
    full=np.bool_,  # the flips have outgrown a list or the budget, so it is time to sum again
)  # fmt: skip
CHEAP = 150  # nanoseconds; a direct sum this quick beats going through lists of flips


class Bounds(NamedTuple):
    limits: Limits
    shells: Shells
    ranges: Floats  # each tile's lowest and highest potential at the last sum
    cells: NDArray[Any]
    headroom: Doubles  # by direction and tile
    totals: Record
    flips: Indices  # by cell, coded; with no room at all if direct sums are used instead
    awake: Indices  # the tiles where anything may be proposed
    is_awake: NDArray[np.bool_]
    near_tiles: Indices  # scratch
    near_weights: Doubles
    signed: bool  # if so, a flip may move a potential either way
    patch: Patch  # if it has weights, it adds flips to the potentials as they come, and they need no lists

    @classmethod
    def of(cls, model: Model, patch: Patch) -> "Bounds":
        weights = model.weights
        tiles, largest = len(weights.tiling.starts) - 1, int(weights.tiling.sizes().max())
        room = 0 if weights.reach.direct_cost < CHEAP or largest == 1 or len(patch.weights) else largest // 2 + 8
        return cls(
            model.limits, weights.shells, np.empty((2, tiles), np.float32), np.zeros(2 * tiles, _CELL),
            np.zeros((2, tiles)), np.zeros(1, _TOTALS)[0],
            np.empty((2 * tiles, room), np.int32), np.empty(tiles, np.int32),
            np.zeros(tiles, np.bool_), np.empty(tiles, np.int32), np.empty(tiles), weights.signed, patch,
        )  # fmt: skip


@inlined
def drift(bounds: Bounds, tile: int, direction: int) -> float:
    tile, direction = np.uint32(tile), np.uint32(direction)  # type: ignore[assignment]
    return float(bounds.cells[np.uint32(2 * tile + direction)].allowance - bounds.headroom[direction, tile])


@inlined
def trait_of(law: Law, limits: Limits, site: int, tile: int) -> float:
    least = limits.least_trait[np.uint32(tile)]
    return float(least if least == limits.greatest_trait[np.uint32(tile)] else law.traits[np.uint32(site)])


@inlined
def around(low: float, high: float, error: float, ceiling: float) -> tuple[float, float]:
    """Widen an interval of stored potentials by their error, within what a potential can be."""
    slack = error + ROUNDING * abs(high)
    return min(max(low - slack, 0.0), ceiling), min(max(high + slack, 0.0), ceiling)


@inlined
def cover(bounds: Bounds, law: Law, proposals: Proposals, tile: int, now: float) -> None:
    """Restore the invariant for one tile, after its allowances or its sites have changed."""
    limits, totals = bounds.limits, bounds.totals
    low, high = around(
        bounds.ranges[0, tile] - bounds.cells[2 * tile + DOWN].allowance,
        bounds.ranges[1, tile] + bounds.cells[2 * tile + UP].allowance,
        totals.error + totals.far,
        limits.greatest_potential[tile],
    )
    for direction in range(2):
        cell = bounds.cells[2 * tile + direction]
        cell.least, cell.greatest = rate_range(law, low, high, limits.least_trait[tile], direction)
        if limits.greatest_trait[tile] != limits.least_trait[tile]:
            least, greatest = rate_range(law, low, high, limits.greatest_trait[tile], direction)
            cell.least, cell.greatest = min(cell.least, least), max(cell.greatest, greatest)
        if cell.able and cell.greatest > 0:
            draw_late(proposals, 2 * tile + direction, cell.greatest, now)
            if not bounds.is_awake[tile]:
                bounds.is_awake[tile], bounds.awake[totals.awake] = True, tile
                totals.awake += 1


@inlined
def start_afresh(bounds: Bounds, law: Law, proposals: Proposals, error: float, now: float, following: bool) -> None:
    """Begin again from a new sum. If flips will be followed, expect them to go on as they have."""
    totals, shells = bounds.totals, bounds.shells
    flips = max(totals.ups, totals.downs)
    totals.far_budget = max(flips * (3 if totals.full else 1.5), len(law.traits) / 100) + 64
    far = math.inf if len(bounds.patch.weights) else shells.far_weight[0] * totals.far_budget
    totals.far = min(far, shells.far_mass[0]) if following else 0.0
    if totals.far == shells.far_mass[0]:
        totals.far_budget = math.inf
    totals.error, totals.ups, totals.downs, totals.awake, totals.full = error, 0, 0, 0, False
    for tile in range(len(bounds.awake)):
        for direction in range(2):
            cell = bounds.cells[2 * tile + direction]
            reached = drift(bounds, tile, direction)
            cell.allowance = _allowance(bounds, tile, reached) if reached else 0.0
            bounds.headroom[direction, tile], cell.flips = cell.allowance, 0
        bounds.is_awake[tile] = False
        cover(bounds, law, proposals, tile, now)


@inlined
def _allowance(bounds: Bounds, tile: int, drift: float) -> float:
    return float(1.3 * drift + 0.02 * bounds.limits.greatest_potential[tile])


@inlined
def follow(bounds: Bounds, law: Law, reach: Reach, proposals: Proposals, site: int, cell: int, now: float) -> None:
    """Let the rest of the sites feel a flip."""
    totals, direction, own = bounds.totals, cell & 1, bounds.cells[cell]
    totals.ups += direction
    totals.downs += 1 - direction
    totals.full |= max(totals.ups, totals.downs) >= totals.far_budget
    if bounds.flips.shape[1] and own.flips < bounds.flips.shape[1]:
        bounds.flips[cell, own.flips] = reach.code(site)
        own.flips += 1
        totals.full |= own.flips == bounds.flips.shape[1]
    for turn in range(1 + bounds.signed):
        way = direction ^ turn
        for index in range(reach.spread(site, bounds.headroom[way], bounds.near_tiles)):
            tile: Any = np.int64(bounds.near_tiles[index])  # as elsewhere, so that `cover` is compiled once
            reached = drift(bounds, tile, way)
            bounds.cells[2 * tile + way].allowance = allowance = _allowance(bounds, tile, reached)
            bounds.headroom[way, tile] = allowance - reached
            cover(bounds, law, proposals, tile, now)


@inlined
def change_at(bounds: Bounds, reach: Reach, site: int, shell: int) -> tuple[float, float, int]:
    """Bounds on how far one potential has moved since the last sum, and the work that they took.

    The closest flips are added up one by one; the rest count as if at the nearest point of their tile.
    """
    count = reach.nearby(site, shell, bounds.near_tiles, bounds.near_weights)
    moved = rise = fall = 0.0
    ups, downs, work = bounds.totals.ups, bounds.totals.downs, 6 * count
    for index in range(count):
        cell, weight = np.uint32(2 * bounds.near_tiles[index]), bounds.near_weights[index]
        fell, rose = bounds.cells[cell].flips, bounds.cells[cell + np.uint32(1)].flips
        ups, downs = ups - rose, downs - fell
        if weight > bounds.shells.close[shell]:
            if rose:
                moved += reach.pull(site, bounds.flips[cell + 1, :rose])
            if fell:
                moved -= reach.pull(site, bounds.flips[cell, :fell])
            work += 30 + 2 * (rose + fell)
        else:
            rise, fall = rise + weight * rose, fall + weight * fell
    far_weight, far_mass = bounds.shells.far_weight[shell], bounds.shells.far_mass[shell]
    return (
        moved - fall - min(far_weight * downs, far_mass),
        moved + rise + min(far_weight * ups, far_mass),
        work,
    )
