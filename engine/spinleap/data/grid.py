"""The rows of a text file or a workbook, read a part at a time where there may be too many sites."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from spinleap.data.cells import Cells, looks_numeric, separator_of, split
from spinleap.data.formats import SAVE_AS_TABLE, Format
from spinleap.data.report import Report, TooManySitesError
from spinleap.data.sources import Source
from spinleap.data.text import require_text
from spinleap.data.workbook import sheet_text

T = TypeVar("T")
_GLANCE = 1000  # lines that are enough to tell what a file holds
_RULE = re.compile(r"[-=+:| ]*(--|==)[-=+:| ]*")
_NETWORKX_DATA = re.compile(rb" \{(?:[^{}\n]*'weight': (?:np\.\w+\()?([^,{}()\n]+))?[^{}\n]*\}$", re.M)


@dataclass(frozen=True, eq=False)
class Grid:
    rows: Cells
    comments: Cells
    line_count: int
    is_whole: bool
    unread_rows: int
    """At least so many rows follow, if it is not whole."""
    header: bool | None


def grid_of(
    source: Source, report: Report, most_lines: int = _GLANCE, sheet: str | None = None, header: bool | None = None
) -> Grid:
    if source.format == Format.WORKBOOK:
        text, separator = sheet_text(source, sheet, most_lines + 1, report), ","
    elif sheet is not None:
        raise ValueError("sheet was given, but this is not a workbook. Leave it out.")
    else:
        text, separator = source.text[0], ""
        report.notes += source.text[1]
    rest = b""
    if (line_count := text.count(b"\n") + (not text.endswith(b"\n"))) > most_lines:
        cut = int(np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))[most_lines - 1])
        text, rest = text[:cut], text[cut:]
    require_text(text, SAVE_AS_TABLE)
    if re.search(rb" \{('|\})", text[:10_000]):  # networkx ends each edge with a dictionary
        weighted = b"'weight': " in text
        text = _NETWORKX_DATA.sub(lambda found: b" " + (found[1] or b"1") if weighted else b"", text)
    if declared := re.match(rb'"?sep=([\t -~])"?[,;]*(?=\n)', text, re.I):
        text, separator = text[declared.end() :], declared[1].decode()
    if rest and text.count(b'"') % 2:  # the cut fell within a cell
        text = text[: text.rfind(b"\n", 0, text.rfind(b'"')) + 1]
    cells = split(text, separator or separator_of(text))
    is_comment = cells.beginning_with(b"#%")
    for row in np.flatnonzero(is_comment):
        is_comment[row] = not _only_looks_like_a_comment(cells.row(row))
    for row in np.arange(min(len(cells), 5)):
        is_comment[row] |= _RULE.fullmatch("".join(cells.row(row))) is not None and "." not in cells.row(row)
    one_line_each = len(cells) and np.diff(cells.lines[:_GLANCE]).max(initial=1) == 1
    unread = _least_rows(rest) if one_line_each else 0
    header = source.header if header is None else header
    return Grid(cells.take(~is_comment), cells.take(is_comment), line_count, not rest, unread, header)


def _only_looks_like_a_comment(cells: list[str]) -> bool:
    """Such as a patch called #12, or a spreadsheet's #N/A."""
    return cells[0].upper() == "#N/A" or (cells[0][1:2].isalnum() and any(map(looks_numeric, cells[1:2])))


def _least_rows(rest: bytes) -> int:
    codes = np.frombuffer(rest, np.uint8)
    initials = codes[1:][codes[:-1] == ord("\n")]
    return int(np.count_nonzero(~np.isin(initials, list(b"\n\t #%,;|"))))


def read_in_parts(
    source: Source,
    report: Report,
    most_sites: int,
    read: Callable[[Grid, Report], T],
    sheet: str | None = None,
    header: bool | None = None,
) -> T:
    """Give `read` ever longer beginnings of a long file, so that too many sites are refused before it is all parsed."""
    line_count = 2**62 if source.format == Format.WORKBOOK else source.text[0].count(b"\n")
    most_lines = _GLANCE
    while 2 * line_count > most_sites and most_lines < line_count:  # a line may name two sites
        trial = Report(report.name)
        grid = grid_of(source, trial, most_lines, sheet, header)
        if grid.is_whole:
            report.notes, report.account = trial.notes, trial.account
            return read(grid, report)
        try:
            read(grid, trial)
        except TooManySitesError:
            report.rows, report.columns = trial.rows, trial.columns
            raise
        except ValueError:
            pass  # the whole file will show whether this is a mistake
        most_lines = max(2 * most_lines, most_sites // 2 + _GLANCE)
    return read(grid_of(source, report, 2**62, sheet, header), report)
