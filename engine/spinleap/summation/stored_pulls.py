"""The weights among some thousands of points, stored so that a site's pull is added by a few runs of vector additions.

The points are ranked so that neighbours are close in rank, and cut into blocks. A site's row has its pull on every
block in reach of its own.
"""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from spinleap.core.arrays import Doubles, Floats, Indices, Integers, int64
from spinleap.core.formulas import call_profiles
from spinleap.core.jit import compiled, vectorised
from spinleap.summation.cloud import Cloud

_BLOCK = 16
_MOST_POINTS, _MOST_WEIGHTS = 30_000, 2**25
_MOST_IN_ALL = 2**27  # weights, over all the models that a process holds
_living: WeakValueDictionary[int, Floats] = WeakValueDictionary()


class StoredPulls(NamedTuple):
    ranks: Indices = np.empty(0, np.int32)  # by site
    weights: Floats = np.empty(0, np.float32)
    row_starts: Integers = np.empty(0, np.int64)  # by rank
    runs: Indices = np.empty((0, 2), np.int32)  # ranges of ranks
    run_starts: Integers = np.empty(0, np.int64)  # by block

    @classmethod
    def of(cls, cloud: Cloud, order: Indices, reach: float) -> "StoredPulls | None":
        """For the sites in some order; or None, if the weights within a distance are too many."""
        if (size := len(order)) > _MOST_POINTS:
            return None
        places, firsts = np.ascontiguousarray(cloud.places[:, order]), np.arange(0, size, _BLOCK)
        lows, highs = (extreme.reduceat(places, firsts, axis=1) for extreme in (np.minimum, np.maximum))
        gaps = (np.maximum(low[:, None] - high, 0) for low, high in zip(lows, highs, strict=True))
        near = sum((gap + gap.T) ** 2 for gap in gaps) <= reach**2
        blocks, edges = np.nonzero(np.diff(near, prepend=False, append=False))
        runs = np.minimum(edges * _BLOCK, size).reshape(-1, 2).astype(np.int32)
        lengths = np.bincount(blocks[::2], np.diff(runs).ravel()).astype(np.int64)
        row_starts = np.append(0, np.cumsum(lengths.repeat(_BLOCK)[:size]))
        if row_starts[-1] > min(_MOST_WEIGHTS, _MOST_IN_ALL - sum(map(len, _living.values()))):
            return None
        weights, run_starts = np.empty(row_starts[-1], np.float32), np.searchsorted(blocks[::2], range(len(firsts) + 1))
        pulls = cls(np.argsort(order).astype(np.int32), weights, row_starts, runs, run_starts)
        _fill(pulls, Cloud(places, cloud.receive[order], cloud.send[order], cloud.profile), np.empty(size))
        _living[id(weights)] = weights
        return pulls

    def summed(self, source: Floats) -> Doubles:
        by_rank = np.zeros(len(source))
        _add_all(self, source, by_rank)
        return by_rank[self.ranks]


@compiled
def _fill(pulls: StoredPulls, ranked: Cloud, room: Doubles) -> None:
    for rank in range(len(pulls.ranks)):
        at, (x, y, z), send = pulls.row_starts[rank], ranked.places[:, rank], ranked.send[rank]
        for run in range(pulls.run_starts[rank // _BLOCK], pulls.run_starts[rank // _BLOCK + 1]):
            first, last = pulls.runs[run, 0], pulls.runs[run, 1]
            xs, ys, zs = ranked.places[0, first:last], ranked.places[1, first:last], ranked.places[2, first:last]
            for k in range(len(xs)):
                room[k] = (xs[k] - x) ** 2 + (ys[k] - y) ** 2 + (zs[k] - z) ** 2
            call_profiles(ranked.profile.many, ranked.profile.constants, room, len(xs))
            row, receive = pulls.weights[at:], ranked.receive[first:]
            for k in range(len(xs)):
                row[k] = receive[k] * room[k] * send if first + k != rank else 0.0
            at += len(xs)


@vectorised
def add_stored_pull(pulls: StoredPulls, site: int, factor: float, by_rank: Doubles) -> None:
    rank = pulls.ranks[site]
    at = pulls.row_starts[rank]
    for run in range(pulls.run_starts[rank // _BLOCK], pulls.run_starts[rank // _BLOCK + 1]):
        felt, row = by_rank[pulls.runs[run, 0] : pulls.runs[run, 1]], pulls.weights[at:]
        for k in range(len(felt)):
            felt[k] += factor * row[k]
        at += len(felt)


@compiled
def _add_all(pulls: StoredPulls, source: Floats, by_rank: Doubles) -> None:
    for site in range(len(source)):
        if source[site]:
            add_stored_pull(pulls, int64(site), np.float64(source[site]), by_rank)


@dataclass
class StoredSum:
    """See `FastSum`."""

    pulls: StoredPulls
    error: float
    cost: float

    def estimate(self, source: Floats, out: Floats) -> float:
        out[:] = self.pulls.summed(source)
        return self.error
