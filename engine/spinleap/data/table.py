"""A table as people save them. Each line is taken as data, header, title or comment, or is left out with a note."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Integers
from spinleap.data.cells import Cells, Column, Rows, looks_numeric, numbered
from spinleap.data.header import MISSING, Row, commented_header, find_header, is_value, merged_dates, names_of, unmarked
from spinleap.data.raw_table import RawTable
from spinleap.data.report import FileReport, counted, on_lines, quoted
from spinleap.sites.headings import named_for

_SAMPLE = 200
TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.I)
_UNIT = re.compile(r"[(\[].*[)\]]|[ck]?m[2²]?|ha|deg\w*|°[NE]?|met(er|re)s|hectares|days?|years?|%|-|", re.I)


@dataclass(frozen=True, eq=False)
class Table:
    names: list[str]
    header_line: int
    """0 if there is no header."""
    rows: Cells
    raw: RawTable

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Rows) -> Self:
        return replace(self, rows=self.rows.take(rows))

    def column(self, *indices: int) -> Column:
        return self.rows.column(*indices)

    def codes(self, *indices: int) -> Integers:
        """A number for each row, shared by the rows that agree in some columns."""
        codes = [self.column(index).distinct()[0] for index in indices]
        return codes[0] if len(codes) == 1 else numbered(*codes)

    def combinations(self, *columns: int) -> int:
        """How many different rows some columns make."""
        return int(self.codes(*columns).max()) + 1

    def named_for(self, role: str) -> list[int]:
        return [index for index, name in enumerate(self.names) if self.header_line and named_for(role, name)]

    def find(self, role: str, wanted: object) -> int:
        """A column by its name, in any letter case, or by its position from 0."""
        if isinstance(wanted, int | np.integer) and not isinstance(wanted, bool):
            if 0 <= wanted < len(self.names):
                return int(wanted)
            wanted = str(wanted) if str(wanted) in self.names else wanted  # a year
        for form in (str.strip, str.casefold):
            if isinstance(wanted, str) and form(wanted.strip()) in (names := list(map(form, self.names))):
                return names.index(form(wanted.strip()))
        raise ValueError(f"There is no column {checks.shown(wanted)} for {role}. {self.listing}")

    @property
    def listing(self) -> str:
        return f"The columns are {quoted(self.names, 30)}."

    def shown(self, *indices: int) -> str:
        return quoted(self.names[index] for index in indices)

    @cached_property
    def _sample(self) -> list[Row]:
        return self.rows.take(slice(None, None, len(self) // _SAMPLE + 1)).head(_SAMPLE)

    def sample(self, index: int) -> list[str]:
        """Some cells from all down a column, without the missing ones."""
        return [row[index] for row in self._sample if index < len(row) and row[index].lower() not in MISSING]

    def is_numeric(self, index: int) -> bool:
        known = self.sample(index)
        return 2 * sum(map(looks_numeric, known)) >= len(known) > 0

    def counts_rows(self, index: int) -> bool:
        """Whether a column goes 1, 2, 3… or 0, 1, 2…"""
        cells = self.column(index).take(slice(_SAMPLE)).texts()
        return any(cells == [str(row + first) for row in range(len(cells))] for first in (0, 1))

    def cell_error(self, row: int | np.integer, column: int, problem: str) -> ValueError:
        cell = checks.shown(self.column(column)[row])
        return ValueError(f"line {self.rows.lines[row]}: {cell} in column {self.shown(column)} {problem}")

    def require_whole_rows(self) -> None:
        """A row with extra cells, or one of spaced text with too few, has its values in the wrong columns."""
        widths, width = self.rows.widths, len(self.names)
        if (ragged := np.flatnonzero(widths != width if self.rows.separator == " " else widths > width)).size:
            others = f", and so for {on_lines(self.rows.lines[ragged[1:]])}" if len(ragged) > 1 else ""
            raise ValueError(
                f"line {self.rows.lines[ragged[0]]} has {counted(self.rows.widths[ragged[0]], 'cell')}, but the table "
                f"has {counted(len(self.names), 'column')}{others}. "
                "Put quotation marks round a cell that holds the separator, and write NA for a missing one."
            )


def table_of(raw: RawTable, report: FileReport) -> Table:
    rows = raw.rows
    if not len(rows):
        raise ValueError("There are no rows of data. A table needs one row for each site or link.")
    head = rows.head(_SAMPLE)
    top, has_header, is_guess = find_header(head, raw.header)
    header, header_line = (head[top], int(rows.lines[top])) if has_header else ([], 0)
    if found := commented_header(raw, header, head[0]):
        (header, header_line), top, has_header, is_guess = found, 0, False, False
    if is_guess:
        report.note(f"Line {header_line}, {quoted(header)}, was taken as a header. If it is data, set header to false.")
    body = rows.take(slice(top + has_header, None))
    if len(body) > 1 and (merged := merged_dates(header, body.row(0))):
        report.note(f"Lines {header_line} and {body.lines[0]} were taken as one header, with dates over their visits.")
        header, body = merged, body.take(slice(1, None))
    body = _without_extras(body, header, report)
    if not len(body):
        raise ValueError("There are no rows of data. A table needs one row for each site or link.")
    sample = body.head(_SAMPLE)
    table = Table(names_of(header, sample, body), header_line, body, raw)
    titles = rows.lines[:top]
    doubtful = [line for line, row in zip(titles, head, strict=False) if not header or _is_like(row, sample[0])]
    report.left_out(doubtful, "row", "above the table, as a title")
    _note_doubtful_comments(table, sample[0], report)
    report.account.append(f"{counted(len(body), 'row')} of data")
    report.account.append(f"header on line {header_line}" if header else "no header")
    report.skipped(top, int(np.count_nonzero(raw.comments.lines != header_line)))
    report.rows = [table.names, *sample[:4]]
    return table


def _without_extras(body: Cells, header: Row, report: FileReport) -> Cells:
    """Without repeats of the header, a row of units beneath it, and totals and remarks at the foot."""
    if header and len(body):
        alike = np.flatnonzero(body.column(len(header) - 1).initials == header[-1].encode()[:1][0])
        codes, cells = body.take(alike).column(len(header) - 1).distinct()
        alike = alike[codes == cells.index(header[-1])] if header[-1] in cells else alike[:0]
        if repeats := [row for row in alike if body.row(row) == header]:
            report.left_out(body.lines[repeats], "row", "with the headings again")
            body = body.take(np.delete(np.arange(len(body)), repeats))
    if header and len(body) > 1 and any(map(is_value, body.row(1))):
        units = [_UNIT.fullmatch(cell) is not None for cell in body.row(0)]
        if sum(units) >= max(2, len(units) - 1) and not any(map(is_value, body.row(0))):
            report.account.append(f"units on line {body.lines[0]}")
            body = body.take(slice(1, None))
    end = len(body)
    while end > 1 and len(body) - end < 20 and _is_remark(body.row(end - 1), body.row(0), body.separator):
        end -= 1
    report.left_out(body.lines[end:], "row", "below the table, as a remark")
    if end > 1 and TOTAL.fullmatch(next(filter(None, body.row(end - 1)), "")):
        end -= 1
        report.note(f"The last row, on line {body.lines[end]}, was left out as a total.")
    return body.take(slice(end))


def _is_remark(row: Row, first: Row, separator: str) -> bool:
    if separator == " ":
        return len(row) != len(first) and not any(map(is_value, row[:3])) and all(map(is_value, first[1:]))
    return len(row) < len(first) and " " in row[0] and not any(map(is_value, row)) and len(row) <= 2


def _is_like(row: Row, data: Row) -> bool:
    return list(map(is_value, row)) == list(map(is_value, data))


def _note_doubtful_comments(table: Table, first: Row, report: FileReport) -> None:
    """Those that could be rows of data."""
    comments, doubtful = table.raw.comments, []
    for index in np.flatnonzero(
        (np.abs(comments.widths - len(table.names)) <= 1) & (comments.lines != table.header_line)
    ):
        row, line = comments.row(index), comments.lines[index]
        is_apart = line < table.rows.lines[0] and row[0][1:2] in ("", " ", "#", "%")
        if row[0][:1] in ("#", "%") and not is_apart and _is_like(unmarked(row)[1:], first[1:]):
            doubtful.append(line)
    report.left_out(doubtful, "row", "that began with # or %, as a comment")
