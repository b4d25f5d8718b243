"""Keeping compiled code between runs.

Numba's own cache misses a change in an inlined function, and ignores a folder that it cannot write to. Here
each compiled function is one file, named after everything that its machine code depends on. So a file is never
out of date, and may be read from any folder, whoever wrote it.
"""

import functools
import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from spinleap.core import cache_files

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from spinleap\.([\w.]+) import (\([^)]*\)|.*)", re.M)
_COMPILES = re.compile(r"\b(numba|spinleap\.core\.(jit|formulas))\b")
_CONSTANT = re.compile(r"^_?[A-Z][A-Z0-9_]*\b.* = .*", re.M)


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
def _compiles(module: str) -> bool:
    return bool(_COMPILES.search(_source(module) or ""))


@functools.cache
def _digest(module: str) -> str:
    """Of all the compiled source that a module's functions could inline, and the constants that it imports."""
    modules = [module]
    for name in modules:
        modules += [found for found in dict.fromkeys(_imports(name)) if found not in modules]
    compiled = sorted(filter(_compiles, modules))
    plain = sorted({found for name in compiled for found in _imports(name)}.difference(compiled))
    sources = [_source(name) or "" for name in compiled]
    sources += [line for name in plain for line in _CONSTANT.findall(_source(name) or "")]
    return hashlib.sha256("".join(sources).encode()).hexdigest()


class CompiledCache(NullCache):  # type: ignore[misc]
    """Takes the place of numba's cache for one function, which `inlines` a formula from elsewhere or nothing."""

    def __init__(self, function: Callable[..., Any], inlines: Callable[..., Any] | None = None) -> None:
        modules = [part.__module__ or "" for part in (function, inlines) if part]
        self._function, self._sources = function, None
        if all(module.startswith("spinleap.") for module in modules):
            # Read now, since an upgrade may replace the files while this process runs.
            self._sources = [(module, _digest(module.removeprefix("spinleap."))) for module in modules]

    def _name(self, signature: Any, codegen: Any) -> str | None:
        """None for code from outside the engine, whose changes could not be seen."""
        if self._sources is None:
            return None
        key = repr((self._function.__qualname__, _described(signature), self._sources, _tools(codegen)))
        return f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._name(signature, context.codegen())
        contents = name and cache_files.read(name)
        return CompileResult._rebuild(context, *pickle.loads(contents)) if contents else None

    def save_overload(self, signature: Any, result: Any) -> None:
        if (name := self._name(signature, result.codegen)) and not result.library.has_dynamic_globals:
            cache_files.keep(name, dumps(result._reduce()))


def _described(kind: Any) -> str:
    """A numba type or signature in full. A NamedTuple brings its source, since loops inline its methods."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        home = getattr(kind, "instance_class", tuple)
        source = _digest(home.__module__.removeprefix("spinleap."))
        return f"{home.__module__}.{home.__name__}@{source}({', '.join(map(_described, kind))})"
    return str(kind)


def _tools(codegen: Any) -> str:
    """All but the source that machine code depends on, the processor included."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    return repr((versions, codegen.magic_tuple(), numba.config.BOUNDSCHECK, str(numba.config.OPT)))


def _marker(program: Path, part: str) -> str:
    digest = hashlib.sha256(_tools(cpu_target.target_context.codegen()).encode())
    for path in program, *sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return f"{program.stem}-{part}-{digest.hexdigest()[:24]}.done"


def needs_warming(program: Path, part: str = "all") -> bool:
    """Whether a part of a program that compiles ahead has yet to run for this source, processor, Python and numba.

    False if what it compiled could not be kept.
    """
    return cache_files.can_keep() and cache_files.read(_marker(program, part)) is None


def mark_warm(program: Path, part: str = "all") -> None:
    cache_files.keep(_marker(program, part), b"")
