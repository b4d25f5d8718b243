"""Where compiled code is kept between runs.

Numba's own cache misses a change in an inlined function, and ignores a folder that it cannot write to. Here
each compiled function is one file, named after everything that its machine code depends on. So a file is never
out of date, and may be read from any folder, whoever wrote it.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from spinleap\.([\w.]+) import (\([^)]*\)|.*)", re.M)
_COMPILES = re.compile(r"\b(numba|spinleap\.core\.(jit|formulas))\b")


def folders() -> list[Path]:
    """Where compiled code is sought. It is written to the first that allows it, or else not kept."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR) / "spinleap"]
    return [_PACKAGE / "__pycache__" / "compiled", platformdirs.user_cache_path("spinleap")]


@functools.cache
def _source(module: str) -> str | None:
    """Of a module of the engine, given by its name below `spinleap`."""
    path = _PACKAGE.joinpath(*module.split("."))
    for file in path.with_suffix(".py"), path / "__init__.py":
        if file.is_file():
            return file.read_text("utf-8")
    return None


@functools.cache
def _imports(module: str) -> list[str]:
    """The engine's modules that one imports."""
    names = []
    for parent, members in _IMPORT.findall(_source(module) or ""):
        names += [parent, *(f"{parent}.{member}" for member in re.findall(r"\b[a-z_]+\b", members))]
    return [name for name in names if _source(name) is not None]


@functools.cache
def _digest(module: str) -> str:
    """Of all the compiled source that a module's functions could inline."""
    modules = [module]
    for name in modules:
        modules += [found for found in dict.fromkeys(_imports(name)) if found not in modules]
    sources = [source for name in sorted(modules) if _COMPILES.search(source := _source(name) or "")]
    return hashlib.sha256("".join(sources).encode()).hexdigest()


class CompiledCache(NullCache):  # type: ignore[misc]
    """Takes the place of numba's cache for one function, which `inlines` a formula from elsewhere or nothing."""

    def __init__(self, function: Callable[..., Any], inlines: Callable[..., Any] | None = None) -> None:
        self._function, self._modules = function, [part.__module__ for part in (function, inlines) if part]

    def _name(self, signature: Any, codegen: Any) -> str | None:
        """None for code from outside the engine, whose changes could not be seen."""
        if not all(module.startswith("spinleap.") for module in self._modules):
            return None
        tools = sys.version, numba.__version__, llvmlite.__version__, np.__version__, codegen.magic_tuple()
        options = numba.config.BOUNDSCHECK, str(numba.config.OPT)
        sources = [(module, _digest(module.removeprefix("spinleap."))) for module in self._modules]
        key = repr((self._function.__qualname__, _described(signature), sources, tools, options))
        return f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._name(signature, context.codegen())
        for path in (folder / name for folder in folders()) if name else ():
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                return CompileResult._rebuild(context, *pickle.loads(path.read_bytes()))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if (name := self._name(signature, result.codegen)) and not result.library.has_dynamic_globals:
            keep(name, dumps(result._reduce()))


def _described(kind: Any) -> str:
    """A numba type or signature in full. A NamedTuple brings its source, since loops inline its methods."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        home = getattr(kind, "instance_class", tuple)
        source = _digest(home.__module__.removeprefix("spinleap."))
        return f"{home.__module__}.{home.__name__}@{source}({', '.join(map(_described, kind))})"
    return str(kind)


def keep(name: str, contents: bytes) -> None:
    """Write a file whole or not at all, since other processes may be reading."""
    for folder in folders():
        draft = folder / f"{uuid.uuid4().hex}.draft"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(contents)
            os.replace(draft, folder / name)
            return
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
