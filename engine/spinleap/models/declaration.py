"""Reading a model's formula, whose arguments after the potential are found by their names."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.core.formulas import Formula
from spinleap.models.expressions.expression import Expression, Recipe, Tape
from spinleap.models.expressions.tracing import along_all_branches


@functools.cache
def argument_names(function: Formula) -> tuple[str, ...]:
    return tuple(name for name in inspect.signature(function).parameters if name != "potential")


def recipes_of(formula: Formula, argument: Callable[[Tape, str], Any] = Tape.named) -> tuple[Recipe, Recipe]:
    """The two rates by direction, from calling the formula on stand-ins that note down its arithmetic."""

    def rate(place: int, potential: Expression) -> Any:
        return formula(potential, *(argument(potential.tape, name) for name in argument_names(formula)))[place]

    try:
        up, down = (along_all_branches(functools.partial(rate, place), ()) for place in (0, 1))
    except TypeError as error:
        raise TypeError(
            f"The formula {formula.__name__} cannot be read, because {str(error).rstrip('.')}. It must return two "
            "rates, made of arithmetic, if, min, max and NumPy's functions of numbers, such as np.exp."
        ) from error
    return down, up


named_recipes = functools.cache(recipes_of)


def require_monotone(name: str, potentials: Doubles, rates: tuple[Doubles, Doubles]) -> None:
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
