"""Weights on sites that are known only by their distances."""

import numpy as np
from scipy import sparse

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.kernels import Kernel
from spinleap.sites.distances import Distances
from spinleap.summation.neighbours import NeighbourWeights

_BYTES_PER_WEIGHT = 64  # listed by row and by column, and copied on the way


def distance_weights(
    sites: Distances, kernel: Kernel, normalise: bool, receive: Doubles, send: Doubles
) -> NeighbourWeights:
    """Every weight in reach is listed, since without places no sum can be made quicker."""
    distances, apart = sites.matrix, ~np.eye(sites.size, dtype=np.bool_)
    nearest = float(distances.min(where=apart, initial=np.inf)) if sites.size > 1 else 0.0
    in_reach = apart & (distances <= kernel.reach(nearest))
    count = int(np.count_nonzero(in_reach))
    checks.require_memory(
        f"Listing the {count:,} weights of these distances",
        _BYTES_PER_WEIGHT * count,
        "Use a shorter kernel, fewer sites, or Points.",
    )
    links = sparse.csr_array(in_reach)
    values = np.repeat(receive, np.diff(links.indptr)) * kernel(distances[in_reach]) * send[links.indices]
    return NeighbourWeights(sparse.csr_array((values, links.indices, links.indptr), links.shape), normalise)
