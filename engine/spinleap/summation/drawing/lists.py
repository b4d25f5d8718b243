"""Neighbours that are listed one by one: each site has a table of its own."""

from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, State
from spinleap.core.branchless import wide_product
from spinleap.core.prefetch import prefetch
from spinleap.core.randomness import Key
from spinleap.summation.drawing.sampler import COLUMN, Columns, alias_tables, pick
from spinleap.summation.rows import Rows, row_sum


class ListSampler(NamedTuple):
    """See `Sampler`."""

    masses: Doubles
    rows: Rows
    columns: Columns  # empty if each site's neighbours all weigh the same
    patience: float

    @classmethod
    def of(cls, rows: Rows) -> "ListSampler":
        lengths = np.diff(rows.starts)
        patience = 100.0 + 5 * len(rows.values) / len(lengths)
        if len(rows.each):
            return cls(rows.each * lengths, rows, np.empty(0, COLUMN), patience)
        columns, masses = alias_tables(rows.columns, rows.values, rows.starts)
        return cls(masses, rows, columns, patience)

    def draw_neighbour(self, site: int, key: Key) -> int:
        first = self.rows.starts[np.uint64(site)]
        count = self.rows.starts[np.uint64(site + 1)] - first
        if len(self.columns):
            return pick(self.columns, first, count, key)
        return int(self.rows.columns[np.uint64(first) + wide_product(key, np.uint64(count))[0]])

    def prefetch_draw(self, site: int, key: Key) -> None:
        pass

    def prefetch_row(self, site: int, soon: bool) -> None:
        if soon:
            first, last = self.rows.starts[np.uint64(site)], self.rows.starts[np.uint64(site + 1)] - 1
            for entry in first, last:
                prefetch(self.rows.columns, entry)
                prefetch(self.rows.values, entry)
        else:
            prefetch(self.rows.starts, site)

    def weight_on(self, site: int, state: State) -> tuple[float, int]:
        return row_sum(self.rows, site, state), self.rows.starts[site + 1] - self.rows.starts[site]
