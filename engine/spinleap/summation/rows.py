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
    each: Doubles = np.empty(0)  # by row, the weight of all its entries, as on most networks; or empty

    @classmethod
    def of(cls, matrix: Any) -> "Rows":
        starts, columns, values = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data.copy()
        signed, lengths = bool((values < 0).any()), np.diff(starts)
        each = values.take(starts[:-1], mode="clip") if len(values) else np.zeros(len(lengths))
        is_even = not signed and np.array_equal(np.repeat(each, lengths), values)
        return cls(starts, columns, values, signed, each if is_even else np.empty(0))


NO_ROWS = Rows(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0), False)


def both_ways(matrix: Any) -> tuple[Rows, Rows]:
    """A sparse matrix by row and by column, without its diagonal and its zeros."""
    matrix = sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))
    matrix.eliminate_zeros()
    return Rows.of(matrix), Rows.of(matrix.T.tocsr())


@inlined
def row_sum(rows: Rows, site: int, source: Any) -> float:
    u, total = np.uint64, 0.0
    first, last = u(rows.starts[u(site)]), u(rows.starts[u(site + 1)])
    if len(rows.each):  # a pair's sum is exact for states, and else within `ROUNDING`
        while first + u(1) < last:
            total += source[np.uint32(rows.columns[first])] + source[np.uint32(rows.columns[first + u(1)])]
            first += u(2)
        if first < last:
            total += source[np.uint32(rows.columns[first])]
        return float(total * rows.each[u(site)])
    for entry in range(first, last):
        weight, on = rows.values[entry], np.float64(source[np.uint32(rows.columns[entry])])
        total += weight * (on - 1 if rows.signed and weight < 0 else on)
    return total
