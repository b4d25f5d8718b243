"""The leading eigenvalue of the weights among some of the sites, and how each site changes it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import blas
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from spinleap.core.arrays import Doubles, Integers, State
from spinleap.summation.perron import DENSE, Leading, can_factor, leading_of_matrix, not_converged
from spinleap.summation.weights import Weights

_FEW_LISTED, _MOST_LISTED = 500_000, 10_000_000  # weights
_ALL_AT_ONCE = 5000  # sites whose whole spectrum is found in half a minute
_MOST_ONE_BY_ONE = 10_000_000  # sites to switch, times all the sites
_MOST_WORK = 2e9  # sums, times the sites


@dataclass(frozen=True, eq=False)
class ScaledWeights:
    """The matrix diag(rows) · weights · diag(columns), without negative entries."""

    weights: Weights
    rows: Doubles
    columns: Doubles
    summation: str
    tolerance: float
    has_places: bool  # if so, the matrix must be symmetric

    @cached_property
    def _listed(self) -> sparse.csr_array | None:
        if (weights := self.weights.listed(_MOST_LISTED)) is None:
            return None
        return sparse.csr_array(sparse.diags_array(self.rows) @ weights @ sparse.diags_array(self.columns))

    @cached_property
    def _is_symmetric(self) -> bool:
        if self.has_places or (matrix := self._listed) is None:
            return True
        return bool((abs(matrix - matrix.T) - 1e-12 * matrix).max() <= 0)

    def _times(self, vector: Doubles) -> Doubles:
        return self.rows * self.weights.multiply(self.columns * vector, self.summation, self.tolerance)

    def leading(self, kept: State) -> Leading:
        """Among the kept sites: the eigenvalue, and the products of the eigenvectors' entries, which sum to 1."""
        value, shares, count = 0.0, np.zeros(len(kept)), int(kept.sum())
        if count:
            value, shares[kept] = self._leading(kept, count)
        return value, shares

    def _leading(self, kept: State, count: int) -> Leading:
        """By the quickest method that converges."""
        if count == 1 or self.weights.largest_row_sum == 0:
            return 0.0, np.full(count, 1 / count)
        if self._is_symmetric and len(kept) <= DENSE:
            values, vectors = linalg.eigh(self._dense[np.ix_(kept, kept)])
            return float(values[-1]), vectors[:, -1] ** 2
        if self._is_symmetric and (found := self._by_lanczos(kept, restarts=4)):
            return found
        if self._is_symmetric and len(kept) <= _ALL_AT_ONCE and self.weights.listed(_FEW_LISTED) is None:
            return _by_shifted_lanczos(self._dense if kept.all() else self._dense[np.ix_(kept, kept)])
        if self._listed is not None:
            matrix = self._listed[kept][:, kept]
            if not self._is_symmetric or can_factor(matrix):
                return leading_of_matrix(matrix, iterate=not self._is_symmetric)
        if found := self._by_lanczos(kept, restarts=int(min(_MOST_WORK / len(kept) / 10, 2000))):
            return found
        raise not_converged()

    def _by_lanczos(self, kept: State, restarts: int) -> Leading | None:
        def apply(vector: Doubles) -> Doubles:
            return kept * self._times(kept * vector.ravel())

        if not apply(start := kept / self.columns).any():
            return 0.0, np.full(kept.sum(), 1 / kept.sum())
        operator = LinearOperator((len(kept), len(kept)), apply, dtype=np.float64)
        try:
            values, vectors = eigsh(operator, k=1, which="LA", v0=start, tol=1e-7, maxiter=restarts)
        except ArpackNoConvergence:
            return None
        return float(values[0]), vectors[kept, 0] ** 2

    @cached_property
    def _dense(self) -> Doubles:
        matrix = self.weights.pulls().T
        matrix *= self.rows[:, None]
        matrix *= self.columns
        return matrix

    def changes(self, kept: State, sites: Integers) -> Doubles:
        """How the eigenvalue changes if one site is switched: lost if it is kept, and else added. For each of some."""
        size = len(kept)
        if self._is_symmetric and size <= _ALL_AT_ONCE and kept.sum() > 1 and len(sites) > size / 100:
            return _changes_of_symmetric(self._dense, kept, sites)
        if len(sites) * size > _MOST_ONE_BY_ONE:
            raise ValueError(
                f"Among {size:,} sites, up to {_MOST_ONE_BY_ONE // size:,} can be ranked at once, got {len(sites):,}. "
                "Name those that matter, such as the ones with the greatest contributions()."
            )
        values = [self.leading(kept ^ (np.arange(size) == site))[0] for site in sites]
        changes: Doubles = np.array(values) - self.leading(kept)[0]
        return np.where(kept[sites], changes.clip(max=0), changes.clip(min=0))


def _by_shifted_lanczos(matrix: Doubles) -> Leading:
    """For a symmetric matrix whose largest eigenvalues crowd together, as on a line. In an inverse they lie apart."""
    shift, ones = matrix.sum(axis=1).max() * (1 + 1e-9), np.ones(len(matrix))  # no eigenvalue is above a row sum
    shifted = np.negative(matrix, order="F")
    np.fill_diagonal(shifted, shift)
    factor = linalg.cholesky(shifted, overwrite_a=True, check_finite=False)

    def solve(vector: Doubles) -> Doubles:
        return np.asarray(blas.dtrsv(factor, blas.dtrsv(factor, vector, trans=1)))

    try:
        inverse = LinearOperator(matrix.shape, solve, dtype=np.float64)
        values, vectors = eigsh(inverse, k=1, which="LA", v0=ones, ncv=12, tol=1e-9, maxiter=200)
    except ArpackNoConvergence:
        raise not_converged() from None
    return float(shift - 1 / values[0]), vectors[:, 0] ** 2


def _changes_of_symmetric(matrix: Doubles, kept: State, sites: Integers) -> Doubles:
    """From one spectrum λ₁ ≥ λ₂ ≥ …, with eigenvectors uₖ: the new eigenvalue μ is the root of a secular equation.

    Without site i, Σₖ uₖᵢ² / (μ − λₖ) = 0 and λ₂ ≤ μ ≤ λ₁. With a site whose weights are b, Σₖ (uₖ·b)² / (μ − λₖ) = μ.
    """
    values, vectors = linalg.eigh(matrix[np.ix_(kept, kept)], driver="evd")
    gaps, changes = values[-1] - values, np.empty(len(sites))
    for batch in np.array_split(np.arange(len(sites)), 1 + len(sites) // 32):  # each small enough for the cache
        lost, pulls = kept[sites[batch]], matrix[np.ix_(sites[batch], kept)]
        squares = np.where(lost[:, None], vectors[np.cumsum(kept)[sites[batch]] - 1], pulls @ vectors) ** 2
        high = np.where(lost, -gaps[-2], linalg.norm(pulls, axis=1))
        low = high * 1e-30
        with np.errstate(all="ignore"):
            for _ in range(45):  # halving the logarithm, so that tiny changes too are put in order
                middle = high * np.sqrt(low / high)
                excess = (squares / (middle[:, None] + gaps)).sum(axis=1) - ~lost * (values[-1] + middle)
                further = np.where(lost, excess < 0, excess > 0)
                low, high = np.where(further, middle, low), np.where(further, high, middle)
        changes[batch] = np.nan_to_num(high)
    return changes
