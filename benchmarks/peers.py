"""Against other packages, on the same weighted SIS."""

from collections.abc import Iterator

import EoN
import networkx as nx
import numpy as np
from scipy.spatial.distance import pdist, squareform

import spinleap as sl
from benchmarks.report import Row, least, once, ratio
from benchmarks.workloads import run

SIDE, UNTIL = 48, 2


def measure() -> Iterator[Row]:
    kernel = sl.Gaussian(SIDE / 80**0.5)
    model = sl.SIS(sl.Lattice((SIDE, SIDE)), kernel, infection=2, recovery=1)
    weights = squareform(kernel(pdist(np.indices((SIDE, SIDE)).reshape(2, -1).T)))
    weights /= weights.sum(axis=1).max()
    (ours,) = least(run(model, sl.Exact(), UNTIL), repeats=30)
    for title, floor in ("all weights", 0.0), ("weights under 10⁻⁶ of the largest dropped", 1e-6):
        graph = nx.from_numpy_array(np.where(weights > floor * weights.max(), weights, 0))

        def theirs(graph: nx.Graph = graph) -> None:
            EoN.fast_SIS(graph, 2, 1, rho=0.5, tmax=UNTIL, transmission_weight="weight")

        target = {} if floor else {"at_least": 2000.0}
        yield ratio(f"`Exact` over `EoN.fast_SIS` on 48², {title}", min(once(theirs), once(theirs)), ours, **target)
