"""All that follows from a model's two rates: their compiled form, bounds and slopes, and the states that absorb."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.models.declaration import named_recipes
from spinleap.models.expressions.calculus import Calculus, reads_potential
from spinleap.models.expressions.derivative import derivative
from spinleap.models.law import DOWN, UP, Law, all_rates, rate_ranges
from spinleap.sites import Sites
from spinleap.summation.weights import Weights

LARGEST = 1e30  # potentials and rates must fit in float32, with room to spare


class Limits(NamedTuple):
    """The extremes within each tile of the weights."""

    least_trait: Doubles
    greatest_trait: Doubles
    greatest_potential: Doubles
    greatest_rate: Doubles  # by tile and direction
    least_rate: Doubles


class Extremes(NamedTuple):
    """For each site, the largest size of either rate and of its derivatives, over the potentials that it can have."""

    rate: Doubles
    slope: Doubles
    curvature: Doubles

    @property
    def bend(self) -> Doubles:
        """The earlier name of `curvature`."""
        return self.curvature


class Linear(NamedTuple):
    """The rates q⁺ = gain · v + spark and q⁻ = loss · (r − v) + recovery. Each is a number or a flat array."""

    gain: float | Doubles
    spark: float | Doubles
    loss: float | Doubles
    recovery: float | Doubles


def alike(values: float | Doubles) -> float | Doubles:
    """One number, if all sites have the same."""
    if not isinstance(values, np.ndarray):
        return float(values)
    return values if values.size > 1 and values.min() != values.max() else float(values.flat[0])


@dataclass(frozen=True, eq=False)
class Kinetics:
    """Of a formula that is monotone in each argument. It does not hold its model, so both are freed at once."""

    name: str  # of the model, for errors
    formula: Any
    arguments: dict[str, float | Doubles]  # the formula's, by name
    present: float | Doubles  # what multiplies q⁺: 0 at the removed sites, and 1 elsewhere
    sites: Sites
    find_weights: Callable[[], Weights]  # called only if need be: a fit has weights of its own, and asks just the law

    @cached_property
    def weights(self) -> Weights:
        return self.find_weights()

    @property
    def has_removed(self) -> bool:
        return isinstance(self.present, np.ndarray)

    @property
    def varies_by_site(self) -> bool:
        return any(isinstance(value, np.ndarray) for value in self.arguments.values())

    @property
    def _is_tabled(self) -> bool:
        """Whether sites differ in more than one number, so that each has a row in the law's table."""
        return self.has_removed or sum(isinstance(value, np.ndarray) for value in self.arguments.values()) > 1

    @cached_property
    def law(self) -> Law:
        """The rates in the form that compiled loops take."""
        if self._is_tabled:
            return Law.tabled(self.formula, [*self.arguments.values(), self.present], self.weights)
        return Law.of(self.formula, [*self.arguments.values()], self.sites.size)

    @cached_property
    def _calculus(self) -> Calculus:
        weights = self.weights
        return Calculus(named_recipes(self.formula), self.arguments, weights.ceilings, weights.offsets)

    @cached_property
    def steepness(self) -> float:
        """A bound on |dq⁺/dv| + |dq⁻/dv|, over all sites and potentials."""
        return min(self._calculus.steepness(), LARGEST)

    def slopes_at(self, potential: Doubles) -> tuple[Doubles, Doubles]:
        """dq⁺/dv and dq⁻/dv at every site, for flat potentials."""
        down, up = self._calculus.slopes_at(potential)
        return up * self.present, down

    def _largest_rates(self) -> Doubles:
        ceilings, traits = self.weights.ceilings, self.law.traits
        return np.asarray(np.max([*self.rates_at(0 * ceilings, traits), *self.rates_at(ceilings, traits)], axis=0))

    def extremes(self) -> Extremes:
        largest, slopes = self._calculus.largest, self._calculus.slopes
        return Extremes(self._largest_rates(), largest(slopes), largest(map(derivative, slopes)))

    @cached_property
    def linear(self) -> Linear | None:
        """The rates' coefficients, if they are linear in the potential and no coefficient or weight is negative.

        An exact run can then draw neighbours, and never sum a potential.
        """
        calculus = self._calculus
        if self.weights.signed or any(map(reads_potential, calculus.slopes)):
            return None
        gain, loss = calculus.constant(calculus.slopes[UP]), 0.0 - calculus.constant(calculus.slopes[DOWN])
        if not np.logical_and(gain >= 0, loss >= 0).all():
            return None
        differ, copies = self.has_removed or self.varies_by_site, np.count_nonzero(loss)
        traits = self.law.traits[: None if differ or copies else 1]
        spark, recovery = self.rates_at(np.zeros(len(traits)), traits)
        if copies:
            recovery = self.rates_at(self.weights.row_sums, traits)[1]
        return Linear(*map(alike, (gain * self.present, spark, loss, recovery)))

    def rates_at(self, potential: Doubles, traits: Doubles) -> tuple[Doubles, Doubles]:
        """(q⁺, q⁻) for pairs of a potential and one of `law.traits`."""
        up, down = np.empty_like(potential), np.empty_like(potential)
        all_rates(self.law, potential, traits, up, down)
        return up, down

    def _tile_traits(self) -> tuple[Doubles, Doubles]:
        """Two traits for each tile, between whose rates lie those of all its sites."""
        tiles = len(self.weights.tiling.starts) - 1
        if self._is_tabled:
            rows = self.sites.size + 2.0 * np.arange(tiles)
            return rows, rows + 1
        least, greatest = np.zeros((2, tiles))
        if self.varies_by_site:
            self.weights.tile_ranges(self.law.traits, least, greatest)
        return least, greatest

    @cached_property
    def limits(self) -> Limits:
        """Reading this refuses potentials and rates that are too large, and a formula that breaks the rules."""
        if not self.weights.largest_row_sum < LARGEST:
            raise ValueError(
                f"A potential can reach {self.weights.largest_row_sum:g}, above the limit of {LARGEST:g}. "
                "Give areas or weights in larger units."
            )
        (least, greatest), highest = self._tile_traits(), self.weights.tile_ceilings
        first = rate_ranges(self.law, least, highest)
        second = first if np.array_equal(least, greatest) else rate_ranges(self.law, greatest, highest)
        least_rates, rates = np.minimum(first[0], second[0]).T.copy(), np.maximum(first[1], second[1]).T.copy()
        if not (self.law.ends or self._plain or (rates >= LARGEST).any()):
            self._try_formula(least, greatest, highest)
        if not rates.max() < LARGEST:
            raise ValueError(
                f"A rate of this {self.name} can reach {rates.max():g}, above the limit of "
                f"{LARGEST:g}. Lower the rates, by measuring time in a shorter unit."
            )
        return Limits(least, greatest, highest, rates, least_rates)

    @cached_property
    def _plain(self) -> Linear | None:
        """The rates, if they are the same at all sites, of a moderate size, and rise in a line from 0 or more.

        All that an exact run asks of such rates is known without `limits`, so changing them costs little.
        """
        linear = None if self.varies_by_site or self.has_removed or self.law.ends else self.linear
        if not linear or linear.loss or not self.weights.largest_row_sum < LARGEST:
            return None
        greatest = linear.gain * self.weights.largest_row_sum + linear.spark + linear.recovery
        return linear if linear.spark >= 0 and linear.recovery >= 0 and greatest < LARGEST / 2 else None

    def _try_formula(self, least: Doubles, greatest: Doubles, highest: Doubles) -> None:
        """On some of the tiles, and a little beyond the highest potential, where round-off can reach."""
        tiling, tiles = self.weights.tiling, np.arange(0, len(least), 1 + len(least) // 16)
        middling = self.law.traits[tiling.members[(tiling.starts[tiles] + tiling.starts[tiles + 1]) // 2]]
        traits = np.stack([least[tiles], middling, greatest[tiles]], axis=1)[:, :, None].repeat(33, axis=2)
        potentials = highest[tiles, None, None] * np.linspace(0, 1 + 1e-6, 33) * np.ones((3, 1))
        up, down = self.rates_at(potentials.ravel(), traits.ravel())
        _require_monotone(self.name, potentials, (up.reshape(traits.shape), down.reshape(traits.shape)))

    @cached_property
    def pace(self) -> float:
        """The greatest q⁺ plus the greatest q⁻, averaged over the sites."""
        if plain := self._plain:
            return float(plain.gain * self.weights.mean_tile_ceiling + plain.spark + plain.recovery)
        return float((self.weights.tiling.sizes() @ self.limits.greatest_rate).sum() / self.sites.size)

    def sparks_at(self, site: int) -> bool:
        """Whether a site can turn on while all others are off."""
        return bool(self.rates_at(self.weights.offsets[[site]], self.law.traits[[site]])[0][0])

    @cached_property
    def absorbing_counts(self) -> tuple[int, int]:
        """0 if nothing can leave the empty state, and n if nothing can leave the full one; else -1."""
        if plain := self._plain:
            return -1 if plain.spark else 0, -1 if plain.recovery else self.sites.size
        size, limits, row_sums = self.sites.size, self.limits, self.weights.ceilings
        traits = np.concatenate(limits[:2]) if self.varies_by_site or self.has_removed else limits.least_trait[:1]
        empty = not self.rates_at(0 * traits, traits)[0].any()
        full = not any(self.rates_at(row_sums[:count], self.law.traits[:count])[1].any() for count in (1, size))
        return 0 if empty else -1, size if full else -1


def _require_monotone(name: str, potentials: Doubles, rates: tuple[Doubles, Doubles]) -> None:
    """The loops bound a rate by its values at the ends of a range, so they would be wrong without a word.

    Each array is by tile, by the least, a middling and the greatest trait there, and by rising potential.
    """
    for symbol, own in zip(("q⁺", "q⁻"), rates, strict=True):
        if (faulty := ~(own >= 0)).any():
            raise ValueError(
                f"A rate of {name} is {own[faulty][0]:g} at a potential of {potentials[faulty][0]:g}, and must be 0 or "
                "more. Bounds take the potential past a site's row sum, so write r − v as max(row_sum - potential, 0)."
            )
        for axis, argument in (2, "the potential"), (1, "an argument that varies by site"):
            rises, slack = np.diff(own, axis=axis), 1e-9 * own.max(axis=axis, keepdims=True)
            if ((rises > slack).any(axis=axis) & (rises < -slack).any(axis=axis)).any():
                raise ValueError(
                    f"The rate {symbol} of {name} both rises and falls with {argument}, and a model's formula must be "
                    "monotone. Give such rates to SpinSystem, which bounds any rate."
                )
