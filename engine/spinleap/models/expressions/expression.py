"""A stand-in for the potential, which notes down whatever arithmetic is done with it."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.models.expressions import operations as op


class Instruction(NamedTuple):
    operation: int
    inputs: tuple[int, ...] = ()  # earlier steps
    data: bytes = b""  # in float64: a constant, a value for each site, or a table; or a name, in UTF-8


Recipe = tuple[Instruction, ...]  # its last step gives its value
NAMED = -1  # a step that stands for one of the `Values`, so that a recipe outlasts a change in them
Values = Mapping[str, float | Doubles]  # each a number or a flat array


def names_of(*recipes: Recipe) -> list[str]:
    return list(dict.fromkeys(step.data.decode() for recipe in recipes for step in recipe if step.operation == NAMED))


class Tape:
    """The steps so far, each only once. `decide` answers when Python asks whether an expression is true."""

    def __init__(self, shape: tuple[int, ...], decide: Callable[[int], bool] | None = None) -> None:
        self.shape, self.decide = shape, decide
        self.steps: list[Instruction] = []
        self._places: dict[Instruction, int] = {}

    def add(self, operation: int, *inputs: object, data: bytes = b"") -> "Expression":
        places = tuple(self.expression(value).place for value in inputs)
        if operation == op.MULTIPLY and places[0] == places[1]:
            return self.add(op.POWER, inputs[0], 2)  # whose range is known to be positive
        step = Instruction(operation, places, data)
        if self._places.setdefault(step, len(self.steps)) == len(self.steps):
            self.steps.append(step)
        return Expression(self, self._places[step])

    def call(self, name: str, *inputs: Any) -> Any:
        """One of NumPy's or SciPy's functions, by its name there."""
        if name in _OPERATIONS:
            return self.add(_OPERATIONS[name], *inputs)
        if name in _REWRITES:
            return _REWRITES[name](*map(self.expression, inputs))
        return _FUNCTIONS[name](self, *inputs)

    def named(self, name: str) -> "Expression":
        return self.add(NAMED, data=name.encode())

    def expression(self, value: object) -> "Expression":
        if isinstance(value, Expression):
            return value
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            raise TypeError(f"{checks.shown(value)} is not a number")
        if array.size == 1:
            return self.add(op.CONSTANT, data=array.astype(np.float64).tobytes())
        if array.shape != (math.prod(self.shape),):
            try:
                array = np.broadcast_to(array, self.shape)
            except ValueError:
                raise ValueError(f"an array has shape {array.shape}, but the sites have shape {self.shape}") from None
        if (array == array.flat[0]).all():
            return self.expression(array.flat[0])
        return self.add(op.BY_SITE, data=array.astype(np.float64).tobytes())

    def replay(self, recipe: Recipe) -> list["Expression"]:
        values: list[Expression] = []
        for operation, inputs, data in recipe:
            values.append(self.add(operation, *(values[place] for place in inputs), data=data))
        return values

    def recipe(self, result: object) -> Recipe:
        """The steps that a result needs."""
        last = self.expression(result).place
        needed = {last}
        for place in range(last, -1, -1):
            needed.update(self.steps[place].inputs if place in needed else ())
        places = {old: new for new, old in enumerate(sorted(needed))}
        steps = (self.steps[place] for place in places)
        return tuple(
            Instruction(operation, tuple(map(places.__getitem__, inputs)), data) for operation, inputs, data in steps
        )


class Expression(NDArrayOperatorsMixin):
    """It acts as a number or as an array in the shape of the sites, whichever a function takes it for."""

    dtype = np.dtype(np.float64)

    def __init__(self, tape: Tape, place: int) -> None:
        self.tape, self.place = tape, place
        self.shape, self.size, self.ndim = tape.shape, math.prod(tape.shape), len(tape.shape)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = (), **options: Any) -> Any:
        name, tape = ufunc.__name__, self.tape
        if method != "__call__" or not (name in _OPERATIONS or name in _REWRITES):
            raise TypeError(f"it uses {name if method == '__call__' else f'{name}.{method}'}")
        result = tape.call(name, *inputs)
        for target in out:
            if not isinstance(target, Expression):
                raise TypeError("it writes into an array; write x = x + y for x += y")
            target[options.get("where", True)] = result
            return target
        return result

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function.__name__ not in _FUNCTIONS:
            raise TypeError(f"it uses np.{function.__name__}")
        return _FUNCTIONS[function.__name__](self.tape, *arguments, **options)

    def __bool__(self) -> bool:
        assert self.tape.decide
        return self.tape.decide(self.place)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("it needs the potential as a plain number or array, such as for an index")

    __float__ = __index__ = __iter__ = __array__ = _refuse

    def __int__(self) -> int:
        return int(bool(self)) if self.tape.steps[self.place].operation in (op.LESS, op.EQUAL) else self._refuse()

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: object) -> "Expression":
        """`v[v > 1]` is v wherever it will be used."""
        return self.copy() if isinstance(key, Expression) or key is ... else self._refuse()

    def __setitem__(self, key: Any, value: object) -> None:
        if not isinstance(key, Expression):
            chosen = np.zeros(self.shape, np.bool_)
            chosen[key] = True
            key = chosen
        self.place = self.tape.add(op.WHERE, key, value, self).place

    # As for a number, x += 1 leaves other names for x as they were.
    __iadd__, __isub__ = NDArrayOperatorsMixin.__add__, NDArrayOperatorsMixin.__sub__
    __imul__, __itruediv__ = NDArrayOperatorsMixin.__mul__, NDArrayOperatorsMixin.__truediv__
    __ipow__ = NDArrayOperatorsMixin.__pow__

    def __round__(self, decimals: int = 0) -> Any:
        return self.tape.add(op.ROUND, self * 10.0**decimals) / 10.0**decimals

    round = __round__

    def copy(self) -> "Expression":
        return Expression(self.tape, self.place)

    def astype(self, dtype: Any) -> Any:
        kind = np.dtype(dtype).kind
        return self != 0 if kind == "b" else np.trunc(self) if kind in "iu" else self.copy()

    def clip(self, min: Any = None, max: Any = None) -> Any:
        raised = self if min is None else np.maximum(self, min)
        return raised if max is None else np.minimum(raised, max)


def _interp(tape: Tape, x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    knots, values = checks.numbers_array("xp", xp), checks.numbers_array("fp", fp)
    if knots.ndim != 1 or knots.shape != values.shape or not len(knots) or (np.diff(knots) <= 0).any():
        raise ValueError("np.interp needs rising potentials, and one value for each")
    result: Any = tape.add(op.LINES, x, data=np.r_[len(knots), knots, values].tobytes())
    result = result if left is None else np.where(x < knots[0], left, result)
    return result if right is None else np.where(x > knots[-1], right, result)


def _select(tape: Tape, conditions: Sequence[Any], choices: Sequence[Any], default: Any = 0) -> Any:
    pairs = reversed(list(zip(conditions, choices, strict=True)))
    return reduce(lambda otherwise, pair: tape.add(op.WHERE, *pair, otherwise), pairs, default)


def _piecewise(tape: Tape, x: Any, conditions: Sequence[Any], pieces: Sequence[Any]) -> Any:
    values = [piece(x) if callable(piece) else piece for piece in pieces]
    return _select(tape, conditions[::-1], values[: len(conditions)][::-1], *values[len(conditions) :])


def _both(a: Any, b: Any) -> Any:
    return a.tape.add(op.EQUAL, (a == 0) + (b == 0), 0)


_OPERATIONS = {
    "add": op.ADD, "subtract": op.SUBTRACT, "multiply": op.MULTIPLY, "divide": op.DIVIDE, "power": op.POWER,
    "float_power": op.POWER, "minimum": op.MINIMUM, "maximum": op.MAXIMUM, "less": op.LESS, "equal": op.EQUAL,
    "exp": op.EXP, "expm1": op.EXPM1, "log": op.LOG, "log1p": op.LOG1P, "sqrt": op.SQRT, "sinh": op.SINH,
    "tanh": op.TANH, "arctan": op.ARCTAN, "erf": op.ERF, "floor": op.FLOOR, "rint": op.ROUND, "absolute": op.ABS,
    "fabs": op.ABS, "sin": op.SIN, "fmin": op.MINIMUM, "fmax": op.MAXIMUM,
}  # fmt: skip
_REWRITES: dict[str, Any] = {
    "positive": lambda a: a.copy(),
    "negative": lambda a: 0 - a,
    "square": lambda a: a**2,
    "reciprocal": lambda a: 1 / a,
    "cbrt": lambda a: np.maximum(a, 0) ** (1 / 3) - np.maximum(-a, 0) ** (1 / 3),
    "hypot": lambda a, b: np.sqrt(a**2 + b**2),
    "exp2": lambda a: 2**a,
    "log2": lambda a: np.log(a) / math.log(2),
    "log10": lambda a: np.log(a) / math.log(10),
    "logaddexp": lambda a, b: np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))),
    "cos": lambda a: np.sin(a + math.pi / 2),
    "tan": lambda a: np.sin(a) / np.cos(a),
    "cosh": lambda a: (np.exp(a) + np.exp(-a)) / 2,
    "expit": lambda a: 1 / (1 + np.exp(-a)),
    "erfc": lambda a: 1 - a.tape.add(op.ERF, a),
    "ndtr": lambda a: (1 + a.tape.add(op.ERF, a / math.sqrt(2))) / 2,
    "ceil": lambda a: -np.floor(-a),
    "trunc": lambda a: np.where(a < 0, np.ceil(a), np.floor(a)),
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * (a // b),
    "sign": lambda a: (a > 0) - (a < 0),
    "heaviside": lambda a, b: np.where(a == 0, b, a > 0),
    "greater": lambda a, b: np.less(b, a),
    "less_equal": lambda a, b: np.less(b, a) == 0,
    "greater_equal": lambda a, b: np.less(a, b) == 0,
    "not_equal": lambda a, b: (a == b) == 0,
    **dict.fromkeys(["logical_not", "invert"], lambda a: a == 0),
    **dict.fromkeys(["logical_and", "bitwise_and"], _both),
    **dict.fromkeys(["logical_or", "bitwise_or"], lambda a, b: _both(a == 0, b == 0) == 0),
    **dict.fromkeys(["logical_xor", "bitwise_xor"], lambda a, b: (a == 0) != (b == 0)),
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": lambda tape, condition, yes, no: tape.add(op.WHERE, condition, yes, no),
    "select": _select,
    "piecewise": _piecewise,
    "interp": _interp,
    "clip": lambda tape, a, a_min=None, a_max=None, min=None, max=None: (
        tape.expression(a).clip(a_min, a_max).clip(min, max)
    ),
    "isclose": lambda tape, a, b, rtol=1e-5, atol=1e-8: abs(a - b) <= atol + rtol * abs(b),
    "isin": lambda tape, a, values: sum((a == value for value in values), tape.expression(0)) > 0,
    "polyval": lambda tape, p, x: reduce(lambda total, term: total * x + term, p),
    "full_like": lambda tape, a, fill_value, dtype=None: tape.expression(fill_value).copy(),
    "ones_like": lambda tape, a, dtype=None: tape.expression(1),
    "shape": lambda tape, a: a.shape,
    "size": lambda tape, a: a.size,
    "ndim": lambda tape, a: a.ndim,
    "copy": lambda tape, a: a.copy(),
    **dict.fromkeys(["zeros_like", "empty_like"], lambda tape, a, dtype=None: tape.expression(0)),
    **dict.fromkeys(["round", "around"], lambda tape, a, decimals=0: round(a, decimals)),
}
