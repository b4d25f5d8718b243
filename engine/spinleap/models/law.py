"""A model's rates in the form that compiled loops take."""

from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Floats
from spinleap.core.formulas import Formula, call_rate, call_rate_range, call_rates, compile_rates
from spinleap.core.jit import compiled, inlined

DOWN, UP = 0, 1  # a flip's direction is the state that it leads to


class Law(NamedTuple):
    """Rates `formula(potential, trait, *constants)`, each monotone in the potential and in the trait.

    A trait is the one number by which the rates of one site differ from those of another.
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
    def of(cls, formula: Formula, constants: tuple[float, ...], traits: Doubles) -> "Law":
        one, many = compile_rates(formula)
        values = np.array(constants, np.float64)
        with np.errstate(over="ignore"):
            return cls(
                one.address,
                many.address,
                values,
                values.astype(np.float32),
                traits,
                traits.astype(np.float32),
            )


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
def _greatest_rates(law: Law, highest: Doubles, traits: Doubles, out: Doubles) -> None:
    for index in range(len(highest)):
        for direction in range(2):
            out[index, direction] = rate_range(law, 0.0, highest[index], traits[index], direction)[1]


def greatest_rates(law: Law, highest: Doubles, traits: Doubles) -> Doubles:
    """By trait and direction, for potentials from 0 to `highest`."""
    out = np.empty((len(highest), 2))
    _greatest_rates(law, highest, traits, out)
    return out
