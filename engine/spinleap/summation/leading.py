"""The leading eigenvalue of diag(scale) · weights, found through the fast sum."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, eigsh

from spinleap.core.arrays import Doubles
from spinleap.summation.weights import Weights

_DENSE = 150  # sites; ARPACK needs more than a handful, and is no quicker on few


def leading_by_symmetry(
    weights: Weights, summation: str, tolerance: float, scale: Doubles, balance: Doubles
) -> tuple[float, Doubles]:
    """The eigenvalue, and the products of its left and right eigenvectors' entries, which sum to 1.

    Scaling rows by `balance` and columns by its inverse must make the matrix symmetric. The products
    are then the squares of one eigenvector.
    """
    if weights.largest_row_sum == 0:
        return 0.0, np.full(weights.size, 1 / weights.size)

    def apply(vector: Doubles) -> Doubles:
        return balance * scale * weights.multiply(vector.ravel() / balance, summation, tolerance)

    if weights.size <= _DENSE:
        values, vectors = linalg.eigh(np.array([apply(unit) for unit in np.eye(weights.size)]))
    else:
        operator = LinearOperator((weights.size, weights.size), apply, dtype=np.float64)
        values, vectors = eigsh(operator, k=1, which="LA", v0=balance, tol=1e-7)
    return float(values[-1]), vectors[:, -1] ** 2


def leading_of_matrix(matrix: sparse.csr_array) -> tuple[float, Doubles]:
    """As `leading_by_symmetry`, for any sparse matrix without negative entries. Its diagonal is ignored.

    The eigenvalue belongs to one strongly connected part, and the products are zero outside that part.
    """
    size = matrix.shape[0]
    matrix = sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))
    matrix.eliminate_zeros()
    _, part_of = csgraph.connected_components(matrix, connection="strong")
    order, ends = np.argsort(part_of, kind="stable"), np.cumsum(np.bincount(part_of))
    largest_sums, best, shares = matrix.sum(axis=1), 0.0, np.full(size, 1 / size)
    for part in sorted((part for part in np.split(order, ends[:-1]) if len(part) > 1), key=len, reverse=True):
        if largest_sums[part].max() > best:
            value, right = _perron(matrix[part][:, part])
            if value > best:
                products = right * _perron(matrix[part][:, part].T)[1]
                best, shares = value, np.zeros(size)
                shares[part] = products / products.sum()
    return best, shares


def _perron(matrix: sparse.csr_array) -> tuple[float, Doubles]:
    if matrix.shape[0] <= _DENSE:
        values, vectors = linalg.eig(matrix.toarray())
    else:
        try:
            values, vectors = eigs(matrix, k=1, which="LR", v0=np.ones(matrix.shape[0]), tol=1e-10, maxiter=2000)
        except ArpackNoConvergence:
            raise ValueError(
                "The capacity of this network did not converge: it has many eigenvalues near the largest."
            ) from None
    index = int(np.argmax(values.real))
    return float(values[index].real), np.abs(vectors[:, index])
