"""Weights from a matrix of distances: sites that are known only by it, and few points."""

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.core.formulas import call_profiles
from spinleap.core.jit import compiled
from spinleap.kernels import Kernel
from spinleap.summation.cloud import Profile
from spinleap.summation.rows import Rows

_BYTES_PER_WEIGHT = 64  # listed by row and by column, each with its table for drawing


def rows_in_reach(distances: Doubles, kernel: Kernel, receive: Doubles, send: Doubles) -> tuple[Rows, Rows, float]:
    """The weights by row and by column, and the distance beyond which they are negligible and left out."""
    size = len(send)
    reach = kernel.reach(float(distances.min(where=~np.eye(size, dtype=np.bool_), initial=np.inf)) if size > 1 else 0)
    count = int(np.count_nonzero(distances <= reach))
    advice = "Use a shorter kernel, fewer sites, or Points."
    checks.require_memory(f"Listing the {count:,} weights of these distances", _BYTES_PER_WEIGHT * count, advice)

    def listed(matrix: Doubles, own: Doubles, other: Doubles) -> Rows:
        starts, columns, values = np.zeros(size + 1, np.int64), np.empty(count + 1, np.int32), np.empty(count + 1)
        _list(matrix, reach, Profile.of(kernel), own, other, Rows(starts, columns, values, False))
        return Rows(starts, columns[: starts[-1]], values[: starts[-1]], False)

    incoming = listed(distances, receive, send)
    if np.array_equal(receive, send) and np.array_equal(distances, distances.T):
        return incoming, incoming, reach
    return incoming, listed(distances.T, send, receive), reach


@compiled
def _list(distances: Doubles, reach: float, profile: Profile, own: Doubles, other: Doubles, rows: Rows) -> None:
    """Each entry is written, and then kept or overwritten, which is quicker than a branch. So one must be spare."""
    for site in range(len(own)):
        first, count, kept = rows.starts[site], np.uint64(0), np.uint64(0)
        columns, values = rows.columns[first:], rows.values[first:]
        for column in range(len(other)):
            columns[count], values[count] = column, distances[site, column] ** 2
            count += np.uint64((distances[site, column] <= reach) & (column != site))
        call_profiles(profile.many, profile.constants, values, np.int64(count))
        for entry in range(count):
            weight = own[site] * other[np.uint32(columns[entry])] * values[entry]
            columns[kept], values[kept] = columns[entry], weight
            kept += np.uint64(weight > 0)
        rows.starts[site + 1] = first + np.int64(kept)
