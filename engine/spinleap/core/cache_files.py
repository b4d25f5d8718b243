"""The folders that hold compiled code. Several users, versions and processes may share one."""

import contextlib
import functools
import hashlib
import os
import tempfile
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import platformdirs

_DAY = 86_400
_UNUSED_DAYS = 90
_CHECKSUM_BYTES = 32


def read(name: str) -> bytes | None:
    """None if no folder holds it whole."""
    for path in (folder / name for folder in _folders()[0]):
        with contextlib.suppress(OSError):
            stored = path.read_bytes()
            if hashlib.sha256(contents := stored[_CHECKSUM_BYTES:]).digest() == stored[:_CHECKSUM_BYTES]:
                with contextlib.suppress(OSError):
                    if _days_unused(path) > 1:
                        os.utime(path)
                return contents
    return None


def can_keep() -> bool:
    return _folders()[1] is not None


def keep(name: str, contents: bytes) -> None:
    """Write a file whole or not at all, since other processes may be reading."""
    if (folder := _folders()[1]) is None:
        return
    _prune(folder)
    draft = folder / f"{uuid.uuid4().hex}.draft"
    try:
        folder.mkdir(parents=True, exist_ok=True)  # a cleaner may have been
        draft.write_bytes(hashlib.sha256(contents).digest() + contents)
        draft.chmod(0o644)  # whatever the umask, for one user may warm the cache and another serve
        os.replace(draft, folder / name)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()


@functools.cache
def _folders() -> tuple[list[Path], Path | None]:
    """Those to read, which end with the first that can be written; and that one."""
    tried = []
    for folder in _candidates():
        tried.append(folder)
        with contextlib.suppress(OSError):
            if not folder.is_dir():
                folder.mkdir(parents=True, exist_ok=True)
                folder.chmod(0o755)
            # Windows says that any folder may be written, so try.
            (probe := folder / f"{uuid.uuid4().hex}.draft").touch()
            probe.unlink()
            return tried, folder
    return tried, None


def _candidates() -> Iterator[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    yield Path(chosen, "spinleap").absolute() if chosen else Path(__file__).parents[1] / "__pycache__" / "compiled"
    with contextlib.suppress(OSError, RuntimeError, KeyError):  # a user may have no home
        if (home := platformdirs.user_cache_path("spinleap", appauthor=False)).is_absolute():
            yield home
    if hasattr(os, "getuid"):
        with contextlib.suppress(OSError):
            (private := Path(tempfile.gettempdir(), f"spinleap-{os.getuid()}")).mkdir(0o700, exist_ok=True)
            # What is in it will be run, so nobody else may have made it or be able to enter it.
            if (found := private.lstat()).st_uid == os.getuid() and not found.st_mode & 0o077:
                yield private


@functools.cache
def _prune(folder: Path) -> None:
    """By disuse and not by version, since another install may share the folder. Once in a process."""
    for path in folder.glob("*"):
        with contextlib.suppress(OSError):
            if path.suffix in (".nbc", ".done", ".draft") and _days_unused(path) > _UNUSED_DAYS:
                path.unlink()


def _days_unused(path: Path) -> float:
    return (time.time() - path.stat().st_mtime) / _DAY
