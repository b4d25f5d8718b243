"""Reading a model's formula, whose arguments after the potential are found by their names."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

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
