"""What a reader is given, be it a path, an open file or a DataFrame: as bytes, unpacked, in a known format."""

import bz2
import csv
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from spinleap.core import checks
from spinleap.data.formats import MAPS, Format, format_of
from spinleap.data.map_formats import COMPANION_SUFFIXES, companion_names
from spinleap.data.report import naming, quoted, unused
from spinleap.data.text import as_utf8
from spinleap.sites.listed import is_a

if TYPE_CHECKING:
    import pandas

Given: TypeAlias = "str | os.PathLike[str] | IO[Any] | pandas.DataFrame"
MAX_FILE_BYTES = 10**9
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_NOT_DATA = re.compile(r"(^|/)(__MACOSX/|\.|(read_?me|licen[cs]e|citation)[^/]*$)|/$|\.(md|pdf|html?)$", re.I)
_MOST_MEMBERS = 100
_TOO_LARGE = "Remove the columns or rows that are not needed."


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    data: bytes
    format: Format
    most_bytes: int = MAX_FILE_BYTES
    header: bool | None = None
    """Whether the first row is known to hold headings, as a DataFrame's does."""
    companions: Mapping[str, bytes] = field(default_factory=dict)
    """The files that belong beside a map, by suffix."""
    notes: Sequence[str] = ()

    @cached_property
    def text(self) -> tuple[bytes, list[str]]:
        """As UTF-8, with notes on its encoding."""
        return as_utf8(self.data)


def opened(given: Given, labels: Collection[str] | None = None) -> Source:
    """`labels` are those of the sites that its rows are about, if these are known."""
    if is_a(given, "pandas", "DataFrame") or is_a(given, "pandas", "Series"):
        return frame_source(given, "DataFrame (whose headings count as line 1)", labels)
    if hasattr(given, "read"):
        name = os.path.basename(own) if isinstance(own := getattr(given, "name", 0), str) and own else "The open file"
        with naming(name):
            data = _contents(given)
    elif isinstance(given, str | os.PathLike):
        name = Path(given).name
        data = file_bytes(given)
    else:
        raise TypeError(f"path must be the name of a file, an open file or a DataFrame, got {checks.shown(given)}.")
    sources = unpacked(name, data)
    main, *rivals = [own for own in sources if own.format != Format.TABLE] or sources
    if rivals:
        names = quoted(source.name for source in sources)
        raise ValueError(f"{name}: This zip holds several files: {names}. Unpack it, and read the one that you want.")
    if texts := [own.name for own in sources if own is not main]:
        return replace(main, notes=[f"Of the files in this zip {main.name!r} was read, and {unused(texts)}."])
    if main.format in MAPS and isinstance(given, str | os.PathLike):
        folder = Path(given).expanduser().parent
        beside = ((suffix, folder / own) for own, suffix in companion_names(name).items())
        found = {suffix: file.read_bytes() for suffix, file in beside if file.is_file()}
        return replace(main, companions={"-wal": b""} | found)  # with no -wal file, it is known that no edits wait
    return main


def unpacked_together(files: Mapping[str, bytes], most_bytes: int) -> list[Source]:
    """As `unpacked` gives each; but the files that belong beside a map become its companions."""
    beside = {name for name in files if name.lower().endswith(COMPANION_SUFFIXES)}
    sources = [own for name in files if name not in beside for own in unpacked(name, files[name], most_bytes)]
    for number, source in enumerate(sources):
        found = {own: suffix for own, suffix in companion_names(source.name).items() if own in files}
        if source.format in MAPS:
            sources[number] = replace(source, companions={suffix: files[own] for own, suffix in found.items()})
            beside -= found.keys()
    if beside:
        raise ValueError(f"{min(beside)} belongs beside a map. Give it together with the map of the same name.")
    return sources


def frame_source(frame: Any, name: str, labels: Collection[str] | None = None) -> Source:
    """A DataFrame is read as its CSV is, so that the two cannot differ."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if frame.columns.nlevels > 1:  # as a pivot has them, such as ("occupied", 2019)
        frame = frame.set_axis([" ".join(map(str, parts)).strip() for parts in frame.columns], axis=1)
    named_rows = frame.index.dtype.kind not in "iu" or any(frame.index.names)
    has_header = list(frame.columns) != list(range(frame.shape[1]))
    if not named_rows and list(frame.index) != list(range(len(frame))):  # either labels, or what a filter left
        named_rows = {*map(str, frame.index)} <= {*map(str, labels or frame.columns)}
    text = frame.to_csv(index=named_rows, header=has_header, quoting=csv.QUOTE_NONNUMERIC, na_rep="NA")
    return Source(name, text.encode(errors="replace"), Format.TABLE, header=has_header)


def _contents(file: Any) -> bytes:
    try:
        content = file.read(MAX_FILE_BYTES + 1)
    except UnicodeDecodeError:
        raise ValueError("It is not text in the encoding that it was opened with. Open it with mode 'rb'.") from None
    if not content:
        raise ValueError("There is nothing left to read. If it has been read before, call its seek(0).")
    return content.encode(errors="replace") if isinstance(content, str) else bytes(content)


def file_bytes(path: str | os.PathLike[str]) -> bytes:
    """The bytes of a file. Its size is checked before any are read."""
    with naming((file := checks.path(path)).name):
        require_size(file.stat().st_size, MAX_FILE_BYTES)
    return file.read_bytes()


def require_size(size: int, most_bytes: int) -> None:
    """Refuse a file of `size` bytes if that is past the limit."""
    if size > most_bytes:
        raise ValueError(f"The file is {size / 1e6:,.1f} MB, and the limit is {most_bytes / 1e6:,.0f} MB. {_TOO_LARGE}")


def unpacked(name: str, data: bytes, most_bytes: int = MAX_FILE_BYTES) -> list[Source]:
    """The file, or those in a zip. Together they are held to `most_bytes`."""
    with naming(name):
        require_size(len(data), most_bytes)
        data = _decompressed(data, most_bytes, most_bytes)
        if known := format_of(data):
            return [Source(name, data, known, most_bytes)]
        archive, sources, room = zipfile.ZipFile(io.BytesIO(data)), [], most_bytes
        members = [member for member in archive.namelist() if not _NOT_DATA.search(member)]
        if not 0 < len(members) <= _MOST_MEMBERS:
            raise ValueError(f"This zip holds {len(members):,} files of data. Zip just the ones that are needed.")
        for member in members:
            with naming(member):
                content = _within(partial(archive.open, member), room, most_bytes)
                room -= len(content := _decompressed(content, room, most_bytes))
                if not (known := format_of(content)):
                    raise ValueError("This is a zip within a zip. Unpack it first.")
            sources.append(Source(member.rpartition("/")[2], content, known, most_bytes))
        return sources


def _decompressed(data: bytes, room: int, most_bytes: int) -> bytes:
    open_ = next((open_ for mark, open_ in _COMPRESSIONS.items() if re.match(mark, data)), None)
    return _within(partial(open_, io.BytesIO(data)), room, most_bytes) if open_ else data


def _within(open_: Callable[[], IO[bytes]], room: int, most_bytes: int) -> bytes:
    """Read in pieces, since the size that an archive states need not be true."""
    content = io.BytesIO()
    try:
        with open_() as stream:
            while content.tell() <= room and (piece := stream.read(2**20)):
                content.write(piece)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise ValueError(
            "It cannot be unpacked: it is damaged, cut short or has a password. Unpack it first."
        ) from None
    if content.tell() > room:
        raise ValueError(f"It unpacks to more than the limit of {most_bytes / 1e6:,.0f} MB. {_TOO_LARGE}")
    return content.getvalue()
