"""Potentials that were summed some flips ago, and ever narrower bounds on what they are now.

The invariant: a row's `source` is its state, and every flip since `stored` was summed is in the increments, if the
weights have any; or else in the lists and the drifts, unless a direct sum is so quick that neither is kept.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Floats, Indices, int64
from spinleap.core.jit import inlined, record
from spinleap.core.prefetch import prefetch
from spinleap.loops.potentials import SETTLED, Potentials
from spinleap.models import Model
from spinleap.models.law import DOWN, UP, Law, rate_range
from spinleap.models.model import Limits
from spinleap.summation.gaussian_grids import add_to_grids, read_grids
from spinleap.summation.increments import CHEAP, Increments
from spinleap.summation.patch import add_patch, place_of
from spinleap.summation.rooms import aligned
from spinleap.summation.rows import NO_ROWS, Rows
from spinleap.summation.stored_pulls import add_stored_pull
from spinleap.summation.weights import ROUNDING, Reach, Shells

_ROW = record(
    error=np.float64, source_error=np.float64,  # as in `Potentials`
    ups=np.int64, downs=np.int64,  # flips since the last sum
    waste=np.float64,  # nanoseconds that a new sum would have saved
    is_full=np.bool_,  # a list has no more room, so there must be a new sum
    precise_site=np.int64, precise=np.float64,  # the last site whose potential Python was asked for; and that
)  # fmt: skip
INSTANT = 40  # nanoseconds; a direct sum this quick is not worth avoiding


class Running(NamedTuple):
    """Each array has a row for each of some states. A cell is twice a tile, plus a direction."""

    rows: NDArray[Any]
    source: Floats
    stored: Floats
    increments: Increments
    nodes: Doubles  # of the increments' grids, or by the ranks of their stored pulls
    lists: Indices  # by cell, its flips, coded; with no room at all if they are not kept
    lengths: Indices
    # By direction and tile. The first less the second is the drift: the most that nearby flips have moved a potential.
    allowance: Doubles
    headroom: Doubles
    has_drift: bool
    signed: bool  # if so, a flip may move a potential either way
    shells: Shells
    limits: Limits
    patience: float  # how much waste is worth a new sum
    links: Rows  # if the weights are listed
    near_tiles: Indices  # scratch
    near_weights: Doubles

    @classmethod
    def of(cls, model: Model, count: int, needs_drift: bool = False) -> "Running":
        """Drifts settle most of thinning's marks, so only the quickest increments pay there."""
        weights, size = model.weights, model.sites.size
        tiles, largest = len(weights.tiling.starts) - 1, int(weights.tiling.sizes().max())
        increments = weights.increments if weights.sums_exactly or not needs_drift else Increments()
        if increments.cost > (300 if needs_drift else 1500 + 3 * len(increments.pulls.ranks)):
            increments = Increments()
        has_lists = weights.reach.direct_cost >= CHEAP and largest > 1 and increments.error == math.inf
        has_drift, room = has_lists or needs_drift, (largest // 2 + 8) * has_lists
        source, stored = aligned((2, count, -(-size // 16) * 16))
        allowance, headroom = np.zeros((2, count, 2, tiles * has_drift))
        return cls(
            np.zeros(count, _ROW), source, stored,
            increments, np.zeros((count, increments.grids.size + len(increments.pulls.ranks))),
            np.empty((count, 2 * tiles, room), np.int32), np.zeros((count, 2 * tiles * has_lists), np.int32),
            allowance, headroom, has_drift, weights.signed, weights.shells, model.limits,
            (model.fast_sum.cost + 0.3 * size + 60 * tiles * needs_drift + 30_000) / 2,
            getattr(weights.reach, "incoming", NO_ROWS), np.empty(tiles, np.int32), np.empty(tiles),
        )  # fmt: skip

    @property
    def flips_worth_a_sum(self) -> int:
        """At the end of a step with more flips than this, summing anew is quicker than noting each."""
        return int(min(self.patience / 50, self.source.shape[1])) + 1

    def hold(self, row: int, potentials: Potentials) -> None:
        """Have some potentials be summed into a row."""
        size = potentials.model.sites.size
        potentials.source, potentials.values = self.source[row, :size], self.stored[row, :size]

    def note_sum(self, row: int, potentials: Potentials) -> None:
        """Forget the flips so far, but for the drifts, from which thinning sets its next allowances."""
        own = self.rows[row]
        if own["ups"] + own["downs"]:
            self.nodes[row], self.lengths[row] = 0, 0
        self.rows[row] = potentials.error, potentials.source_error, 0, 0, 0.0, False, -1, 0.0


@inlined
def wants_sum(running: Running, row: int) -> bool:
    own = running.rows[np.uint64(row)]
    return bool(own.is_full or own.waste > running.patience)


@inlined
def note_flip(running: Running, reach: Reach, row: int, site: int, tile: int, direction: int) -> None:
    """The caller adds it to the drifts."""
    u, increments = np.uint64, running.increments
    own, sign = running.rows[u(row)], 2 * direction - 1
    running.source[u(row), u(site)] = direction
    own.ups, own.downs = own.ups + direction, own.downs + 1 - direction
    if len(increments.patch.weights):
        down, across = place_of(increments.patch, site)
        add_patch(increments.patch, down, across, sign, running.stored[u(row)])
        add_to_grids(increments.grids, down, across, sign, running.nodes[u(row)])
    elif len(increments.pulls.ranks):
        add_stored_pull(increments.pulls, int64(site), np.float64(sign), running.nodes[u(row)])
    elif running.lists.shape[2]:
        cell, room = u(2 * tile + direction), running.lists.shape[2]
        length = running.lengths[u(row), cell]
        if length < room:
            running.lists[u(row), cell, u(length)], running.lengths[u(row), cell] = reach.code(site), length + 1
        own.is_full |= length + 1 >= room


@inlined
def drift(running: Running, row: int, tile: int, direction: int) -> float:
    at = np.uint64(row), np.uint64(direction), np.uint64(tile)
    return float(running.allowance[at] - running.headroom[at])


@inlined
def around(low: float, high: float, error: float, ceiling: float) -> tuple[float, float]:
    """Widen an interval of stored potentials by their error, within what a potential can be."""
    slack = error + ROUNDING * abs(high)
    return min(max(low - slack, 0.0), ceiling), min(max(high + slack, 0.0), ceiling)


@inlined
def prefetch_potential(running: Running, site: int, asked: int) -> None:
    """For the first row, begin to fetch what an event at a site reads first; `asked` is 0 if it needs no potential."""
    if len(running.links.starts):
        prefetch(running.links.starts, asked)
        prefetch(running.links.each, asked)
    else:
        prefetch(running.stored, site)


@inlined
def prefetch_links(running: Running, site: int) -> None:
    prefetch(running.links.columns, running.links.starts[np.uint64(site)])
    prefetch(running.links.columns, running.links.starts[np.uint64(site + 1)] - 1)


@inlined
def _incremented(running: Running, row: int, site: int) -> tuple[float, float]:
    u, increments, own = np.uint64, running.increments, running.rows[np.uint64(row)]
    potential, has_moved = np.float64(running.stored[u(row), u(site)]), own.ups + own.downs > 0
    if has_moved and increments.grids.size:
        down, across = place_of(increments.patch, site)
        potential += read_grids(increments.grids, down, across, running.nodes[u(row)])
    elif len(increments.pulls.ranks):
        potential += running.nodes[u(row), u(increments.pulls.ranks[u(site)])]
    return potential, own.error + own.source_error + (increments.error if has_moved else 0.0)


@inlined
def estimate(running: Running, reach: Reach, row: int, site: int) -> tuple[float, float]:
    """A state's potential at a site, and its error; which is infinite if that takes more than one stage."""
    if running.increments.error < math.inf:
        potential, error = _incremented(running, row, site)
        return potential, error + ROUNDING * abs(potential)
    if running.has_drift:
        return 0.0, math.inf
    return reach.direct(site, running.source[np.uint64(row)]), 0.0


@inlined
def narrow_rate(
    running: Running, law: Law, reach: Reach, row: int, site: int, tile: int, transition: int, stage: int
) -> tuple[float, float, int]:
    """The least and greatest that a rate can be, and the next stage, which is closer and dearer. They begin at 0.

    After the direct sum, only the `precise` potential is left. Until Python has supplied it, the bounds are NaN.
    """
    u, limits, increments, shells = np.uint64, running.limits, running.increments, running.shells
    own = running.rows[u(row)]
    stored: Any = np.float64(running.stored[u(row), u(site)])
    error, ceiling = own.error + own.source_error, limits.greatest_potential[u(tile)]
    has_moved, direct_stage = own.ups + own.downs > 0, len(shells.close) + 1
    if stage == 0 and increments.error < math.inf:
        stored, error = _incremented(running, row, site)
        low, high = around(stored, stored, error, ceiling)
        stage = direct_stage
    elif stage == 0 and reach.direct_cost > INSTANT and (running.has_drift or not has_moved):
        fall = rise = 0.0
        if has_moved:
            fall = drift(running, row, tile, DOWN) + min(shells.far_weight[0] * own.downs, shells.far_mass[0])
            rise = drift(running, row, tile, UP) + min(shells.far_weight[0] * own.ups, shells.far_mass[0])
        low, high = around(stored - fall, stored + rise, error, ceiling)
        stage = 1 if has_moved and running.lists.shape[2] else direct_stage
    elif 0 < stage < direct_stage:
        fall, rise = _change_in_shell(running, reach, row, site, stage - 1)
        low, high = around(stored + fall, stored + rise, error, ceiling)
        stage += 1
    elif stage <= direct_stage:
        direct = reach.direct(site, running.source[u(row)])
        low, high, stage = max(direct - own.source_error, 0.0), direct + own.source_error, direct_stage + 1
        own.waste += reach.direct_cost if reach.direct_cost > INSTANT and increments.error == math.inf else 0
    elif own.precise_site != site:
        own.precise_site = site
        return math.nan, math.nan, stage
    else:
        low = high = own.precise
    trait = limits.least_trait[u(tile)]
    trait = trait if trait == limits.greatest_trait[u(tile)] else law.traits[u(site)]
    least, greatest = rate_range(law, low, high, trait, transition)
    if stage > direct_stage and greatest - least <= SETTLED * least:
        least = greatest = (least + greatest) / 2
    return least, greatest, stage


@inlined
def _change_in_shell(running: Running, reach: Reach, row: int, site: int, shell: int) -> tuple[float, float]:
    """Bounds on how far one potential has moved since the last sum.

    The closest flips are added up one by one; the rest count as if at the nearest point of their tile.
    """
    own, lists, lengths, shells = running.rows[row], running.lists[row], running.lengths[row], running.shells
    count = reach.nearby(site, shell, running.near_tiles, running.near_weights)
    moved = rise = fall = 0.0
    ups, downs, work = own.ups, own.downs, 100 + 6 * count
    for index in range(count):
        cell, weight = np.uint32(2 * running.near_tiles[index]), running.near_weights[index]
        fell, rose = lengths[cell], lengths[cell + np.uint32(1)]
        ups, downs = ups - rose, downs - fell
        if weight > shells.close[shell]:
            if rose:
                moved += reach.pull(site, lists[cell + 1, :rose])
            if fell:
                moved -= reach.pull(site, lists[cell, :fell])
            work += 30 + 2 * (rose + fell)
        else:
            rise, fall = rise + weight * rose, fall + weight * fell
    own.waste += work
    far_weight, far_mass = shells.far_weight[shell], shells.far_mass[shell]
    return moved - fall - min(far_weight * downs, far_mass), moved + rise + min(far_weight * ups, far_mass)
