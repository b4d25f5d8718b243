"""Where to draw each site. This is for the eye alone: no run depends on it."""

from typing import Any

import numpy as np
from scipy.sparse import csgraph, triu
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from spinleap.sites import Distances, Lattice, Network, Points, Sites
from spinleap.theory.scales import typical_spacing

__all__ = ["describe"]

_ROWS_OF_TIME = 300
_PIVOTS, _MOST_TO_RELAX, _MOST_LINKS = 30, 1200, 100_000


def describe(sites: Sites) -> dict[str, Any]:
    """What the browser needs in order to draw these sites."""
    if isinstance(sites, Lattice):
        kind, rows = ("plane", sites.shape[0]) if len(sites.shape) == 2 else ("line", _ROWS_OF_TIME)
        return {"kind": kind, "columns": sites.shape[-1], "rows": rows}
    links = np.empty((0, 2))
    if isinstance(sites, Network):
        pairs = triu(sites.weights + sites.weights.T, k=1).tocoo()
        links = np.column_stack(pairs.coords)[:: 1 + pairs.nnz // _MOST_LINKS]
        places = _network_places(sites)
    elif isinstance(sites, Distances):
        pivots = np.random.default_rng(0).permutation(sites.size)[:_PIVOTS]
        places = _scaled((sites.matrix[:, pivots] + sites.matrix[pivots].T) / 2)
    else:
        places = np.pad(sites.xy, ((0, 0), (0, 1)))[:, :2]
    places = (places - (places.min(axis=0) + places.max(axis=0)) / 2) / (np.ptp(places, axis=0).max() or 1)
    return {
        "kind": "points",
        "places": places.astype("<f4").tobytes(),
        "spacing": _room(places),
        "areas": sites.area.astype("<f4").tobytes(),
        "links": links.astype("<i4").tobytes(),
        "labels": sites.labels and [label[:80] for label in sites.labels],
    }


def _room(places: np.ndarray) -> float:
    """The width that a disc may have. Plants in rows have less than their typical spacing."""
    distinct = np.unique(places, axis=0)
    nearest = KDTree(distinct).query(distinct[:: 1 + len(distinct) // 2000], 2)[0][:, 1]
    return min(typical_spacing(Points(places)), float(np.quantile(nearest, 0.95, method="higher")))


def _scaled(distances: np.ndarray, in_proportion: bool = True) -> np.ndarray:
    """Places in the plane, from each site's distances to a few pivots, by classical scaling."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, spreads, _ = np.linalg.svd(centred, full_matrices=False)
    return np.pad(axes * np.sqrt(spreads) if in_proportion else axes, ((0, 0), (0, 1)))[:, :2]


def _network_places(network: Network) -> np.ndarray:
    """Places whose distances follow the number of links between nodes: pivot scaling, then stress relaxation."""
    size, rng = network.size, np.random.default_rng(0)
    relax = size <= _MOST_TO_RELAX
    sources = np.arange(size) if relax else rng.choice(size, _PIVOTS, replace=False)
    hops = csgraph.dijkstra(network.weights, directed=False, unweighted=True, indices=sources)
    hops[np.isinf(hops)] = 0.7 * hops[np.isfinite(hops)].max() + 2
    places = _scaled(hops[rng.permutation(len(hops))[:_PIVOTS]].T, in_proportion=False)
    places = places / (np.ptp(places) or 1) * hops.max() + rng.normal(0, 0.2, (size, 2))
    if relax and size > 1:
        pull = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
        for _ in range(min(300, 20_000_000 // size**2)):
            push = pull * hops / np.maximum(cdist(places, places), 1e-9)
            places = ((pull - push) @ places + push.sum(axis=1)[:, None] * places) / pull.sum(axis=1)[:, None]
    return np.asarray(places)
