"""The weights around one lattice site, for compiled loops."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Floats, Indices
from spinleap.core.jit import inlined, vectorised
from spinleap.summation.lattice_tiles import Splash
from spinleap.summation.stencil import Triple


@inlined
def _cell(reach: "LatticeReach", site: int) -> int:
    return int(reach.cells[np.uint32(site)]) if len(reach.cells) else int(site)


@inlined
def _place(reach: "LatticeReach", site: int) -> tuple[Any, Any, Any]:
    cell = _cell(reach, site)
    row = np.uint32(cell) // np.uint32(reach.shape[2])
    plane = row // np.uint32(reach.shape[1]) if reach.shape[0] > 1 else np.uint32(0)
    return (
        np.int64(plane),
        np.int64(row) - np.int64(plane) * reach.shape[1],
        cell - np.int64(row) * reach.shape[2],
    )


@inlined
def _offsets(reach: "LatticeReach", axis: int, place: int) -> tuple[int, int]:
    """The range of offsets along an axis that lead to distinct sites in reach."""
    side, radius = reach.shape[axis], reach.radii[axis]
    if reach.periodic:
        return -radius, min(radius + 1, side - radius)
    return -min(radius, place), min(radius + 1, side - place)


@inlined
def _wrap(place: int, side: int) -> int:
    return place + side if place < 0 else place - side if place >= side else place


@vectorised
def _dot(weights: Doubles, source: NDArray[Any]) -> float:
    total = 0.0
    for index in range(len(weights)):
        total += weights[index] * source[index]
    return total


@vectorised
def _dot_at(weights: Doubles, cells: Indices, first: int, source: NDArray[Any]) -> float:
    """As `_dot`, where `weights` go by cell from the cell `first`, and `source` has only the given cells."""
    total = 0.0
    for index in range(len(cells)):
        total += weights[np.uint32(cells[index] - first)] * source[index]
    return total


@inlined
def _sweep_run(reach: "LatticeReach", weights: Doubles, cell: int, values: NDArray[Any], add: float) -> float:
    """As `_sweep`, for the cells in a row from one on, which have these weights."""
    first, last = cell, cell + len(weights)
    if len(reach.cells):
        first, last = reach.sites_before[np.uint64(first)], reach.sites_before[np.uint64(last)]
    run = values[first:last]
    if len(run) == len(weights):
        if not add:
            return _dot(weights, run)
        for index in range(len(run)):
            run[index] += add * weights[index]
    elif add:
        for index in range(len(run)):
            run[index] += add * weights[np.uint32(reach.cells[np.uint64(first + index)] - cell)]
    elif len(run):
        return _dot_at(weights, reach.cells[first:last], cell, run)
    return 0.0


@inlined
def _sweep(reach: "LatticeReach", site: int, values: NDArray[Any], add: float) -> float:
    """Go through the window of a site: add `add` times the weights to `values`, or if it is 0 sum them."""
    a, b, c = _place(reach, site)
    _, rows, side = reach.shape
    (a0, a1), (b0, b1), (c0, c1) = _offsets(reach, 0, a), _offsets(reach, 1, b), _offsets(reach, 2, c)
    total = 0.0
    for da in range(a0, a1):
        for db in range(b0, b1):
            row = (_wrap(a + da, reach.shape[0]) * rows + _wrap(b + db, rows)) * side
            dc = c0
            while dc < c1:  # twice round if the row wraps
                start = _wrap(c + dc, side)
                length = min(c1 - dc, side - start)
                weights = reach.table[abs(da), abs(db), reach.radii[2] + dc : reach.radii[2] + dc + length]
                total += _sweep_run(reach, weights, row + start, values, add)
                dc += length
    return total


@inlined
def _tile_span(reach: "LatticeReach", axis: int, place: int, radius: int) -> tuple[int, int]:
    """The first tile along an axis that is within a radius, and how many are."""
    side, shift, tiles = reach.shape[axis], reach.tile_shift, reach.tiles[axis]
    if not reach.periodic:
        first = max(place - radius, 0) >> shift
        return first, (min(place + radius, side - 1) >> shift) - first + 1
    if 2 * radius + (1 << shift) >= side:
        return 0, tiles
    first = _wrap(place - radius, side) >> shift
    return first, _wrap((_wrap(place + radius, side) >> shift) - first, tiles) + 1


@inlined
def _gap(reach: "LatticeReach", axis: int, place: int, tile: int) -> int:
    """The distance along an axis to the nearest site of a tile, as an index into the table."""
    side, low = reach.shape[axis], tile << reach.tile_shift
    high = min(low + (1 << reach.tile_shift), side) - 1
    gap = max(low - place, place - high, 0)
    if reach.periodic:
        gap = min(gap, side - gap - (high - low))
    return min(gap, reach.radii[axis] + 1)


@inlined
def _apart(offset: Any, around: Any, beyond: Any) -> Any:
    distance = np.int32(abs(np.int32(offset)))
    return min(distance, np.int32(around - distance), beyond)


@vectorised
def _pull(
    table: Doubles, codes: Indices, place: Triple, shifts: tuple[int, int], around: Triple, radii: Triple
) -> float:
    # All in int32, so that a vector holds twice as many.
    i32, u32 = np.int32, np.uint32
    high, low, total = i32(shifts[0]), i32(shifts[1]), 0.0
    rows, columns = i32(table.shape[1]), i32(table.shape[2])
    first = table[0, 0, radii[2] :]
    for index in range(len(codes)):
        code = codes[index]
        da = _apart(i32(code >> high) - i32(place[0]), i32(around[0]), i32(radii[0] + 1))
        db = _apart(i32((code & i32((1 << high) - 1)) >> low) - i32(place[1]), i32(around[1]), i32(radii[1] + 1))
        dc = _apart(i32(code & i32((1 << low) - 1)) - i32(place[2]), i32(around[2]), i32(radii[2] + 1))
        total += first[u32(i32(i32(da * rows + db) * columns) + dc)]  # runs on through the whole table
    return total


class LatticeReach(NamedTuple):
    """See `Reach`. `table[a, b, radii[2] + c]` is the weight at offset (±a, ±b, c); one step further is 0.

    Geometry goes by cell, and by the tiles of the whole grid. With a mask, only sites and tiles that hold some are
    numbered, and three arrays go between the two; without one, they are empty.
    """

    table: Doubles
    shape: Triple
    periodic: bool
    radii: Triple
    few_offsets: Indices  # of all the neighbours, if there are few, for a site that is clear of the edges
    few_weights: Doubles
    largest_weight: float
    tile_shift: int  # a tile is 2^tile_shift sites along each axis
    tiles: Triple
    shell_radii: Indices
    splash: Splash
    code_shifts: tuple[int, int]
    direct_cost: float
    cells: Indices  # by site
    sites_before: Indices  # by cell, and one more: the number of its site, if the next entry is greater
    tile_numbers: Indices  # by tile of the grid; −1 if it has no sites

    def direct(self, site: int, source: Floats) -> float:
        if len(self.few_offsets):
            (a, b, c), (ra, rb, rc) = _place(self, site), self.radii
            if (
                min(a - ra, b - rb, c - rc) >= 0
                and min(self.shape[0] - a - ra, self.shape[1] - b - rb, self.shape[2] - c - rc) > 0
            ):
                total, cell = 0.0, _cell(self, site)
                for index in range(len(self.few_offsets)):
                    other, is_site = np.uint32(cell + self.few_offsets[index]), True
                    if len(self.cells):
                        before = self.sites_before[other]
                        is_site = self.sites_before[other + np.uint32(1)] > before
                        other = np.uint32(before * is_site)
                    total += self.few_weights[index] * (source[other] * is_site)
                return total
        return _sweep(self, site, source, 0.0)

    def add_pull(self, site: int, sign: float, potential: Doubles) -> None:
        _sweep(self, site, potential, sign)

    def spread(self, site: int, headroom: Doubles, overdrawn: Indices) -> int:
        a, b, c = _place(self, site)
        shift, firsts, starts, tiles, places, weights = self.splash
        u = np.uint64
        a, b, c = u(a >> shift), u(firsts[0] + (b >> shift)), u(firsts[1] + (c >> shift))
        count, k0, k1 = 0, u(starts[c]), u(starts[c + u(1)])
        for i in range(u(starts[a]), u(starts[a + u(1)])):
            for j in range(u(starts[b]), u(starts[b + u(1)])):
                row, place = tiles[i] + tiles[j], places[i] + places[j]
                for k in range(k0, k1):
                    tile = u(row + tiles[k])
                    if len(self.cells):
                        if self.tile_numbers[tile] < 0:
                            continue
                        tile = u(self.tile_numbers[tile])
                    left = headroom[tile] - weights[u(place + places[k])]
                    headroom[tile] = left
                    if left < 0:
                        overdrawn[count] = tile
                        count += 1
        return count

    def nearby(self, site: int, shell: int, tiles: Indices, weights: Doubles) -> int:
        a, b, c = _place(self, site)
        radius = self.shell_radii[shell]
        (a0, na), (b0, nb) = _tile_span(self, 0, a, radius), _tile_span(self, 1, b, radius)
        c0, nc = _tile_span(self, 2, c, radius)
        # The tiles and gaps along the last axis serve every row, and are kept where the last row's output will go.
        # With a mask the output may be shorter than that, so each row finds them again.
        u, count, waiting, masked = np.uint64, 0, (na * nb - 1) * nc, len(self.cells) > 0
        for k in range(0 if masked else nc):
            tc = _wrap(c0 + k, self.tiles[2])
            tiles[u(waiting + k)], weights[u(waiting + k)] = tc, _gap(self, 2, c, tc)
        for i in range(a0, a0 + na):
            ta = _wrap(i, self.tiles[0])
            ga = _gap(self, 0, a, ta)
            for j in range(b0, b0 + nb):
                tb = _wrap(j, self.tiles[1])
                gb, row = _gap(self, 1, b, tb), (ta * self.tiles[1] + tb) * self.tiles[2]
                for k in range(nc):
                    if masked:
                        tc = _wrap(c0 + k, self.tiles[2])
                        tile, gc = self.tile_numbers[u(row + tc)], _gap(self, 2, c, tc)
                        if tile < 0:
                            continue
                    else:
                        tile, gc = row + tiles[u(waiting + k)], int(weights[u(waiting + k)])
                    weight = self.table[u(ga), u(gb), u(self.radii[2] + gc)]
                    tiles[u(count)], weights[u(count)] = tile, weight if ga | gb | gc else self.largest_weight
                    count += 1
        return count

    def code(self, site: int) -> int:
        a, b, c = _place(self, site)
        return int(a << self.code_shifts[0] | b << self.code_shifts[1] | c)

    def pull(self, site: int, codes: Indices) -> float:
        around = self.shape if self.periodic else (2**30, 2**30, 2**30)
        return _pull(self.table, codes, _place(self, site), self.code_shifts, around, self.radii)
