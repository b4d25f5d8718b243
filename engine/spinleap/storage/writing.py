"""Writing a file so that it is never seen half written, and an earlier one is never half lost."""

import errno
import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from spinleap.core import checks

Name = str | os.PathLike[str]


def _draft_prefix(target: Path) -> str:
    """Of one length, since the target's own name may be as long as a name can be."""
    return f".spinleap-{zlib.crc32(os.fsencode(target.name)):08x}"


@contextmanager
def _draft(path: Name) -> Iterator[tuple[BinaryIO, Path]]:
    """A new file beside the target, and the target, to which a link leads. Errors name `path`."""
    target = Path(os.path.realpath(checks.path(path)))
    draft = target.parent / f"{_draft_prefix(target)}.{secrets.token_hex(4)}.tmp"
    try:
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise OSError(errno.EISDIR, "This is a folder. Give the name of a file")
        if not target.parent.is_dir():
            raise OSError(errno.ENOENT, "Its folder does not exist. Make it first")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise OSError(errno.EACCES, "This is not a file that may be replaced. Give another name")
        with draft.open("xb") as file:
            yield file, target
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def remove_drafts(path: Name) -> None:
    """Clear away what a writer that was killed has left beside a file."""
    target = Path(os.path.realpath(checks.path(path)))
    for draft in target.parent.glob(f"{_draft_prefix(target)}.*.tmp"):
        draft.unlink(missing_ok=True)


def require_writable(path: Name) -> None:
    """Raise the OSError that `write_whole` would, and leave nothing behind."""
    with _draft(path):
        pass


def write_whole(path: Name, data: bytes | Iterable[bytes]) -> None:
    """Write a file, in one piece or in several. If that fails, whatever was there is left as it was."""
    with _draft(path) as (file, target):
        file.writelines([data] if isinstance(data, bytes) else data)
        file.flush()
        os.fsync(file.fileno())
        file.close()
        with suppress(OSError):
            shutil.copymode(target, file.name)
        os.replace(file.name, target)
