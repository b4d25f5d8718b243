"""The rows of a text file or a workbook, before its header and titles are told from its data."""

import re
from dataclasses import dataclass

import numpy as np

from spinleap.data.cells import Cells, looks_numeric, separator_of, split
from spinleap.data.formats import SAVE_AS_TABLE, Format
from spinleap.data.report import FileReport
from spinleap.data.sources import Source
from spinleap.data.text import require_text
from spinleap.data.workbook import sheet_text

GLANCE = 1000  # lines that are enough to tell what a file holds
_RULE = re.compile(r"[-=+:| ]*(--|==)[-=+:| ]*")
_NETWORKX_DATA = re.compile(rb" \{(?:[^{}\n]*'weight': (?:np\.\w+\()?([^,{}()\n]+))?[^{}\n]*\}$", re.M)
_TUPLE_NODES = re.compile(rb"^\(+[^()\n]+, [^\n]+?\)([ ,;\t])\(", re.M)


@dataclass(frozen=True, eq=False)
class RawTable:
    rows: Cells
    comments: Cells
    line_count: int
    is_whole: bool
    unread_rows: int
    """At least so many rows follow, if it is not whole."""
    header: bool | None


def raw_table(source: Source, report: FileReport, most_lines: int, sheet: str | None, header: bool | None) -> RawTable:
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
    if tuples := _TUPLE_NODES.search(text[:10_000]):  # and writes the nodes of a grid as (0, 1)
        text, separator = re.sub(rb"\(.*?\)+", rb'"\g<0>"', text), tuples[1].decode()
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
    one_line_each = len(cells) and np.diff(cells.lines[:GLANCE]).max(initial=1) == 1
    unread = _least_rows(rest) if one_line_each else 0
    header = source.header if header is None else header
    return RawTable(cells.take(~is_comment), cells.take(is_comment), line_count, not rest, unread, header)


def _only_looks_like_a_comment(cells: list[str]) -> bool:
    """Such as a patch called #12, or a spreadsheet's #N/A."""
    return cells[0].upper() == "#N/A" or (cells[0][1:2].isalnum() and any(map(looks_numeric, cells[1:2])))


def _least_rows(rest: bytes) -> int:
    codes = np.frombuffer(rest, np.uint8)
    initials = codes[1:][codes[:-1] == ord("\n")]
    return int(np.count_nonzero(~np.isin(initials, list(b"\n\t #%,;|"))))
