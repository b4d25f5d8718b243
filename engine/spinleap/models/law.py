"""A model's rates in the form that compiled loops take."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Floats
from spinleap.core.formulas import Formula, call_rate, call_rate_range, call_rates, compile_rates, compile_tabled_rates
from spinleap.core.jit import compiled, inlined
from spinleap.summation.weights import Weights

DOWN, UP = 0, 1  # a flip's direction is the state that it leads to


class Law(NamedTuple):
    """Two rates as functions of the potential and of a trait, each monotone in both.

    A trait is the one number by which the rates of one site differ from those of another: the only argument of
    the formula that varies by site or, if several do, the site's row in a table.
    Rates that are not monotone come with `ends`, which bounds them over an interval of potentials.
    """

    one: int
    many: int
    constants: Doubles
    rough_constants: Floats
    traits: Doubles
    rough_traits: Floats
    ends: int = 0

    @classmethod
    def of(cls, formula: Formula, arguments: Sequence[float | Doubles], size: int) -> "Law":
        """For `formula(potential, *arguments)`, where at most one argument is an array by site."""
        place = next((place for place, value in enumerate(arguments) if isinstance(value, np.ndarray)), None)
        one, many = compile_rates(formula, place)
        constants = _constants(arguments)
        with np.errstate(over="ignore"):
            traits = _zeros(size) if place is None else [np.asarray(arguments[place], kind) for kind in ("f8", "f4")]
            return cls(one.address, many.address, constants, constants.astype(np.float32), traits[0], traits[1])

    @classmethod
    def tabled(cls, formula: Formula, arguments: Sequence[float | Doubles], weights: Weights) -> "Law":
        """For any number of arrays by site, and a last argument that multiplies q⁺. See `compile_tabled_rates`."""
        one, many = compile_tabled_rates(formula)
        starts, columns = np.zeros(len(arguments)), list[Doubles]()
        for place, values in enumerate(arguments):
            if isinstance(values, np.ndarray):
                starts[place] = 2 * len(arguments) + 1 + sum(map(len, columns))
                ranges = np.empty((2, len(weights.tiling.starts) - 1))
                weights.tile_ranges(values, *ranges)
                columns += values, ranges.T.ravel()
        table = np.concatenate([_constants(arguments), starts, [weights.size], *columns])
        rows = np.arange(weights.size, dtype=np.int32)
        return cls(
            one.address, many.address, table, table.view(np.float32), rows.astype(np.float64), rows.view(np.float32)
        )


@functools.lru_cache(2)
def _zeros(size: int) -> list[Any]:
    """Traits for all the laws whose sites are alike. Nothing writes to them."""
    return [np.zeros(size), np.zeros(size, np.float32)]


def _constants(arguments: Sequence[float | Doubles]) -> Doubles:
    return np.array([0.0 if isinstance(value, np.ndarray) else value for value in arguments], np.float64)


@inlined
def rate(law: Law, potential: float, trait: float, direction: int) -> float:
    return call_rate(law.one, law.constants, potential, trait, direction)  # type: ignore[no-any-return]


@inlined
def rate_range(law: Law, low: float, high: float, trait: float, direction: int) -> tuple[float, float]:
    """The least and greatest rate for a potential between `low` and `high`."""
    if law.ends:
        both = call_rate_range(law.ends, law.constants, low, high, trait, direction)
        return both.real, both.imag
    first = rate(law, low, trait, direction)
    second = first if high == low else rate(law, high, trait, direction)
    return min(first, second), max(first, second)


@inlined
def rough_rates(law: Law, potential: Floats, traits: Floats, up: Floats, down: Floats, count: int) -> None:
    """Both rates of `count` sites, vectorised in float32."""
    call_rates(law.many, law.rough_constants, potential, traits, up, down, count)


@compiled
def all_rates(law: Law, potential: Doubles, traits: Doubles, up: Doubles, down: Doubles) -> None:
    for site in range(len(potential)):
        up[site] = rate(law, potential[site], traits[site], UP)
        down[site] = rate(law, potential[site], traits[site], DOWN)


@compiled
def _rate_ranges(law: Law, traits: Doubles, low: Doubles, high: Doubles, out: Doubles) -> None:
    for index in range(len(traits)):
        for direction in range(2):
            least, greatest = rate_range(law, low[index], high[index], traits[index], direction)
            out[0, direction, index], out[1, direction, index] = least, greatest


def rate_ranges(law: Law, traits: Doubles, high: Doubles, low: Doubles | None = None) -> Doubles:
    """The least rates and the greatest, by direction and trait, for potentials up to `high`, from `low` or from 0."""
    out = np.empty((2, 2, len(traits)))
    _rate_ranges(law, traits, np.zeros(len(traits)) if low is None else low, high, out)
    return out
