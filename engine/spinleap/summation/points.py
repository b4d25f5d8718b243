"""Weights on points."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from spinleap.kernels import Kernel
from spinleap.sites import Points
from spinleap.summation.cloud import Cloud, Profile
from spinleap.summation.neighbours import NeighbourWeights
from spinleap.summation.pairs import PairSum
from spinleap.summation.point_reach import point_reach, tile_points
from spinleap.summation.weights import Doubles, FastSum, Weights

_SAMPLE = 64


def _sample(size: int) -> np.ndarray:
    return np.unique(np.linspace(0, size - 1, _SAMPLE).astype(np.int32))


def point_weights(
    points: Points, kernel: Kernel, normalise: bool, receive: Doubles, send: Doubles
) -> Weights:
    """Weights listed one by one if each point has few in reach, and else computed when needed."""
    tree = KDTree(points.xy)
    nearest = tree.query(points.xy[_sample(points.size)], k=2)[0][:, 1].min() if points.size > 1 else 0
    reach = min(kernel.reach(nearest), 1e150)
    if tree.query_ball_point(points.xy[_sample(points.size)], reach, return_length=True).mean() > 200:
        return PointWeights(points, kernel, normalise, receive, send, reach)
    i, j = tree.query_pairs(reach, output_type="ndarray").T
    values = kernel(np.linalg.norm(points.xy[i] - points.xy[j], axis=1))
    i, j, values = np.append(i, j), np.append(j, i), np.tile(values, 2)
    matrix = sparse.csr_array((receive[i] * values * send[j], (i, j)), shape=(points.size, points.size))
    return NeighbourWeights(matrix, normalise)


class PointWeights(Weights):
    def __init__(
        self, points: Points, kernel: Kernel, normalise: bool, receive: Doubles, send: Doubles, reach: float
    ) -> None:
        super().__init__()
        self.size = points.size
        places = np.zeros((3, self.size))
        places[: points.xy.shape[1]] = points.xy.T
        cloud = Cloud(places, receive.copy(), send.copy(), Profile.of(kernel))
        self._pairs = PairSum(cloud)
        self.row_sums = self._pairs(np.ones(self.size))
        neighbours = float(self.row_sums.mean() / (receive.mean() * send.mean()))
        if normalise and (largest := float(self.row_sums.max())) > 1e-290:
            self.row_sums /= largest
            cloud.receive[:] /= largest
        self.tiling = tile_points(places, points.area, neighbours)
        first = np.clip(self.row_sums.mean() / (self.size * cloud.receive.max() * send.max()), 1e-12, 0.1)
        levels = first / np.array([1, 30, 1000, np.inf])
        radii = np.array([*(min(kernel.distance_at(level), reach) for level in levels[:-1]), reach])
        self.reach, self.shells = point_reach(cloud, self.tiling, radii, np.where(radii < reach, levels, 0))

    def summations(self) -> Mapping[str, Callable[[], FastSum]]:
        return dict.fromkeys(("auto", "direct"), lambda: self._pairs)

    def _sum(self, source: Doubles, summation: str) -> Doubles:
        return self._pairs(source)
