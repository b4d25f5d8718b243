"""A model's rates, as seen from a list of the sites in one state.

A listed site leaves that state unprompted, or by copying a neighbour that is not listed. Any other site enters it by
a spark, or when an arrow from a listed site lands on it. The same words fit either state, so a run can list
whichever is cheaper: in a dense epidemic, the healthy sites.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Integers
from spinleap.core.jit import compiled
from spinleap.models import Model
from spinleap.models.law import DOWN, UP, Law, rate_range
from spinleap.models.model import Linear, alike
from spinleap.summation.drawing.sampler import COLUMN, Columns, Samplers, alias_tables
from spinleap.summation.rows import Rows

BySite = float | Doubles
GAIN, SPARK, LEAVING = range(3)
_GRID = 1.1  # the ratio between the weights at which a rate's slope is bounded
_ONE_GROUP, _NONE, _NO_BOUNDS, _NO_TABLE = np.zeros(1, np.uint16), np.empty(0), np.empty((0, 3)), np.empty(0, COLUMN)


class Side(NamedTuple):
    """An array by site has a single row if all sites are alike."""

    groups: NDArray[np.uint16]  # by site; the total rates in a group are within a factor of √2
    ceilings: Doubles  # by group, the greatest total rate
    firsts: Integers  # by group and one more, where it begins in the list, after a spare slot
    shares: Doubles  # by site: of its group's ceiling, the running sums for leaving, copying and sending an arrow
    kept: Doubles  # by site, the share of arrows that it heeds; empty if all are
    sparks: float  # the total rate
    spark_table: Columns  # empty if all sites are alike
    bounds: Doubles  # by site, GAIN, SPARK and LEAVING if these only bound the true rates; else empty

    @classmethod
    def of(cls, rates: Linear, samplers: Samplers, size: int, bounds: Doubles = _NO_BOUNDS) -> "Side":
        """`rates` speak of the listed state as if it were on."""
        gain, spark, loss, leaving = rates
        copying, sending = loss * samplers.incoming.masses, np.asarray(gain).max() * samplers.outgoing.masses
        if np.size(copying + sending + leaving + spark + gain) == 1:  # as below, but quick enough for every change
            sums = np.array([leaving, copying[0], sending[0]]).cumsum()[None]
            shares, firsts = sums / max(sums[0, 2], 1e-300), np.array([1, size + 2], np.int64)
            return cls(_ONE_GROUP, sums[0, 2:], firsts, shares, _NONE, float(spark * size), _NO_TABLE, bounds)
        sums = np.cumsum(np.column_stack(np.broadcast_arrays(leaving, copying, sending)), axis=1)
        sums = sums[:1] if (sums == sums[0]).all() else sums
        with np.errstate(divide="ignore"):
            octaves = np.log2(sums[:, 2] / max(sums[:, 2].max(), 1e-300))
        levels = np.minimum(-2 * octaves, 4095).astype(np.uint16)
        sizes = np.bincount(levels)
        groups, sizes = (np.cumsum(sizes > 0) - 1).astype(np.uint16)[levels], sizes[sizes > 0]
        ceilings = np.zeros(len(sizes))
        np.maximum.at(ceilings, groups, sums[:, 2])
        table = _NO_TABLE
        if isinstance(spark, np.ndarray):
            table = alias_tables(np.arange(size, dtype=np.int32), spark, np.array([0, size]))[0]
        return cls(
            groups=groups if len(sizes) > 1 else groups[:1],
            ceilings=ceilings,
            firsts=np.cumsum([1, *(sizes + 1 if len(sizes) > 1 else [size + 1])], dtype=np.int64),
            shares=sums / np.maximum(ceilings, 1e-300)[groups, None],
            kept=gain / gain.max() if isinstance(gain, np.ndarray) else _NONE,
            sparks=float(np.mean(spark) * size),
            spark_table=table,
            bounds=bounds,
        )


def linear_sides(rates: Linear, samplers: Samplers, size: int) -> tuple[Side, Side]:
    """By the listed state. Swapping on with off swaps the two halves of a linear model."""
    mirrored = Linear(gain=rates.loss, spark=rates.recovery, loss=rates.gain, recovery=rates.spark)
    return Side.of(mirrored, samplers, size), Side.of(rates, samplers, size)


def bounding_sides(model: Model, rows: Rows, samplers: Samplers) -> tuple[Side, Side]:
    """For any rates: the sides of linear rates that are never below them."""

    def side(listed: int) -> Side:
        bounds = np.empty((model.sites.size, 3))
        _bound_rates(model.law, rows, model.weights.row_sums, listed, bounds)
        gain, spark, leaving = map(alike, bounds.T.copy())
        return Side.of(Linear(gain, spark, 0.0, leaving), samplers, model.sites.size, bounds)

    return side(DOWN), side(UP)


@compiled
def _bound_rates(law: Law, rows: Rows, row_sums: Doubles, listed: int, bounds: Doubles) -> None:
    """Where w is the weight of a site's listed neighbours, it enters at a rate of at most GAIN · w + SPARK."""
    for site in range(len(bounds)):
        full, trait, lightest = row_sums[site], law.traits[site], np.inf
        for weight in rows.values[rows.starts[site] : rows.starts[site + 1]]:
            lightest = min(lightest, weight)
        alone = 0.0 if listed else full
        gain, spark = 0.0, rate_range(law, alone, alone, trait, listed)[1] * (1 + 1e-9)  # more than round-off adds
        low = lightest * (1 - 1e-9)
        while low < full:
            high = min(max(low * _GRID, low + 1e-3 * min(full, 1e3 * low)), full)
            first, last = (low, high) if listed else (full - high, full - low)
            gain, low = max(gain, (rate_range(law, first, last, trait, listed)[1] - spark) / low), high
        leaving = rate_range(law, 0.0, full, trait, 1 - listed)[1]
        bounds[site, GAIN], bounds[site, SPARK], bounds[site, LEAVING] = gain, spark, leaving
