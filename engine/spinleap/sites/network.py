"""Sites with weights of their own."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from spinleap.core import checks
from spinleap.sites.listed import MAX_POINTS, Listed


@dataclass(frozen=True, init=False, eq=False)
class Network(Listed):
    """Sites joined by weights: `weights[i, j]` is the pull of j on i. A site's pull on itself is ignored.

    The weights may be dense or sparse, and are read back as a SciPy sparse array.
    """

    weights: Any
    labels: tuple[str, ...] | None

    def __init__(self, weights: Any, labels: Iterable[object] | None = None) -> None:
        given = weights if sparse.issparse(weights) else checks.numbers_array("weights", weights)
        if given.ndim != 2 or given.shape[0] != given.shape[1]:
            raise ValueError(f"weights must be a square matrix, got shape {given.shape}.")
        if given.shape[0] > MAX_POINTS:
            raise ValueError(f"There must be 1 to {MAX_POINTS:,} sites, got {given.shape[0]:,}.")
        matrix = sparse.csr_array(given, copy=True)
        matrix.data = checks.numbers_array("weights", matrix.data)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        self._freeze(matrix.shape[0], labels, weights=matrix)

    @property
    def area(self) -> NDArray[np.float64]:
        """Every node counts as one unit of area."""
        return np.broadcast_to(1.0, (self.size,))

    def _arrays(self) -> Iterable[NDArray[Any]]:
        return self.weights.data, self.weights.indices, self.weights.indptr

    def __repr__(self) -> str:
        return f"Network({self.size:,} sites, {self.weights.nnz:,} weights)"
