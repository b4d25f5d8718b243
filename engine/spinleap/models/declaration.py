"""Reading a model's formula, whose arguments after the potential are found by their names."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from spinleap.core.formulas import Formula
from spinleap.models.expressions import operations
from spinleap.models.expressions.expression import Recipe, Tape


@functools.cache
def argument_names(function: Formula) -> tuple[str, ...]:
    return tuple(name for name in inspect.signature(function).parameters if name != "potential")


def recipes_of(formula: Formula, argument: Callable[[Tape, str], Any] = Tape.named) -> tuple[Recipe, Recipe]:
    """The two rates by direction, from calling the formula on stand-ins that note down its arithmetic."""
    tape = Tape(())
    up, down = formula(tape.add(operations.POTENTIAL), *(argument(tape, name) for name in argument_names(formula)))
    return tape.recipe(down), tape.recipe(up)


named_recipes = functools.cache(recipes_of)
