"""Text cut into rows of cells, each row with its line number.

A cell is a pair of offsets into the text, found by array operations. So a million rows cost about what they cost
pandas, while rows may differ in length and every one keeps its line.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Integers

_NUMBER_LIKE = re.compile(r"[-+−]?(\d[\d.,'’ ]*|[.,]\d+)([eE][-+]?\d+)?")
_LINE_END, _QUOTE, _SPACE, _TAB = b'\n" \t'
_WIDEST = 64  # cells up to this many bytes are handled as arrays
Rows = NDArray[Any] | slice


def looks_numeric(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell) is not None


@dataclass(frozen=True, eq=False)
class Column:
    """Some cells."""

    text: bytes
    starts: Integers
    ends: Integers

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: int | np.integer[Any]) -> str:
        return self.text[self.starts[index] : self.ends[index]].decode().replace('""', '"')

    def take(self, rows: Rows) -> Self:
        return replace(self, starts=self.starts[rows], ends=self.ends[rows])

    @property
    def initials(self) -> NDArray[np.uint8]:
        """The first byte of each cell, or 0 if it is empty."""
        return np.frombuffer(self.text, np.uint8)[self.starts] * (self.ends > self.starts)

    @cached_property
    def block(self) -> NDArray[np.uint8] | None:
        """The bytes of each cell as a row, padded with zeros to whole words; None if some cell is very long."""
        lengths = self.ends - self.starts
        if (width := (int(lengths.max(initial=1)) + 7) // 8 * 8) > _WIDEST:
            return None
        block = np.lib.stride_tricks.sliding_window_view(np.frombuffer(self.text, np.uint8), width)[self.starts]
        masks = (255 * np.tri(width + 1, width, -1, np.uint8)).view(np.uint64)
        block.view(np.uint64)[...] &= masks.take(lengths, axis=0)
        return block

    def texts(self) -> list[str]:
        if len(self) < 100 or self.block is None:
            return [self[index] for index in range(len(self))]
        return b"\0".join(as_strings(self.block).tolist()).decode().replace('""', '"').split("\0")

    def distinct(self) -> tuple[Integers, list[str]]:
        """A number for each cell, and the different cells in the order in which they first appear."""
        codes = numbered(np.array(self.texts(), object)) if self.block is None else numbered(*self.block.view("u8").T)
        return codes, self.take(firsts(codes)).texts()


def as_strings(block: NDArray[np.uint8]) -> NDArray[np.bytes_]:
    return block.view(f"S{block.shape[1]}").ravel()


def numbered(*keys: NDArray[Any]) -> Integers:
    """A number for each different combination of the keys, counting from 0 in the order of first appearance."""
    import pandas

    codes: Integers = pandas.factorize(keys[0], use_na_sentinel=False)[0]
    for key in keys[1:]:
        own, different = pandas.factorize(key, use_na_sentinel=False)
        codes = pandas.factorize(codes * len(different) + own)[0]
    return codes


def firsts(codes: Integers) -> Integers:
    """Where each number that `numbered` gave first appears."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


@dataclass(frozen=True, eq=False)
class Cells:
    """The rows that are not blank."""

    all: Column
    offsets: Integers
    """Where in `all` each row begins."""
    widths: Integers
    """Up to the last cell that is not empty."""
    lines: Integers
    separator: str

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Rows) -> Self:
        return replace(self, offsets=self.offsets[rows], widths=self.widths[rows], lines=self.lines[rows])

    def row(self, index: int | np.integer[Any]) -> list[str]:
        return self.all.take(slice(self.offsets[index], self.offsets[index] + self.widths[index])).texts()

    def head(self, count: int) -> list[list[str]]:
        """The first rows; fewer if they are very wide."""
        affordable = max(5, int(np.searchsorted(np.cumsum(self.widths[:count]), 50_000)))
        return [self.row(index) for index in range(min(count, affordable, len(self)))]

    def column(self, *indices: int) -> Column:
        """One column, or several row by row. A short row gives empty cells."""
        wanted = np.array(indices)
        if self.widths.min(initial=2**62) > wanted.max():
            return self.all.take((self.offsets[:, None] + wanted).ravel())
        present = wanted < self.widths[:, None]
        cells = self.all.take((self.offsets[:, None] + wanted * present).ravel())
        return replace(cells, ends=np.where(present.ravel(), cells.ends, cells.starts))

    def beginning_with(self, marks: bytes) -> NDArray[np.bool_]:
        """The rows whose first cell begins with one of the marks, and is not in quotation marks."""
        first = self.all.take(self.offsets)
        before = np.frombuffer(first.text, np.uint8)[first.starts - 1]
        return np.isin(first.initials, list(marks)) & np.not_equal(before, _QUOTE)


def split(text: bytes, separator: str) -> Cells:
    """A space as the separator stands for any run of spaces and tabs."""
    text = text + b"\n" + bytes(_WIDEST)
    codes = np.frombuffer(text, np.uint8)[:-_WIDEST]
    is_cut = (codes == _LINE_END) | (codes == ord(separator))
    if separator == " ":
        is_cut |= codes == _TAB
    cuts = np.flatnonzero(is_cut)
    row_ends = np.flatnonzero(codes[cuts] == _LINE_END)
    lines = np.arange(1, len(row_ends) + 1)
    if b'"' in text:
        line_ends = cuts[row_ends]
        cuts = cuts[np.searchsorted(_quotes(text, codes, is_cut, separator), cuts) % 2 == 0]
        row_ends = np.flatnonzero(codes[cuts] == _LINE_END)
        lines = np.append(1, np.searchsorted(line_ends, cuts[row_ends[:-1]]) + 2)
    starts, ends = _bare(text, codes, np.append(0, cuts[:-1] + 1), cuts)
    offsets = np.append(0, row_ends[:-1] + 1)
    if separator == " ":
        real = (ends > starts) | (codes[starts - 1] == _QUOTE)
        before = np.append(0, np.cumsum(real))
        starts, ends = starts[real], ends[real]
        offsets, widths = before[offsets], before[row_ends + 1] - before[offsets]
    else:
        widths = np.maximum.reduceat(np.arange(1, len(ends) + 1) * (ends > starts), offsets) - offsets
    return Cells(Column(text, starts, ends), offsets, widths, lines, separator).take(widths > 0)


def _quotes(text: bytes, codes: NDArray[np.uint8], is_cut: NDArray[np.bool_], separator: str) -> Integers:
    """The quotation marks that open and close cells, in turn. One within a cell, as in 5" pipe, is plain text."""
    marks = np.flatnonzero(codes == _QUOTE)
    outside = np.append(marks[::2] - 1, marks[1::2] + 1)
    if len(marks) % 2 == 0 and (is_cut[outside] | (codes[outside] == _QUOTE)).all():
        return marks
    cut = rb" \t" if separator == " " else re.escape(separator.encode())
    inside = rb'[^"\n]*+' if separator == " " else rb'(?:[^"]++|"")*+'
    spans = []
    for found in re.finditer(rb'(?<![^%s\n]) {0,80}+(")%s("?)' % (cut, inside), text):
        if found[2] and (b"\n" not in found[0] or re.match(rb" *[%s\n]" % cut, text[found.end() : found.end() + 80])):
            spans += [found.start(1), found.start(2)]
        elif separator != " ":
            line = text.count(b"\n", 0, found.start()) + 1
            raise ValueError(f"A quotation mark on line {line} is never closed. Close it, or remove it.")
    return np.array(spans, np.int64)


def _bare(text: bytes, codes: NDArray[np.uint8], starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
    """Cells without the spaces and quotation marks round them."""
    starts, ends = _stripped(text, codes, starts, ends)
    if b'"' not in text:
        return starts, ends
    quoted = (codes[starts] == _QUOTE) & (codes[ends - 1] == _QUOTE) & (ends - starts > 1)
    return _stripped(text, codes, starts + quoted, ends - quoted)


def _stripped(text: bytes, codes: NDArray[np.uint8], starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
    if b" " not in text and b"\t" not in text:
        return starts, ends
    blank = (codes == _SPACE) | (codes == _TAB)
    padded = np.flatnonzero((blank[starts] | blank[ends - 1]) & (ends > starts))
    if not padded.size:
        return starts, ends
    edges = np.flatnonzero(np.diff(blank, prepend=False))  # each run of blanks begins at one, and ends at the next
    first, last = starts[padded], ends[padded]
    starts, ends = starts.copy(), ends.copy()
    after = edges[np.minimum(np.searchsorted(edges, first, "right"), len(edges) - 1)]
    starts[padded] = first = np.where(blank[first], np.minimum(after, last), first)
    ends[padded] = np.where(blank[last - 1], np.maximum(edges[np.searchsorted(edges, last) - 1], first), last)
    return starts, ends


def separator_of(text: bytes) -> str:
    """The one that cuts most lines alike. Commas and spaces also occur inside cells, so they come last."""
    lines = [line for line in text[:200_000].split(b"\n")[:2000] if line.strip()]
    head = b"\n".join(([line for line in lines if line.lstrip()[:1] not in b"#%"] or lines)[:200])
    head = head.decode(errors="ignore").encode()
    scores = {}
    for separator in "\t;|, ":
        rows = _trial(head, separator)
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if not widths or (separator in "\t;|" and _is_within_cells(separator, rows, head)):
            continue
        if separator in "\t;|" and 2 * widths.total() >= len(rows):
            return " " if separator == "\t" and _is_aligned(rows, _trial(head, " ")) else separator
        width = widths.most_common(1)[0][0]
        scores[separator] = sum(1 + sum(map(looks_numeric, cells)) / width for cells in rows if len(cells) == width)
    return max(scores, key=scores.__getitem__, default=",")


def _trial(head: bytes, separator: str) -> list[list[str]]:
    try:
        return split(head, separator).head(200)
    except ValueError:  # a quotation mark is left open
        return split(head.replace(b'"', b""), separator).head(200)


def _is_within_cells(separator: str, rows: Sequence[list[str]], head: bytes) -> bool:
    """Whether commas cut the lines alike, with the separator only in a last cell or below a header that lacks it."""
    by_commas = _trial(head, ",")
    width, count = Counter(map(len, by_commas)).most_common(1)[0] if by_commas else (0, 0)
    if width > 2 and count == len(rows) and not any(", " in row[0] or "," in "".join(row[1:]) for row in rows):
        return not any(separator in "".join(cells[:-1]) for cells in by_commas) and separator != "\t"
    if width < 2 or count <= max(Counter(map(len, rows)).values()):
        return False
    return separator not in "".join(next(cells for cells in by_commas if len(cells) == width))


def _is_aligned(by_tabs: Sequence[list[str]], by_spaces: Sequence[list[str]]) -> bool:
    """Whether tabs and spaces are mixed, to line the columns up."""
    if len(set(map(len, by_spaces))) > 1:
        return False
    joined = any(" " in cell and "." in cell and looks_numeric(cell) for cell in by_tabs[0])
    return joined or len(set(map(len, by_tabs))) > 1
