"""Letting a function that was written for plain numbers take an `Expression`.

`math.exp` and `float` insist on a number. So a copy of the function is made, in which those names mean
versions that let an expression through. The user's own function and its module are left as they were.
"""

import builtins
import math
from collections.abc import Callable
from functools import partial, reduce
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType
from typing import Any

import numpy as np
import scipy

from spinleap.models.expressions.expression import Expression

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "xarray", "spinleap")
_IN_NUMPY = {"atan": "arctan", "pow": "power"}


def _either(plain: Callable[..., Any], traced: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        return (traced if any(isinstance(value, Expression) for value in arguments) else plain)(*arguments, **options)

    return call


def _from_math(name: str, *arguments: Any) -> Any:
    if name == "log" and len(arguments) == 2:
        return np.log(arguments[0]) / np.log(arguments[1])
    function = getattr(np, _IN_NUMPY.get(name, name), None) or getattr(scipy.special, name, None)
    if function is None:
        raise TypeError(f"it uses math.{name}")
    return function(*arguments)


class _ActsAsFloat(type):
    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, float | Expression)

    def __call__(cls, value: Any = 0.0) -> Any:
        return value if isinstance(value, Expression) else float(value)


class _Float(metaclass=_ActsAsFloat):
    dtype = np.dtype(np.float64)  # for dtype=float


class _Module:
    def __init__(self, module: object, adapt: Callable[[Any], Any]) -> None:
        self._module, self._adapt = module, adapt

    def __getattr__(self, name: str) -> Any:
        return self._adapt(getattr(self._module, name))


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def adapted(function: Callable[..., Any]) -> Callable[..., Any]:
    copies: dict[FunctionType, FunctionType] = {}

    def adapt(value: Any) -> Any:
        if value is math or value is np:
            return _Module(value, adapt)
        if value is float or value is np.float64:
            return _Float
        if any(value is same for same in (np.array, np.asarray, np.asanyarray, np.atleast_1d)):
            return _either(value, lambda expression, *_, **__: expression.copy())
        if value is min or value is max:
            return _either(value, lambda *values: reduce(np.minimum if value is min else np.maximum, values))
        if isinstance(value, BuiltinFunctionType) and value.__module__ == "math":
            return _either(value, partial(_from_math, value.__name__))
        if isinstance(value, np.vectorize):
            return _either(value, adapt(value.pyfunc))
        if isinstance(value, partial):
            return partial(adapt(value.func), *value.args, **value.keywords)
        if isinstance(value, MethodType):
            return MethodType(adapt(value.__func__), value.__self__)
        if callable(value) and isinstance(plain := getattr(value, "py_func", None), FunctionType):  # from numba
            return adapt(plain)
        if isinstance(value, FunctionType) and str(value.__module__).split(".")[0] not in _LIBRARIES:
            return copies.get(value) or copy(value)
        return value

    def copy(original: FunctionType) -> FunctionType:
        scope, cells = dict(original.__globals__), [CellType() for _ in original.__closure__ or ()]
        scope["__builtins__"] = vars(builtins) | {"__import__": lambda *given: adapt(__import__(*given))}
        copies[original] = new = FunctionType(original.__code__, scope, original.__name__, None, tuple(cells))
        new.__defaults__ = tuple(map(adapt, original.__defaults__ or ()))
        new.__kwdefaults__ = original.__kwdefaults__
        for name in _names(original.__code__):
            if name in scope or name in ("float", "min", "max"):
                scope[name] = adapt(scope[name] if name in scope else getattr(builtins, name))
        for cell, given in zip(cells, original.__closure__ or (), strict=True):
            if given != CellType():  # an empty cell is a name that has no value yet
                cell.cell_contents = adapt(given.cell_contents)
        return new

    is_object = isinstance(type(function).__call__, FunctionType) and not isinstance(function, np.vectorize)
    return adapt(function.__call__ if is_object else function)  # type: ignore[no-any-return, operator]
