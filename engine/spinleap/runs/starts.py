"""Starting states that make a front to watch."""

import numpy as np
from scipy.sparse import csgraph

from spinleap.core.arrays import State
from spinleap.sites import Lattice, Network, Points, Sites


def _hops_from_hub(network: Network) -> np.ndarray:
    hub = int(np.argmax(abs(network.weights).sum(axis=0)))
    return np.asarray(csgraph.dijkstra(abs(network.weights), directed=False, indices=hub, unweighted=True))


def _lowest(values: np.ndarray, count: int) -> State:
    state = np.zeros(len(values), np.bool_)
    state[np.argsort(values, kind="stable")[:count]] = True
    return state


def central_seed(sites: Sites) -> State:
    """A few sites around the middle, or around a network's best-connected node."""
    if isinstance(sites, Lattice):
        squares = sum(
            (axis - side // 2) ** 2
            for axis, side in zip(np.indices(sites.shape, sparse=True), sites.shape, strict=True)
        )
        side = max(sites.shape)
        radius = max(side / 50, min(side / 8, 2))  # a lone site would often die before it spread
        return np.asarray(squares <= radius**2)
    count = min(max(4, sites.size // 50), -(-sites.size // 2))
    if isinstance(sites, Points):
        return _lowest(np.linalg.norm(sites.xy - np.median(sites.xy, axis=0), axis=1), count)
    return _lowest(_hops_from_hub(sites), count)


def half_and_half(sites: Sites) -> State:
    """The left half, or the half of a network that is closest to its best-connected node."""
    if isinstance(sites, Lattice):
        return np.broadcast_to(np.arange(sites.shape[-1]) < sites.shape[-1] // 2, sites.shape).copy()
    return _lowest(sites.xy[:, 0] if isinstance(sites, Points) else _hops_from_hub(sites), sites.size // 2)
