"""Starting states that make a front to watch."""

import numpy as np
from scipy.sparse import csgraph

from spinleap.core.arrays import Doubles, State
from spinleap.sites import Distances, Lattice, Network, Points, Sites


def _from_centre(sites: Sites) -> Doubles:
    """Each site's distance from the middle, or its number of links from a network's best-connected node."""
    if isinstance(sites, Network):
        hub = int(np.argmax(abs(sites.weights).sum(axis=0)))
        return np.asarray(csgraph.dijkstra(abs(sites.weights), directed=False, indices=hub, unweighted=True))
    if isinstance(sites, Distances):
        return np.asarray(sites.matrix[:, sites.matrix.sum(axis=0).argmin()])
    places = _places(sites)
    # A lattice's middle does not depend on its mask, so that landscapes on one map are compared from one start.
    middle = np.array(sites.shape[::-1]) // 2 if isinstance(sites, Lattice) else np.median(places, axis=0)
    return np.asarray(np.linalg.norm(places - middle, axis=1))


def _places(sites: Points | Lattice) -> Doubles:
    """With x first."""
    return sites.xy if isinstance(sites, Points) else sites.flat(np.indices(sites.shape)[::-1]).T


def _lowest(values: np.ndarray, count: int) -> State:
    state = np.zeros(len(values), np.bool_)
    state[np.argsort(values, kind="stable")[:count]] = True
    return state


def central_seed(sites: Sites) -> State:
    """A few sites around the middle, or around a network's best-connected node."""
    if isinstance(sites, Lattice) and sites.mask is None:
        squares = sum(
            (axis - side // 2) ** 2
            for axis, side in zip(np.indices(sites.shape, sparse=True), sites.shape, strict=True)
        )
        side = max(sites.shape)
        radius = max(side / 50, min(side / 8, 2))  # a lone site would often die before it spread
        return np.asarray(squares <= radius**2)
    count = min(max(4, sites.size // 50), -(-sites.size // 2))
    count = min(count, max(13, sites.size // 800)) if isinstance(sites, Lattice) else count  # as without a mask
    return sites.shaped(_lowest(_from_centre(sites), count))


def half_and_half(sites: Sites) -> State:
    """The left half, or the half of a network that is closest to its best-connected node."""
    if isinstance(sites, Lattice) and sites.mask is None:
        return np.broadcast_to(np.arange(sites.shape[-1]) < sites.shape[-1] // 2, sites.shape).copy()
    order = _places(sites)[:, 0] if isinstance(sites, Points | Lattice) else _from_centre(sites)
    return sites.shaped(_lowest(order, sites.size // 2))
