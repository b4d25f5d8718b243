"""Sites with weights of their own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from spinleap.core import checks
from spinleap.sites.listed import MAX_POINTS, Listed, is_a, square


@dataclass(frozen=True, init=False, eq=False)
class Network(Listed):
    """Sites joined by weights. A site's pull on itself is ignored.

    Args:
        weights: A dense or sparse matrix, where `weights[i, j]` is the pull of j on i. It is read back as a SciPy
            sparse array. A DataFrame gives its names as labels. A networkx graph gives its nodes as labels, and
            its edges' `weight` or else 1; an arc a → b lets a infect b.
        labels: A name for each site.
        area: Positive, and 1 by default. Only `Hanski` uses areas.
        columns: Further numbers for each site, by name. They can serve as rates.

    >>> Network([[0, 1], [1, 0]], labels=["Ann", "Bo"])
    Network(2 sites, 2 weights)
    """

    weights: Any
    labels: tuple[str, ...] | None
    area: NDArray[np.float64]
    columns: Mapping[str, NDArray[np.float64]]

    def __init__(
        self,
        weights: Any,
        labels: Iterable[object] | None = None,
        area: ArrayLike | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        if is_a(weights, "networkx", "Graph"):
            weights, labels = _pulls(weights), list(weights) if labels is None else labels
        weights, labels = square("weights", weights, labels)
        given = weights if sparse.issparse(weights) else checks.numbers_array("weights", weights)
        if given.ndim != 2 or given.shape[0] != given.shape[1]:
            raise ValueError(f"weights must be a square matrix, got shape {given.shape}.")
        if given.shape[0] > MAX_POINTS:
            raise ValueError(f"There must be 1 to {MAX_POINTS:,} sites, got {given.shape[0]:,}.")
        matrix = sparse.csr_array(given, copy=True)
        matrix.data = checks.numbers_array("weights", matrix.data)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        self._freeze(matrix.shape[0], labels, area, columns, weights=matrix)

    def _arrays(self) -> Iterable[NDArray[Any]]:
        return self.weights.data, self.weights.indices, self.weights.indptr, self.area

    def __repr__(self) -> str:
        return f"Network({self.size:,} sites, {self.weights.nnz:,} weights)"


def _pulls(graph: Any) -> Any:
    import networkx

    if not len(graph):
        raise ValueError("The graph has no nodes. Add at least one.")
    try:
        return networkx.to_scipy_sparse_array(graph, dtype=np.float64).T  # networkx has a row for each source
    except (TypeError, ValueError) as error:
        raise ValueError(f"Each edge's weight must be a number: {error}.") from None
