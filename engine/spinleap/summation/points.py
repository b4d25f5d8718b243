"""Weights on points."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree, distance

from spinleap.core.arrays import Doubles
from spinleap.kernels import Kernel
from spinleap.sites import Points
from spinleap.summation.cloud import Cloud, Profile
from spinleap.summation.distances import rows_in_reach
from spinleap.summation.drawing.points import point_samplers
from spinleap.summation.drawing.sampler import Samplers
from spinleap.summation.increments import Increments
from spinleap.summation.neighbours import NeighbourWeights
from spinleap.summation.point_reach import PointReach, point_reach, tile_points
from spinleap.summation.point_sums import BoundedSum, PointSums
from spinleap.summation.rows import Rows, both_ways
from spinleap.summation.stored_pulls import StoredPulls, StoredSum
from spinleap.summation.weights import PRECISE, ROUNDING, TOLERANCE, FastSum, Shells, Tiling, Weights

_SAMPLE = 200
_FEW_POINTS, _FEW_NEIGHBOURS, _MOST_LISTED = 400, 60, 10_000_000


def point_weights(points: Points, kernel: Kernel, normalise: bool, receive: Doubles, send: Doubles) -> Weights:
    """Weights that are listed one by one if each point has few in reach, and else computed when needed."""
    places = np.pad(points.xy.T, ((0, 3 - points.xy.shape[1]), (0, 0))).copy()
    cloud = Cloud(places, receive.copy(), send.copy(), Profile.of(kernel))
    sums = PointSums(cloud, kernel, points.xy.shape[1])
    if points.size <= _FEW_POINTS:
        incoming, outgoing, reach = rows_in_reach(distance.cdist(points.xy, points.xy), kernel, receive, send)
    else:
        tree = KDTree(points.xy, balanced_tree=False, compact_nodes=False)
        sample = points.xy[np.random.default_rng(0).permutation(points.size)[:_SAMPLE]]
        reach = min(kernel.reach(tree.query(sample, k=2)[0][:, 1].min()), 1e150)
        neighbours = tree.query_ball_point(sample, reach, return_length=True).mean()
        if neighbours > min(_FEW_NEIGHBOURS, _MOST_LISTED / points.size):
            return PointWeights(points, kernel, normalise, cloud, sums, reach)
        incoming, outgoing = both_ways(_pairs_in_reach(tree, kernel, reach, receive, send))
    return ListedPointWeights(incoming, outgoing, normalise, cloud, sums, float(kernel(reach * (1 + 1e-9))))


def _pairs_in_reach(tree: KDTree, kernel: Kernel, reach: float, receive: Doubles, send: Doubles) -> sparse.csr_array:
    i, j = tree.query_pairs(reach, output_type="ndarray").astype(np.int32).T
    values = kernel(np.linalg.norm(tree.data[i] - tree.data[j], axis=1))
    i, j, values = np.append(i, j), np.append(j, i), np.tile(values, 2)
    return sparse.csr_array((receive[i] * values * send[j], (i, j)), shape=(tree.n, tree.n))


class ListedPointWeights(NeighbourWeights):
    """The lists are exact and quickest, so the other sums are used only when asked for by name."""

    def __init__(
        self, incoming: Rows, outgoing: Rows, normalise: bool, cloud: Cloud, sums: PointSums, unlisted: float
    ) -> None:
        super().__init__(incoming, outgoing, normalise)
        cloud.receive[:] *= self.factor
        self._sums, self._largest_unlisted = sums, unlisted * float(cloud.receive.max() * cloud.send.max())

    def _fast_sum(self, summation: str, tolerance: float) -> FastSum:
        if summation in ("auto", "direct"):
            return super()._fast_sum(summation, tolerance)
        return BoundedSum(self._sums, summation, tolerance)

    def _sum(self, source: Doubles, summation: str, tolerance: float) -> Doubles:
        if summation in ("auto", "direct"):
            potential = super()._sum(source, summation, tolerance)
            # The weights left off the lists matter only if nothing else reaches anyone.
            if self._largest_unlisted * source.sum() <= tolerance * potential.max():
                return potential
        return self._sums.within(source, summation, tolerance)


class PointWeights(Weights):
    """Everything but the sums is made when first used, since on many points it takes a while."""

    sums_exactly = False
    _stored_sum: StoredSum | None = None

    def __init__(
        self, points: Points, kernel: Kernel, normalise: bool, cloud: Cloud, sums: PointSums, reach: float
    ) -> None:
        super().__init__()
        self.size, self._area = points.size, points.area
        self._kernel, self._cloud, self._sums, self._farthest = kernel, cloud, sums, reach
        if normalise:
            # The largest row sum is among those whose ceilings are highest; those few are summed directly.
            highest = np.argsort(self.ceilings)[-100:]
            if (largest := float(sums.at(highest, np.ones(self.size)).max())) > 1e-290:
                cloud.receive[:] /= largest
                self.ceilings[:] /= largest

    @cached_property
    def ceilings(self) -> Doubles:
        row_sums, error = self._sums.bounded(np.ones(self.size), "auto", TOLERANCE)
        return row_sums + error

    @cached_property
    def row_sums(self) -> Doubles:  # type: ignore[override]
        return self._sums.within(np.ones(self.size), "auto", PRECISE)

    @cached_property
    def tiling(self) -> Tiling:  # type: ignore[override]
        cloud = self._cloud
        return tile_points(
            cloud.places, self._area, self._typical_sum / float(cloud.receive.mean() * cloud.send.mean())
        )

    @cached_property
    def _typical_sum(self) -> float:
        """From direct sums alone, because the tiles fix a seed's path and must not depend on the summation."""
        return float(
            self._sums.at(np.random.default_rng(0).permutation(self.size)[:_SAMPLE], np.ones(self.size)).mean()
        )

    @cached_property
    def _surroundings(self) -> tuple[PointReach, Shells]:
        cloud, farthest = self._cloud, self._farthest
        # The first shell leaves out only weights that could not together outweigh a typical row.
        first = np.clip(self._typical_sum / (self.size * cloud.receive.max() * cloud.send.max()), 1e-12, 0.1)
        levels = first / np.array([1, 30, 1000, np.inf])
        radii = np.array([*(min(self._kernel.distance_at(level), farthest) for level in levels[:-1]), farthest])
        return point_reach(cloud, self.tiling, radii, np.where(radii < farthest, levels, 0))

    @property
    def reach(self) -> PointReach:  # type: ignore[override]
        return self._surroundings[0]

    @property
    def shells(self) -> Shells:  # type: ignore[override]
        return self._surroundings[1]

    @cached_property
    def samplers(self) -> Samplers:
        return point_samplers(self._cloud, self._farthest)

    @cached_property
    def increments(self) -> Increments:
        """Once they are made, they are also the quickest way to sum."""
        reach = min(self._kernel.distance_at(1e-7), self._farthest)
        if not 1e-20 < self.largest_row_sum < 1e20 or not (
            pulls := StoredPulls.of(self._cloud, self.tiling.members, reach)
        ):
            return Increments()
        left_out = self.ceilings - pulls.summed(np.ones(self.size, np.float32))
        error = float(left_out.max()) + ROUNDING * self.largest_row_sum
        self._stored_sum = StoredSum(pulls, error, 20_000 + 0.25 * len(pulls.weights))
        return Increments(pulls=pulls, cost=0.4 * len(pulls.weights) / self.size, error=error)

    def fast_sum(self, summation: str, tolerance: float) -> FastSum:
        return (summation == "auto" and self._stored_sum) or super().fast_sum(summation, tolerance)

    def _fast_sum(self, summation: str, tolerance: float) -> FastSum:
        return BoundedSum(self._sums, summation, tolerance)

    def _sum(self, source: Doubles, summation: str, tolerance: float) -> Doubles:
        return self._sums.within(source, summation, tolerance)

    def listed(self, most: float) -> sparse.csr_array | None:
        places, receive, send, _ = self._cloud
        tree, sample = KDTree(places.T), places.T[np.random.default_rng(0).permutation(self.size)[:_SAMPLE]]
        if self.size * tree.query_ball_point(sample, self._farthest, return_length=True).mean() > most:
            return None
        return _pairs_in_reach(tree, self._kernel, self._farthest, receive, send)

    def potential_at(self, site: int, source: np.ndarray) -> float:
        return float(self._sums.at(np.array([site]), source)[0])

    @cached_property
    def square_sums(self) -> Doubles:
        places, receive, send, _ = self._cloud
        kernel = self._kernel.squared()
        sums = self._sums.on(Cloud(places, receive**2, send**2, Profile.of(kernel)), kernel)
        return sums.within(np.ones(self.size), "auto", TOLERANCE)

    def column_sums(self, factors: Doubles) -> Doubles:
        cloud = self._cloud
        sums = self._sums.on(cloud._replace(receive=cloud.send, send=cloud.receive), self._kernel)
        return sums.within(factors, "auto", TOLERANCE)
