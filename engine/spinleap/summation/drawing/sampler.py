"""What the loops may ask of a sampler of neighbours, and the alias tables that all of them are made of."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Indices, State
from spinleap.core.branchless import choose, wide_product
from spinleap.core.jit import compiled, compiled_method, inlined, record
from spinleap.core.randomness import Key

NOWHERE = -1


class Sampler(Protocol):
    """Each kind is a NamedTuple. A neighbour is drawn with chance weight / mass, and otherwise `NOWHERE` is."""

    @property
    def masses(self) -> Doubles:
        """For each site, or once for all, at least the sum of its weights."""

    @property
    def patience(self) -> float:
        """About how many draws cost as much as one flip does under thinning."""

    def draw_neighbour(self, site: int, key: Key) -> int:
        """A neighbour of the site, as a function of 64 random bits."""

    def prefetch_draw(self, site: int, key: Key) -> None:
        """Begin to fetch what that draw will read, if the draw is too long to overlap with the next by itself."""

    def prefetch_row(self, site: int, soon: bool) -> None:
        """Begin to fetch where a site's weights lie or, if they are needed `soon`, the weights themselves."""

    def weight_on(self, site: int, state: State) -> tuple[float, int]:
        """The weight of the site's neighbours that are on, and how many it has. Only `ListSampler` knows."""


for _name in ("draw_neighbour", "prefetch_draw", "prefetch_row", "weight_on"):
    compiled_method(_name, getattr(Sampler, _name))


class Samplers(NamedTuple):
    outgoing: Sampler  # draws a site that the given one pulls on: i, in proportion to sᵢⱼ
    incoming: Sampler  # draws a site that pulls on the given one: j, in proportion to sᵢⱼ


# Walker's (1977) alias method: take a column at random, and then its own outcome or its alias.
# Thresholds have 64 bits, because a heavy tail lives on weights that 32 would lose.
COLUMN = record(threshold=np.uint64, own=np.int32, alias=np.int32)
Columns = NDArray[Any]
_ALMOST_ONE = 1 - 2.0**-53


@inlined
def pick(columns: Columns, first: int, count: int, key: Key) -> int:
    """An outcome from the table of `count` columns that begins at `first`."""
    index, fraction = wide_product(key, np.uint64(count))
    column = columns[np.uint64(first) + index]
    return choose(fraction < column.threshold, column.own, column.alias)  # type: ignore[no-any-return]


@inlined
def fill_table(columns: Columns, weights: Doubles) -> float:
    """Give columns that know their own outcomes their thresholds and aliases. Returns the sum of the weights."""
    count, total = len(columns), 0.0
    for index in range(count):
        total += weights[index]
        columns[index].threshold, columns[index].alias = 0, columns[index].own
    # One sweep tops up each light column from the present heavy one, which is topped up in turn once it is light.
    heavy, spare = -1, 0.0
    for light in range(count if total > 0 else 0):
        share, index = weights[light] / total * count, light
        while share < 1:
            if spare < 1:
                heavy += 1
                while heavy < count and weights[heavy] / total * count < 1:
                    heavy += 1
                if heavy >= count:  # all that is left is round-off
                    return total
                spare = weights[heavy] / total * count
            columns[index].threshold = np.uint64(min(share, _ALMOST_ONE) * 2.0**64)
            columns[index].alias = columns[heavy].own
            spare -= 1 - share
            share, index = spare, heavy
    return total


@compiled
def fill_tables(columns: Columns, starts: NDArray[np.int64], weights: Doubles, totals: Doubles) -> None:
    for row in range(len(totals)):
        totals[row] = fill_table(columns[starts[row] : starts[row + 1]], weights[starts[row] : starts[row + 1]])


def alias_tables(outcomes: Indices, weights: Doubles, starts: NDArray[np.int64]) -> tuple[Columns, Doubles]:
    """A table for each stretch of the outcomes from one of `starts` to the next, and the sums of their weights."""
    columns, totals = np.empty(len(outcomes), COLUMN), np.empty(len(starts) - 1)
    columns["own"] = outcomes
    fill_tables(columns, starts, np.array(weights, np.float64), totals)
    return columns, totals
