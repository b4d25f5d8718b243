"""What a reader guessed, chose and left out. Python's warnings and the page's preview both come from here."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from spinleap.core import checks
from spinleap.data.text import loosely

Lines = Sequence[int] | NDArray[Any]


@dataclass(frozen=True)
class Choice:
    """Something that a visitor can change. `options` maps each value to its text, and `file` names the file."""

    key: str
    label: str
    options: dict[str, str]
    value: str
    file: str
    several: bool = False
    """Whether the value is any number of options, with commas between."""

    def allows(self, value: str) -> bool:
        return self.options.keys() >= (set(filter(None, value.split(","))) if self.several else {value})


@dataclass
class FileReport:
    """Of one file."""

    name: str
    notes: list[str] = field(default_factory=list)
    """Whatever was guessed or left out. A clean file has none."""
    account: list[str] = field(default_factory=list)
    """What the file's lines were taken for, and other facts that need no warning."""
    rows: list[list[str]] = field(default_factory=list)
    """The headings and the first rows, if it is a table."""
    columns: dict[str, list[int]] = field(default_factory=dict)
    """The columns that were taken for each role."""
    choices: list[Choice] = field(default_factory=list)
    """What else could be made of a map."""
    remedy: tuple[str, str, str] | None = None
    """The key and the value of a choice that would mend a refusal, and the words that offer it."""

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def left_out(self, lines: Lines, noun: str, why: str) -> None:
        if len(lines):
            self.note(f"Left out {counted(len(lines), noun)} {why}: {on_lines(lines)}.")

    def skipped(self, titles: int, comments: int) -> None:
        self.account += [counted(n, noun) for n, noun in ((titles, "title line"), (comments, "comment")) if n]

    def near_twins(self, names: Sequence[str]) -> None:
        """Of different names that may be one name, typed in two ways."""
        if len(set(loose := loosely(names))) < len(names):
            first = dict(zip(loose[::-1], names[::-1], strict=True))
            twins = [
                name for key, own in zip(loose, names, strict=True) if own != first[key] for name in (first[key], own)
            ]
            self.note(
                f"Names that nearly match were kept apart: {quoted(twins)}. If they are the same, spell them alike."
            )


class TooManySitesError(ValueError):
    """The one mistake that a part of a file can prove."""


def require_few(count: int, most: int, noun: str = "sites") -> None:
    if count > most:
        whole = "network" if noun == "nodes" else "landscape"
        raise TooManySitesError(
            f"There are at least {count:,} {noun}, and the limit is {most:,}. Use a part of the {whole}."
        )


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say which file a mistake is in."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def notes_of(reports: Sequence[FileReport]) -> list[str]:
    """Each with its file's name, if there are several files."""
    return [f"{report.name}: {note}" if len(reports) > 1 else note for report in reports for note in report.notes]


def warn_of(*reports: FileReport) -> None:
    """On behalf of the caller of a reader."""
    for note in notes_of(reports):
        warnings.warn(note, UserWarning, stacklevel=3)


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 site" or "1,200 sites"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def on_lines(lines: Lines) -> str:
    listed = ", ".join(map(str, lines[:20])) + (f" and {len(lines) - 20:,} more" if len(lines) > 20 else "")
    return f"line {listed}" if len(lines) == 1 else f"lines {listed}"


def unused(names: Sequence[str]) -> str:
    return f"{quoted(names)} {'was' if len(names) == 1 else 'were'} not used"


def quoted(names: Iterable[str], most: int = 8) -> str:
    listed = list(names)
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(checks.shown, listed[:most])) + more
