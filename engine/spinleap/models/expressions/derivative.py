"""The recipe for a rate's derivative in the potential."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from spinleap.models.expressions import operations as op
from spinleap.models.expressions.expression import Expression, Instruction, Recipe, Tape

# From an operation's value y and its inputs, its derivative in each input.
_PARTIALS: dict[int, Callable[..., tuple[Any, ...]]] = {
    op.ADD: lambda y, a, b: (1, 1),
    op.SUBTRACT: lambda y, a, b: (1, -1),
    op.MULTIPLY: lambda y, a, b: (b, a),
    op.DIVIDE: lambda y, a, b: (1 / b, -y / b),
    op.POWER: lambda y, a, b: (b * a ** (b - 1), y * np.log(a)),
    op.EXP: lambda y, a: (y,),
    op.EXPM1: lambda y, a: (y + 1,),
    op.LOG: lambda y, a: (1 / a,),
    op.LOG1P: lambda y, a: (1 / (1 + a),),
    op.SQRT: lambda y, a: (0.5 / y,),
    op.SINH: lambda y, a: (np.cosh(a),),
    op.TANH: lambda y, a: (1 - y**2,),
    op.ARCTAN: lambda y, a: (1 / (1 + a**2),),
    op.ERF: lambda y, a: (2 / math.sqrt(math.pi) * np.exp(-(a**2)),),
    op.ABS: lambda y, a: (1 - 2 * (a < 0),),
    op.SIN: lambda y, a: (np.cos(a),),
}


def _times(a: Any, b: Any) -> Any:
    return b if isinstance(a, int) and a == 1 else a if isinstance(b, int) and b == 1 else a * b


def _slope(step: Instruction, value: Expression, inputs: list[Any], slopes: list[Any]) -> Any:
    """The slopes of the inputs are None where they do not depend on the potential."""
    tape, operation = value.tape, step.operation
    if operation in _PARTIALS:
        pairs = zip(_PARTIALS[operation](value, *inputs), slopes, strict=True)
        return functools.reduce(operator.add, (_times(partial, slope) for partial, slope in pairs if slope is not None))
    either = [0 if slope is None else slope for slope in slopes[-2:]]
    match operation:
        case op.MINIMUM:
            return tape.add(op.WHERE, inputs[1] < inputs[0], *either[::-1])
        case op.MAXIMUM:
            return tape.add(op.WHERE, inputs[0] < inputs[1], *either[::-1])
        case op.WHERE:
            return tape.add(op.WHERE, inputs[0], *either) + tape.add(op.JUMP, inputs[0] == 0)
        case op.LINES:
            knots, values = np.frombuffer(step.data)[1:].reshape(2, -1)
            stairs = np.r_[len(knots), knots, 0, np.diff(values) / np.diff(knots), 0]
            return tape.add(op.STAIRS, inputs[0], data=stairs.tobytes()) * slopes[0]
    return value if operation == op.JUMP else tape.add(op.JUMP, value)


@functools.lru_cache(256)
def derivative(recipe: Recipe) -> Recipe:
    tape = Tape(())
    values = tape.replay(recipe)
    slopes: list[Any] = []
    for step, value in zip(recipe, values, strict=True):
        given = [slopes[place] for place in step.inputs]
        if any(slope is not None for slope in given):
            slopes.append(_slope(step, value, [values[place] for place in step.inputs], given))
        else:
            slopes.append(1 if step.operation == op.POTENTIAL else None)
    return tape.recipe(0 if slopes[-1] is None else slopes[-1])
