"""Reading a user's function as a recipe, by calling it with a stand-in for the potential."""

import inspect
import math
import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.models.expressions import operations as op
from spinleap.models.expressions.expression import NAMED, Expression, Instruction, Recipe, Tape
from spinleap.models.expressions.program import MOST_STEPS
from spinleap.models.expressions.scalars import adapted

_MOST_BRANCHES = 200
_MOST_ONE_BY_ONE = 200_000  # sites
_ADVICE = (
    "To stay exact, spinleap must bound a rate over a range of potentials, and so needs it as a formula: "
    "arithmetic, comparisons, if, and the usual functions of math and numpy. Any other function f can be given "
    "as a table: lambda v: np.interp(v, potentials, values), with values = f(potentials) found beforehand."
)


def along_all_branches(function: Callable[[Expression], object], shape: tuple[int, ...]) -> Recipe:
    """Each `if` on the potential is taken both ways, by calling the function again."""
    answers: dict[int, bool] = {}
    asked = 0

    def decide(condition: int) -> bool:
        nonlocal asked
        asked += condition not in answers
        if asked > _MOST_BRANCHES:
            raise TypeError(f"it branches on the potential more than {_MOST_BRANCHES} times")
        return answers.setdefault(condition, True)

    def explore(given: list[tuple[int, bool]]) -> Expression:
        answers.clear()
        answers.update(given)
        result, path = tape.expression(function(tape.add(op.POTENTIAL))), list(answers.items())
        for depth in reversed(range(len(given), len(path))):
            condition = path[depth][0]
            otherwise = explore([*path[:depth], (condition, False)])
            if otherwise.place != result.place:
                result = tape.add(op.WHERE, Expression(tape, condition), result, otherwise)
        return result

    tape = Tape(shape, decide)
    return tape.recipe(explore([]))


def _site_by_site(function: Callable[..., object], shape: tuple[int, ...]) -> Recipe:
    """For a function that needs its site as a whole number. Sites whose recipes differ only in constants share one."""
    size, tape = math.prod(shape), Tape(shape)
    groups: dict[Recipe, dict[int, bytes]] = defaultdict(dict)
    for site in range(size):
        recipe = along_all_branches(lambda v: function(v, site), ())  # noqa: B023 - it is called at once
        form = tuple(step._replace(data=b"") if step.operation == op.CONSTANT else step for step in recipe)
        groups[form][site] = b"".join(step.data for step in recipe if step.operation == op.CONSTANT)
        if len(groups) > _MOST_BRANCHES:
            raise TypeError(f"it has more than {_MOST_BRANCHES} different formulas")
    result: Expression | None = None
    for form, constants in groups.items():
        given, sites = np.frombuffer(b"".join(constants.values())).reshape(len(constants), -1), list(constants)
        columns, steps = np.tile(given[0], (size, 1)), list(form)
        columns[sites] = given
        places = [place for place, step in enumerate(form) if step.operation == op.CONSTANT]
        for place, column in zip(places, columns.T, strict=True):
            steps[place] = tape.steps[tape.expression(column).place]
        own = tape.replay(tuple(steps))[-1]
        result = own if result is None else tape.add(op.WHERE, np.isin(np.arange(size), sites), own, result)
    return tape.recipe(result)


def _takes_site(name: str, function: Callable[..., object]) -> bool:
    if isinstance(function, np.ufunc):
        return False
    try:
        parameters = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except ValueError:  # a built-in function
        return False
    needed = [one for one in parameters if one.default is one.empty and one.kind <= one.POSITIONAL_OR_KEYWORD]
    if len(needed) > 2 or not parameters:
        raise TypeError(
            f"{name} must take the potential, or the potential and the site, but it takes {len(needed)} arguments. "
            "Try lambda v: 2 * v, or lambda v, i: rates[i] * v."
        )
    if len(needed) == 2 and needed[1].name.lower() in ("t", "time"):
        warnings.warn(
            f"The second argument of {name} is the site's index, not the time, though it is called {needed[1].name}. "
            'For rates that change in time, write up="b * v" with constants={"b": 2}, and give the run '
            "changes=[Change(5, b=1)]. If the site is meant, call the argument i.",
            stacklevel=5,
        )
    return len(needed) == 2


def _read(rate: Any, shape: tuple[int, ...], takes_site: bool) -> Recipe:
    if not callable(rate):
        return along_all_branches(lambda _: rate, shape)
    function, size = adapted(rate), math.prod(shape)
    if not takes_site:
        return along_all_branches(function, shape)
    try:
        return along_all_branches(lambda v: function(v, np.arange(size).reshape(shape)), shape)
    except Exception as error:
        if size > _MOST_ONE_BY_ONE:
            raise TypeError(f"on over {_MOST_ONE_BY_ONE:,} sites it must take i as an array, but {error}") from error
        return _site_by_site(function, shape)


def trace(name: str, rate: object, shape: tuple[int, ...]) -> tuple[Recipe, dict[str, Doubles]]:
    """The recipe of a function, a number or an array, and the arrays that it names, in the given shape."""
    if not callable(rate) and np.asarray(rate).dtype.kind not in "iuf":
        raise TypeError(
            f'{name} must be a function of the potential, such as lambda v: 2 * v or "2 * v", got {checks.shown(rate)}.'
        )
    takes_site = callable(rate) and _takes_site(name, rate)
    try:
        with np.errstate(all="ignore"):
            recipe, again = _read(rate, shape, takes_site), _read(rate, shape, takes_site)
    except (TypeError, AttributeError) as error:
        reason = f"it uses .{error.name}" if isinstance(getattr(error, "obj", None), Expression) else error  # type: ignore[union-attr]
        raise ValueError(f"{name} cannot be used, because {str(reason).rstrip('.')}. {_ADVICE}") from error
    except (ValueError, LookupError, ArithmeticError) as error:
        raise ValueError(f"{name} failed: {str(error).rstrip('.')}.") from error
    if recipe != again:
        raise ValueError(f"{name} gives a different rate each time. Draw any random numbers beforehand, outside it.")
    if len(recipe) > MOST_STEPS:
        raise ValueError(f"{name} has {len(recipe):,} operations, and the limit is {MOST_STEPS:,}. {_ADVICE}")
    steps, arrays = list(recipe), {}
    for place, step in enumerate(recipe):
        if step.operation == op.BY_SITE:
            arrays[f"{name} {place}"] = np.frombuffer(step.data).reshape(shape)
            steps[place] = Instruction(NAMED, data=f"{name} {place}".encode())
    return tuple(steps), arrays
