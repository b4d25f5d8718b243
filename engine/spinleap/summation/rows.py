"""A sparse matrix in the form that compiled loops take."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spinleap.core.arrays import Doubles, Indices
from spinleap.core.jit import inlined


class Rows(NamedTuple):
    starts: Any
    columns: Indices
    values: Doubles
    signed: bool

    @classmethod
    def of(cls, matrix: Any) -> "Rows":
        starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
        return cls(starts, columns, matrix.data.copy(), bool((matrix.data < 0).any()))


def both_ways(matrix: Any) -> tuple[Rows, Rows]:
    """A sparse matrix by row and by column, without its diagonal and its zeros."""
    matrix = sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))
    matrix.eliminate_zeros()
    return Rows.of(matrix), Rows.of(matrix.T.tocsr())


@inlined
def row_sum(rows: Rows, site: int, source: Any) -> float:
    total = 0.0
    for entry in range(np.uint64(rows.starts[site]), np.uint64(rows.starts[site + 1])):
        weight, on = rows.values[entry], np.float64(source[np.uint32(rows.columns[entry])])
        total += weight * (on - 1 if rows.signed and weight < 0 else on)
    return total
