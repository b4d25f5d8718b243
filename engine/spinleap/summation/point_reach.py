"""The weights around one point, for compiled loops."""

from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Floats, Indices
from spinleap.core.jit import expanded, inlined
from spinleap.summation.cloud import Cloud, halves, kernel_between, weight_at
from spinleap.summation.weights import Shells, Tiling

_MOST_TILES = 2048


@expanded
def _members(reach: "PointReach", tile: int) -> Indices:
    return reach.tiling.members[reach.tiling.starts[tile] : reach.tiling.starts[tile + 1]]


@expanded
def _tiles_in(reach: "PointReach", site: int, shell: int) -> Indices:
    tile = reach.tile_of[site]
    return reach.by_distance[tile, : reach.in_shell[shell, tile]]


@inlined
def _kernel_to(reach: "PointReach", site: int, tile: int) -> float:
    """The kernel at the nearest point of a tile's box."""
    squared = 0.0
    for axis in range(3):
        at = reach.cloud.places[axis, site]
        squared += max(reach.boxes[tile, axis] - at, at - reach.boxes[tile, 3 + axis], 0.0) ** 2
    return weight_at(reach.cloud.profile, squared)


class PointReach(NamedTuple):
    """See `Reach`."""

    cloud: Cloud
    tiling: Tiling
    tile_of: Indices
    boxes: Doubles  # for each tile: its lowest corner, its highest, and its largest receive and send
    by_distance: Indices  # for each tile: all tiles, nearest first
    in_shell: Indices  # for each shell and tile: how many of those are in it
    direct_cost: float

    def direct(self, site: int, source: Floats) -> float:
        total = 0.0
        for tile in _tiles_in(self, site, len(self.in_shell) - 1):
            for other in _members(self, tile):
                if source[other] and other != site:
                    total += kernel_between(self.cloud, site, other) * self.cloud.send[other] * source[other]
        return float(total * self.cloud.receive[site])

    def add_pull(self, site: int, sign: float, potential: Doubles) -> None:
        charge = sign * self.cloud.send[site]
        for tile in _tiles_in(self, site, len(self.in_shell) - 1):
            for other in _members(self, tile):
                if other != site:
                    potential[other] += self.cloud.receive[other] * kernel_between(self.cloud, site, other) * charge

    def spread(self, site: int, headroom: Doubles, overdrawn: Indices) -> int:
        count = 0
        for tile in _tiles_in(self, site, 0):
            headroom[tile] -= self.boxes[tile, 6] * _kernel_to(self, site, tile) * self.cloud.send[site]
            if headroom[tile] < 0:
                overdrawn[count] = tile
                count += 1
        return count

    def nearby(self, site: int, shell: int, tiles: Indices, weights: Doubles) -> int:
        near = _tiles_in(self, site, shell)
        for index, tile in enumerate(near):
            tiles[index] = tile
            weights[index] = self.cloud.receive[site] * _kernel_to(self, site, tile) * self.boxes[tile, 7]
        return len(near)

    def code(self, site: int) -> int:
        return site

    def pull(self, site: int, codes: Indices) -> float:
        total = 0.0
        for other in codes:
            if other != site:
                total += kernel_between(self.cloud, site, other) * self.cloud.send[other]
        return float(total * self.cloud.receive[site])


def tile_points(places: Doubles, area: Doubles, neighbours: float) -> Tiling:
    """Tiles of points that are close together and of like area, and so have like rates."""
    size = len(area)
    most = int(max(min(neighbours / 2, size / 16), 32, 2 * size / _MOST_TILES))
    classes = np.log2(area / area.min()).astype(np.int64) // 3
    groups = [
        group
        for kind in np.unique(classes)
        for group in halves(places, np.flatnonzero(classes == kind).astype(np.int32), most)
    ]
    return Tiling(np.concatenate(groups), np.cumsum([0, *map(len, groups)], dtype=np.int32))


def point_reach(cloud: Cloud, tiling: Tiling, radii: Doubles, levels: Doubles) -> tuple[PointReach, Shells]:
    """`radii` are those of the shells, and `levels` the kernel's largest values beyond them."""
    members, starts = tiling.members, tiling.starts[:-1]
    low = np.minimum.reduceat(cloud.places[:, members], starts, axis=1)
    high = np.maximum.reduceat(np.vstack([cloud.places, cloud.receive, cloud.send])[:, members], starts, axis=1)
    gaps = np.sqrt(
        sum(
            np.maximum(np.maximum(lo[:, None] - hi, lo - hi[:, None]), 0) ** 2
            for lo, hi in zip(low, high[:3], strict=True)
        )
    )
    in_shell = np.array([(gaps <= radius).sum(axis=1) for radius in radii], np.int32)
    reach = PointReach(
        cloud, tiling, tiling.tile_of(), np.vstack([low, high]).T.copy(), np.argsort(gaps, axis=1).astype(np.int32),
        in_shell, 8.0 * len(members) * float(in_shell[-1].mean()) / len(starts),
    )  # fmt: skip
    complete = (in_shell == len(starts)).all(axis=1)
    far_weight = np.where(complete, 0, levels * cloud.receive.max() * cloud.send.max())
    close = cloud.receive.mean() * cloud.send.mean() / 4 / 16.0 ** np.arange(len(radii))
    close[-1] = 0
    return reach, Shells(far_weight, np.where(far_weight > 0, np.inf, 0), close)
