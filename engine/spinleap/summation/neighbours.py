"""Weights stored one by one: networks, few points, and points whose kernel is short."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spinleap.core import threads
from spinleap.core.arrays import Doubles, Floats, Indices
from spinleap.core.jit import compiled
from spinleap.summation.drawing.lists import ListSampler
from spinleap.summation.drawing.sampler import Samplers
from spinleap.summation.rows import Rows, row_sum
from spinleap.summation.weights import FastSum, Shells, Tiling, Weights

_MOST_TABLED = 50_000_000  # weights; tables of more take longer to make than thinning takes to run


@compiled
def _multiply(rows: Rows, source: Any, out: Any, first: int, last: int) -> None:
    for site in range(first, last):
        out[site] = row_sum(rows, site, source)


class NeighbourSum:
    """Adds in float64 and never subtracts, so it has no noise."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self.cost = 5_000.0 + len(rows.values) + 5 * len(rows.starts)

    def estimate(self, source: Any, out: Any) -> float:
        threads.split(lambda first, last: _multiply(self._rows, source, out, first, last), len(out), self.cost)
        return 0.0

    def __call__(self, source: Doubles) -> Doubles:
        out = np.empty_like(source)
        self.estimate(source, out)
        return out


class NeighbourReach(NamedTuple):
    """See `Reach`. Each site is a tile of its own."""

    incoming: Rows
    outgoing: Rows
    direct_cost: float

    def direct(self, site: int, source: Floats) -> float:
        return row_sum(self.incoming, site, source)

    def add_pull(self, site: int, sign: float, potential: Doubles) -> None:
        for entry in range(self.outgoing.starts[site], self.outgoing.starts[site + 1]):
            potential[self.outgoing.columns[entry]] += sign * self.outgoing.values[entry]

    def spread(self, site: int, headroom: Doubles, overdrawn: Indices) -> int:
        count = 0
        for entry in range(np.uint64(self.outgoing.starts[site]), np.uint64(self.outgoing.starts[site + 1])):
            other = np.uint32(self.outgoing.columns[entry])
            headroom[other] -= abs(self.outgoing.values[entry])
            if headroom[other] < 0:
                overdrawn[count] = other
                count += 1
        return count

    def nearby(self, site: int, shell: int, tiles: Indices, weights: Doubles) -> int:
        rows = self.incoming
        columns = rows.columns[rows.starts[site] : rows.starts[site + 1]]
        values = rows.values[rows.starts[site] : rows.starts[site + 1]]
        for index in range(len(columns)):
            tiles[index], weights[index] = columns[index], values[index]
        return len(columns)

    def code(self, site: int) -> int:
        return site

    def pull(self, site: int, codes: Indices) -> float:
        total = 0.0
        for entry in range(self.incoming.starts[site], self.incoming.starts[site + 1]):
            for code in codes:
                total += self.incoming.values[entry] * (self.incoming.columns[entry] == code)
        return total


class NeighbourWeights(Weights):
    reach: NeighbourReach

    def __init__(self, incoming: Rows, outgoing: Rows, normalise: bool) -> None:
        """The weights by row and by column, which may be one and the same. Normalising scales them in place."""
        super().__init__()
        self.size, self.signed, self.factor = len(incoming.starts) - 1, incoming.signed, 1.0
        self._incoming, self._exact = incoming, NeighbourSum(incoming)
        sizes = incoming._replace(values=abs(incoming.values), signed=False) if self.signed else incoming
        if normalise and (largest := float(NeighbourSum(sizes)(np.ones(self.size)).max())) > 1e-290:
            self.factor = 1 / largest
            for rows in [incoming] if outgoing is incoming else [incoming, outgoing]:
                rows.values[:] /= largest
                rows.each[:] /= largest
        self.row_sums = self._exact(np.ones(self.size)) + self.offsets
        self.reach = NeighbourReach(incoming, outgoing, 10.0 + len(incoming.values) / self.size)
        self.tiling = Tiling(np.arange(self.size, dtype=np.int32), np.arange(self.size + 1, dtype=np.int32))
        self.shells = Shells(np.zeros(1), np.zeros(1), np.zeros(1))

    @cached_property
    def samplers(self) -> Samplers | None:
        incoming, outgoing, _ = self.reach
        if self.signed or len(incoming.values) > _MOST_TABLED:
            return None
        sampler = ListSampler.of(incoming)
        is_symmetric = outgoing is incoming or all(map(np.array_equal, incoming, outgoing))
        return Samplers(sampler if is_symmetric else ListSampler.of(outgoing), sampler)

    def _fast_sum(self, summation: str, tolerance: float) -> FastSum:
        return self._exact

    def _sum(self, source: Doubles, summation: str, tolerance: float) -> Doubles:
        return self._exact(source)

    def potential_at(self, site: int, source: Any) -> float:
        rows = self._incoming
        entries = slice(rows.starts[site], rows.starts[site + 1])
        return float(rows.values[entries] @ (source[rows.columns[entries]] - (rows.values[entries] < 0) * 1.0))

    def multiply(self, vector: Doubles, summation: str, tolerance: float) -> Doubles:
        return np.asarray(self._matrix @ vector)

    def listed(self, most: float) -> Any:
        return self._matrix

    @cached_property
    def _matrix(self) -> Any:
        return sparse.csr_array(self._incoming[2::-1], shape=(self.size, self.size))

    @property
    def square_sums(self) -> Doubles:
        return np.asarray(self._matrix.power(2).sum(axis=1))

    def column_sums(self, factors: Doubles) -> Doubles:
        return np.asarray(abs(self._matrix).T @ factors)
