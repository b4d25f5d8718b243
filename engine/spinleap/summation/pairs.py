"""Direct summation on points, with no matrix stored."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core import threads
from spinleap.core.arrays import Doubles
from spinleap.core.formulas import call_profiles
from spinleap.core.jit import compiled, vectorised
from spinleap.summation.cloud import Profile

PAIR_COST = 2.5  # nanoseconds
_BLOCK = 512
Ranges = NDArray[np.int64]


class Blocks(NamedTuple):
    """Blocks of pairs: the points in range `targets[g]` feel those in each of `sources[starts[g] : starts[g + 1]]`."""

    targets: Ranges
    starts: Ranges
    sources: Ranges

    @classmethod
    def of(cls, targets: Ranges, sources: Ranges) -> "Blocks":
        """From one pair of ranges for each block. Ranges of targets must be the same or else not overlap."""
        order = np.argsort(targets[:, 0], kind="stable")
        firsts = np.flatnonzero(np.diff(targets[order, 0], prepend=-1))
        return cls(targets[order[firsts]], np.append(firsts, len(order)), sources[order])

    @property
    def work(self) -> Doubles:
        """Nanoseconds for each group of targets."""
        running = np.append(0, np.cumsum(np.diff(self.sources).ravel()))
        return np.asarray((np.diff(self.targets).ravel() + 2.0) * (PAIR_COST * np.diff(running[self.starts]) + 40))


@vectorised
def _add_batch(
    profile: Profile, places: Doubles, first: int, last: int, batch: Doubles, count: int, out: Doubles
) -> None:
    xs, ys, zs, charges, names, values = batch[0], batch[1], batch[2], batch[3], batch[4], batch[5]
    for target in range(first, last):
        x, y, z, total = places[0, target], places[1, target], places[2, target], 0.0
        for k in range(count):
            values[k] = (xs[k] - x) ** 2 + (ys[k] - y) ** 2 + (zs[k] - z) ** 2
        call_profiles(profile.many, profile.constants, values, count)
        for k in range(count):
            total += values[k] * (0.0 if names[k] == target else charges[k])
        out[target] += total


@compiled
def _add_blocks(
    profile: Profile,
    places: Doubles,
    charges: Doubles,
    blocks: Blocks,
    first: int,
    last: int,
    out: Doubles,
    batch: Doubles,
) -> None:
    for group in range(first, last):
        count, (start, stop) = 0, blocks.targets[group]
        for block in range(blocks.starts[group], blocks.starts[group + 1]):
            for source in range(blocks.sources[block, 0], blocks.sources[block, 1]):
                for axis in range(3):
                    batch[axis, count] = places[axis, source]
                batch[3, count], batch[4, count] = charges[source], source
                count += charges[source] != 0
                if count == _BLOCK:
                    _add_batch(profile, places, start, stop, batch, count, out)
                    count = 0
        _add_batch(profile, places, start, stop, batch, count, out)


def add_blocks(profile: Profile, places: Doubles, charges: Doubles, blocks: Blocks, out: Doubles) -> None:
    """Add k(dᵢⱼ) · chargeⱼ to outᵢ for each pair in the blocks with i ≠ j."""
    if not len(blocks.targets):
        return
    # Threads take equal shares of the work, not of the groups.
    running, shares = np.cumsum(blocks.work), 4096
    edges = np.append(np.searchsorted(running, np.arange(shares) * running[-1] / shares), len(running))
    threads.split_in_batches(
        lambda a, b: _add_blocks(profile, places, charges, blocks, edges[a], edges[b], out, np.empty((6, _BLOCK))),
        shares,
        float(running[-1]),
    )


def sum_pairs(profile: Profile, places: Doubles, charges: Doubles, targets: Ranges | None = None) -> Doubles:
    """Σⱼ k(dᵢⱼ) · chargeⱼ over j ≠ i, at all points or at some."""
    size = len(charges)
    if targets is None:
        firsts = np.arange(0, size, 32)
        ranges = np.column_stack([firsts, np.minimum(firsts + 32, size)])
    else:
        ranges = np.unique(targets).astype(np.int64)[:, None] + np.arange(2)
    out = np.zeros(size)
    add_blocks(
        profile, places, charges, Blocks(ranges, np.arange(len(ranges) + 1), np.tile([0, size], (len(ranges), 1))), out
    )
    return out if targets is None else out[targets]
