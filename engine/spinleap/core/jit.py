"""How the engine compiles: cached on disk, without the GIL, and without allocating."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload_method

from spinleap.core.cache import CompiledCache

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array; compiled code changes it in place

# Callers own every buffer, so numba's reference counting, which is atomic and slow, can be left out.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def _cached(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, **options, **OPTIONS)(function)
    dispatcher._cache = CompiledCache(function)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """A loop that Python calls."""
    return _cached(function)


def vectorised(function: Function) -> Function:
    """A loop whose sums may be reordered and fused, so that it can use vector instructions."""
    return _cached(function, fastmath={"reassoc", "contract", "nsz"})


def inlined(function: Function) -> Function:
    """A part of a compiled loop."""
    jit = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)
    return cast(Function, jit(function))


def expanded(function: Function) -> Function:
    """A part of a compiled loop that returns a view of an array, which `inlined` may not."""
    return cast(Function, numba.njit(inline="always")(function))


def compiled_method(name: str, like: Callable[..., Any]) -> None:
    """Let compiled code call the method `name` of any NamedTuple whose signature is that of `like`.

    In compiled code the name then hides any field of that name, in every NamedTuple.
    """

    def choose(self: Any, *_: Any) -> Any:
        return getattr(self.instance_class, name, None)

    choose.__wrapped__ = like  # type: ignore[attr-defined]
    options = {**OPTIONS, "forceinline": True}
    overload_method(numba.types.BaseNamedTuple, name, jit_options=options, strict=False)(choose)


class _Fields(np.void):  # type: ignore[misc]
    """Lets Python name a record's fields as compiled code does. `np.record` does so too, at three times the cost."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except ValueError:
            raise AttributeError(name) from None

    __setattr__ = np.void.__setitem__


def record(**fields: type) -> np.dtype[np.void]:
    return np.dtype((_Fields, np.dtype(list(fields.items()), align=True)))
