"""Direct summation on points: every pair, with no matrix stored."""

import numpy as np

from spinleap.native import threads
from spinleap.native.formulas import call_profiles
from spinleap.native.jit import vectorised
from spinleap.summation.cloud import Cloud, Profile
from spinleap.summation.weights import Doubles, Floats, Indices

BLOCK = 512


@vectorised
def pull_on(
    profile: Profile,
    x: float,
    y: float,
    z: float,
    sources: Doubles,
    start: int,
    stop: int,
    own: int,
    scratch: Doubles,
) -> float:
    """The sum of k · charge over the columns (x, y, z, charge) in a range of `sources`, but for column `own`."""
    total = 0.0
    for left in range(start, stop, BLOCK):
        right = min(left + BLOCK, stop)
        xs, ys, zs = sources[0, left:right], sources[1, left:right], sources[2, left:right]
        charges = sources[3, left:right]
        for k in range(len(xs)):
            scratch[k] = (xs[k] - x) ** 2 + (ys[k] - y) ** 2 + (zs[k] - z) ** 2
        call_profiles(profile.many, profile.constants, scratch, len(xs))
        if left <= own < right:
            scratch[own - left] = 0
        for k in range(len(xs)):
            total += scratch[k] * charges[k]
    return total


@vectorised
def _sum_pairs(
    cloud: Cloud, sites: Indices, sources: Doubles, own: Indices, out: Doubles, scratch: Doubles
) -> None:
    for index, site in enumerate(sites):
        x, y, z = cloud.places[0, site], cloud.places[1, site], cloud.places[2, site]
        out[index] = cloud.receive[site] * pull_on(
            cloud.profile, x, y, z, sources, 0, sources.shape[1], own[site], scratch
        )


class PairSum:
    def __init__(self, cloud: Cloud) -> None:
        self._cloud = cloud
        self.cost = 20_000 + 1.5 * len(cloud.send) ** 2

    def at(self, sites: Indices, source: Doubles | Floats) -> Doubles:
        """The potentials of some sites."""
        cloud, on = self._cloud, np.flatnonzero(source)
        sources = np.vstack([cloud.places.take(on, axis=1), cloud.send[on] * source[on]])
        own = np.full(len(source), -1, np.int32)
        own[on] = np.arange(len(on))
        out = np.empty(len(sites))
        threads.split_in_batches(
            lambda first, last: _sum_pairs(
                cloud, sites[first:last], sources, own, out[first:last], np.empty(BLOCK)
            ),
            len(sites),
            3.0 * len(sites) * len(on),
        )
        return out

    def __call__(self, source: Doubles | Floats) -> Doubles:
        return self.at(np.arange(len(source), dtype=np.int32), source)

    def estimate(self, source: Floats, out: Floats) -> float:
        out[:] = self(source)
        return 0.0
