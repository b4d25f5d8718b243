"""Choosing by rank, in a way that a seed's path may depend on."""

import numpy as np

from spinleap.core.arrays import Doubles, State


def among_least(values: Doubles, count: int) -> State:
    """True at the `count` least values. Ties go to the earlier; `np.argpartition` leaves them to the processor."""
    limit = np.partition(values, count - 1)[count - 1]
    chosen: State = values < limit
    chosen[np.flatnonzero(values == limit)[: count - np.count_nonzero(chosen)]] = True
    return chosen
