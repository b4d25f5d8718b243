"""How the engine compiles: cached on disk, without the GIL, and without allocating."""

import hashlib
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload_method

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array; compiled code changes it in place

# Callers own every buffer, so numba's reference counting, which is atomic and slow, can be left out.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_PACKAGE = Path(__file__).parents[1]
_cache_lock = threading.Lock()


def _cache_folder() -> Path:
    """A folder named after all compiled sources: numba alone misses changes in inlined functions."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if b"spinleap.native" in source or path.parent.name == "native":
            digest.update(source)
    if numba.config.CACHE_DIR:
        return Path(numba.config.CACHE_DIR) / f"spinleap-{digest.hexdigest()[:16]}"
    folder = _PACKAGE / "__pycache__" / f"compiled-{digest.hexdigest()[:16]}"
    for outdated in set(folder.parent.glob("compiled-*")) - {folder}:
        shutil.rmtree(outdated, ignore_errors=True)
    return folder


CACHE = _cache_folder()


@contextmanager
def own_cache() -> Iterator[None]:
    with _cache_lock:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE)
        try:
            yield
        finally:
            numba.config.CACHE_DIR = usual


def compiled(function: Function) -> Function:
    """A loop that Python calls."""
    with own_cache():
        return cast(Function, numba.njit(cache=True, nogil=True, **OPTIONS)(function))


def vectorised(function: Function) -> Function:
    """A loop whose sums may be reordered and fused, so that it can use vector instructions."""
    loose = {"reassoc", "contract", "nsz"}
    with own_cache():
        return cast(Function, numba.njit(cache=True, nogil=True, fastmath=loose, **OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A part of a compiled loop."""
    jit = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)
    return cast(Function, jit(function))


def expanded(function: Function) -> Function:
    """A part of a compiled loop that returns a view of an array, which `inlined` may not."""
    return cast(Function, numba.njit(inline="always")(function))


def compiled_method(name: str, like: Callable[..., Any]) -> None:
    """Let compiled code call the method `name` of any NamedTuple whose signature is that of `like`."""

    def choose(self: Any, *_: Any) -> Any:
        return getattr(self.instance_class, name, None)

    choose.__wrapped__ = like  # type: ignore[attr-defined]
    options = {**OPTIONS, "forceinline": True}
    overload_method(numba.types.BaseNamedTuple, name, jit_options=options, strict=False)(choose)


def record(**fields: type) -> np.dtype[np.void]:
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
