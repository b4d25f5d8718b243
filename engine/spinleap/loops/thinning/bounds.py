"""Bounds on the rates in each tile, which say how far its proposals must be drawn.

The invariant: since the last sum, no tile's drift in either direction has passed its allowance, so its headroom is
never negative. Within the allowances each rate lies between its cell's `least` and `greatest`, and every proposal of
the slab with a mark below `greatest` has been drawn, if the tile has a site that could take it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Floats, Indices
from spinleap.core.jit import Record, inlined, record
from spinleap.loops.running import Running, around, drift, note_flip
from spinleap.loops.thinning.proposals import Proposals, draw_late
from spinleap.models import Model
from spinleap.models.law import DOWN, UP, Law, rate_range
from spinleap.summation.weights import Reach

_CELL = record(least=np.float64, greatest=np.float64, able=np.int64)  # the sites in the state that it leaves
_TOTALS = record(
    far=np.float64,  # what flips outside the first shell may add to any drift
    far_budget=np.float64,  # how many flips that allows for
    flips=np.int64, outgrown=np.bool_,  # in the commoner direction; and whether they forced the last sum
    awake=np.int64,
)  # fmt: skip


class Bounds(NamedTuple):
    running: Running  # with one row
    ranges: Floats  # each tile's lowest and highest potential at the last sum
    cells: NDArray[Any]
    totals: Record
    awake: Indices  # the tiles where anything may be proposed
    is_awake: NDArray[np.bool_]

    @classmethod
    def of(cls, model: Model) -> "Bounds":
        tiles = len(model.weights.tiling.starts) - 1
        return cls(
            Running.of(model, 1, needs_drift=True), np.empty((2, tiles), np.float32), np.zeros(2 * tiles, _CELL),
            np.zeros(1, _TOTALS)[0], np.empty(tiles, np.int32), np.zeros(tiles, np.bool_),
        )  # fmt: skip


@inlined
def cover(bounds: Bounds, law: Law, proposals: Proposals, tile: int, now: float) -> None:
    """Restore the invariant for one tile, after its allowances or its sites have changed."""
    running, limits, totals = bounds.running, bounds.running.limits, bounds.totals
    low, high = around(
        bounds.ranges[0, tile] - running.allowance[0, DOWN, tile],
        bounds.ranges[1, tile] + running.allowance[0, UP, tile],
        running.rows[0].error + running.rows[0].source_error + totals.far,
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
def start_afresh(bounds: Bounds, law: Law, proposals: Proposals, now: float) -> None:
    """Begin again from a new sum, and expect the flips to go on as they have."""
    running, totals, shells = bounds.running, bounds.totals, bounds.running.shells
    totals.far_budget = max(totals.flips * (3 if totals.outgrown else 1.5), len(law.traits) / 100) + 64
    far = math.inf if running.increments.error < math.inf else shells.far_weight[0] * totals.far_budget
    totals.far = min(far, shells.far_mass[0])
    if totals.far == shells.far_mass[0]:
        totals.far_budget = math.inf
    totals.flips, totals.outgrown, totals.awake = 0, False, 0
    for tile in range(len(bounds.awake)):
        for direction in range(2):
            reached = drift(running, 0, tile, direction)
            allowance = _allowance(running, tile, reached) if reached else 0.0
            running.allowance[0, direction, tile] = running.headroom[0, direction, tile] = allowance
        bounds.is_awake[tile] = False
        cover(bounds, law, proposals, tile, now)


@inlined
def _allowance(running: Running, tile: int, drift: float) -> float:
    return float(1.3 * drift + 0.02 * running.limits.greatest_potential[tile])


@inlined
def follow(bounds: Bounds, law: Law, reach: Reach, proposals: Proposals, site: int, cell: int, now: float) -> None:
    """Let the rest of the sites feel a flip."""
    running, totals, direction, own = bounds.running, bounds.totals, cell & 1, bounds.running.rows[0]
    note_flip(running, reach, 0, site, cell >> 1, direction)
    totals.flips = max(own.ups, own.downs)
    totals.outgrown = own.is_full = own.is_full or totals.flips >= totals.far_budget
    for turn in range(1 + running.signed):
        way = direction ^ turn
        for index in range(reach.spread(site, running.headroom[0, way], running.near_tiles)):
            tile: Any = np.int64(running.near_tiles[index])  # as elsewhere, so that `cover` is compiled once
            reached = drift(running, 0, tile, way)
            running.allowance[0, way, tile] = allowance = _allowance(running, tile, reached)
            running.headroom[0, way, tile] = allowance - reached
            cover(bounds, law, proposals, tile, now)
