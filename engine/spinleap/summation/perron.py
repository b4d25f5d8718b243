"""The leading eigenvalue of a sparse matrix without negative entries, however far it is from symmetric.

Each function also gives the products of the entries of the left and the right eigenvector, which sum to 1.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import ArpackError, eigs, splu

from spinleap.core.arrays import Doubles

DENSE = 150  # sites; ARPACK needs more than a handful, and is no quicker on few
_CLOSE = 1e-10  # of the eigenvalue
_MOST_FACTORINGS, _MOST_OPERATIONS, _FEW_CYCLES = 1000, 2e10, 2000
Leading = tuple[float, Doubles]


def not_converged() -> ValueError:
    return ValueError(
        "The capacity could not be found for certain: these sites have many eigenvalues near the largest, and too "
        "many links for the method that copes with that. Find it for a part of them, or with a shorter kernel."
    )


def leading_of_matrix(matrix: sparse.csr_array, iterate: bool = True) -> Leading:
    """The eigenvalue belongs to one strongly connected part, and the products are zero outside that part.

    The diagonal must be zero. Without `iterate`, the quick method that often fails is not tried.
    """
    size = matrix.shape[0]
    matrix.eliminate_zeros()
    _, part_of = csgraph.connected_components(matrix, connection="strong")
    order, ends = np.argsort(part_of, kind="stable"), np.cumsum(np.bincount(part_of))
    largest_sums, best, shares = matrix.sum(axis=1), 0.0, np.full(size, 1 / size)
    for part in sorted((part for part in np.split(order, ends[:-1]) if len(part) > 1), key=len, reverse=True):
        if largest_sums[part].max() > best:
            value, products = _of_connected(matrix[part][:, part], iterate)
            if value > best:
                best, shares = value, np.zeros(size)
                shares[part] = products / products.sum()
    return best, shares


def _of_connected(matrix: sparse.csr_array, iterate: bool) -> Leading:
    if iterate and (found := _by_iterating(matrix, restarts=20)):
        return found
    if found := _by_factoring(matrix) if can_factor(matrix) else _by_iterating(matrix, restarts=500):
        return found
    raise not_converged()


def _by_iterating(matrix: sparse.csr_array, restarts: int) -> Leading | None:
    """None unless the answer stands a check: far from symmetry, a small residual does not make it right."""
    vectors, size = [], matrix.shape[0]
    for side in matrix, matrix.T:
        try:
            dense = size <= DENSE
            values, found = (
                linalg.eig(side.toarray()) if dense else eigs(side, 1, which="LR", v0=np.ones(size), maxiter=restarts)
            )
        except ArpackError:
            return None
        vectors.append(abs(found[:, np.argmax(values.real)]))
    (right, left), value = vectors, float(values.real.max())
    residual = linalg.norm(matrix @ right - value * right) + linalg.norm(matrix.T @ left - value * left)
    return (value, left * right) if residual < _CLOSE * value * (left @ right) else None


def can_factor(matrix: sparse.csr_array) -> bool:
    """Whether elimination is sure to be quick, because the links are nearly a tree or fit in a narrow band."""
    size = matrix.shape[0]
    links = sparse.csr_array(matrix + matrix.T + sparse.eye_array(size))
    if (links.nnz - size) / 2 - size < _FEW_CYCLES and csgraph.connected_components(links)[0] == 1:
        return True
    place = np.argsort(csgraph.reverse_cuthill_mckee(links, symmetric_mode=True))
    widths = place - np.minimum.reduceat(place[links.indices], links.indptr[:-1])
    return bool((widths.astype(np.float64) ** 2).sum() < _MOST_OPERATIONS)


def _factored(matrix: sparse.csc_array, shift: float) -> Any:
    """Of shift − matrix. Without pivoting, no two terms cancel but on the diagonal, so small entries stay precise."""
    shifted = shift * sparse.eye_array(matrix.shape[0], format="csc") - matrix
    return splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _by_factoring(given: sparse.csr_array) -> Leading | None:
    """Shifted inverse iteration, which closes on the eigenvalue from both sides.

    The solution y of (shift − matrix) y = 1 is positive just when the shift is above the eigenvalue. The matrix is
    then rescaled so that y becomes 1. That keeps the eigenvalue and the products, and the largest row sum is
    a bound from above. So the eigenvector itself, which down a river can span 1000 powers of ten, is never held.
    """
    matrix = sparse.csc_array(given, copy=True)
    columns, ones = np.repeat(np.arange(given.shape[0]), np.diff(matrix.indptr)), np.ones(given.shape[0])
    low, high = float((matrix @ ones).min()), float((matrix @ ones).max())
    shift = high * (1 + _CLOSE)
    for _ in range(_MOST_FACTORINGS):
        if high - low <= 2 * _CLOSE * high:
            return _refined(matrix, high)
        try:
            factors = _factored(matrix, shift)
            right = factors.solve(ones)
        except RuntimeError:  # singular, so not above the eigenvalue
            right = -ones
        if not (abs(right) < 1e250).all():
            shift = (shift + high) / 2
        elif right.min() <= 0:
            low, shift = shift, (shift + high) / 2
        else:
            with np.errstate(all="ignore"):
                matrix.data *= right[columns] / right[matrix.indices]
                sums, products = matrix @ ones, factors.solve(ones, "T") * right
                guess = products @ sums / products.sum()
            low, high = max(low, sums.min()), sums.max()
            shift = min(guess + 0.05 * (high - guess) if guess > low else (low + high) / 2, high * (1 - _CLOSE))
    return None


def _refined(matrix: sparse.csc_array, value: float) -> Leading:
    """The eigenvectors, for a rescaled matrix and a bound that is just above its eigenvalue."""
    factors = _factored(matrix, value * (1 + _CLOSE / 100))
    right = left = np.ones(matrix.shape[0])
    for _ in range(5):
        right, left = (vector / vector.max() for vector in (factors.solve(right), factors.solve(left, "T")))
    return float(left @ (matrix @ right) / (left @ right)), left * right
