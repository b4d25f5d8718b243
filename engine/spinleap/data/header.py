"""Which of a table's first rows holds its headings, if any does."""

import re
from collections import Counter
from itertools import pairwise, zip_longest

import numpy as np

from spinleap.data.cells import Cells, looks_numeric
from spinleap.data.raw_table import RawTable
from spinleap.sites.headings import ROLES, named_for

Row = list[str]
ROW_NAMES = "row names"
MISSING = frozenset(["", "na", "n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "?", "#n/a", "<na>", "nat"])
_PAIRS = [("x", "y"), ("longitude", "latitude"), ("source", "target")]
_YEAR = re.compile(r"(1[6-9]|20)\d\d([01]\d[0-3]\d|[._]\d)?")
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,9}\1\d{1,4}|\d{4}-\d\d")


def usual_width(rows: list[Row]) -> int:
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def is_value(cell: str) -> bool:
    """A number, a date or a missing value, none of which is an ordinary heading."""
    return looks_numeric(cell) or cell.lower() in ("na", "nan") or _DATE.match(cell) is not None


def names_a_role(cell: str) -> bool:
    return len(cell) > 1 and any(named_for(role, cell) for role in ROLES)


def telling_columns(row: Row) -> list[int]:
    """Those of a pair of headings that go together, such as x and y."""
    for pair in _PAIRS:
        found = [[index for index, cell in enumerate(row[:200]) if named_for(role, cell)] for role in pair]
        if all(found):
            return found[0] + found[1]
    return []


def find_header(rows: list[Row], stated: bool | None) -> tuple[int, bool, bool]:
    """The first row below any titles, whether it is a header, and whether that is only a guess."""
    width = usual_width(rows)
    wide = [index for index, row in enumerate(rows) if _is_wide(row, width)] or [0]
    if stated is not False:
        for index, row in enumerate(rows[:100]):
            if index + 2 < len(rows) and merged_dates(row, rows[index + 1]):
                return index, True, False
            if (columns := telling_columns(row)) and not _is_among_data(rows, index, columns, index <= wide[0]):
                return index, True, False
    full = next(index for index, row in enumerate(rows) if len(row) == width)
    if stated is not None:
        return wide[0] if stated else _first_data(rows, min(full, wide[0])), stated, False
    for index, following in pairwise(wide[:20]):
        if _heads_dates(rows[index], rows[following:]):
            return index, True, False
    valued = next((k for k, index in enumerate(wide) if _has_values(rows[index], width)), None)
    if valued and not any(map(is_value, above := rows[wide[valued - 1]])) and not _recurs(above, rows[wide[valued] :]):
        return wide[valued - 1], True, False
    first, below = rows[full], rows[full + 1 :]
    if below and not any(map(is_value, first)) and not _recurs(first, below):
        if any(map(names_a_role, first)) and not _has_siblings(first, below):
            return full, True, False
        if len(below) > 1 and _differs_in_style(first, below):
            return full, True, True
    return _first_data(rows, full), False, False


def unmarked(comment: Row) -> Row:
    return [comment[0].lstrip("#% "), *comment[1:]] if comment[0].strip("#% ") else comment[1:]


def commented_header(raw: RawTable, header: Row, first: Row) -> tuple[Row, int] | None:
    """A comment that heads the table better than the `header` that was found, and its line."""
    above = np.flatnonzero(raw.comments.lines < raw.rows.lines[0])
    for index in above[::-1][:50] if raw.header is not False and not telling_columns(header) else []:
        whole = raw.comments.row(index)
        for cells in unmarked(whole), whole:  # "#" may itself head a column of numbers
            named = index == above[-1] and any(map(is_value, first)) and 2 * sum(map(names_a_role, cells)) >= len(cells)
            if len(cells) == len(first) and (telling_columns(cells) or named):
                return cells, int(raw.comments.lines[index])
    return None


def names_of(header: Row, sample: list[Row], body: Cells) -> list[str]:
    width = usual_width(sample)
    if not header:
        width = width if body.separator in (" ", ",") else int(body.widths.max())
        return [f"column {index + 1}" for index in range(width)]
    if max(map(len, sample)) == len(header) + 1 == width and header[0] and _has_row_names(sample):
        header = ["", *header]
    return [name or (f"column {index + 1}" if index else ROW_NAMES) for index, name in enumerate(header)]


def _has_row_names(sample: list[Row]) -> bool:
    """R's write.table gives the row names no heading. They count up, or else are distinct words."""
    first = [row[0] for row in sample]
    if all(map(str.isdecimal, first)):
        return first == sorted(set(first), key=int)
    return len(set(first)) == len(first) and not any(map(looks_numeric, first))


def merged_dates(above: Row, below: Row) -> Row | None:
    """One header from two rows, where each date is merged across the columns of its visits."""
    starts = [index for index, cell in enumerate(above) if _YEAR.fullmatch(cell) or _DATE.match(cell)]
    if len(starts) < 2 or starts[1] == starts[0] + 1 or any(above[starts[0] + 1 : starts[1]]):
        return None
    if len(below) <= starts[-1] or len({below[index] for index in starts}) > 1 or not set(below[starts[0] :]) - {*"01"}:
        return None
    names, date = list[str](), ""
    for upper, lower in zip_longest(above, below, fillvalue=""):
        date = upper if len(names) in starts else "" if upper else date
        names.append(date or lower or upper)
    return names


def _is_wide(row: Row, width: int) -> bool:
    return sum(map(bool, row)) >= min(width, 2)


def _has_values(row: Row, width: int) -> bool:
    """A title may hold a year, but it is not as wide as the table."""
    values = sum(map(is_value, row))
    return values > 0 if len(row) == width else 2 * values > len(row)


def _first_data(rows: list[Row], full: int) -> int:
    """Of a table with no header. A row above the first full one is no title if it is made of what the others are."""
    for index, row in enumerate(rows[:full]):
        below = {cell for other in rows[index + 1 :] for cell in other}
        if len(row) > 1 and 2 * sum(cell in below or is_value(cell) for cell in row if cell) > sum(map(bool, row)):
            return index
    return full


def _recurs(row: Row, others: list[Row]) -> bool:
    names = {cell for cell in row if cell and not is_value(cell)}
    return any(not names.isdisjoint(other) for other in others if other != row)


def _has_siblings(row: Row, others: list[Row]) -> bool:
    """As node1 has in node7."""
    stems = {cell.rstrip("0123456789") for cell in row if cell[-1:].isdigit()}
    numbered = (cell for other in others if other != row for cell in other if cell[-1:].isdigit())
    return any(cell.rstrip("0123456789") in stems for cell in numbered)


def _is_among_data(rows: list[Row], index: int, columns: list[int], is_first: bool) -> bool:
    """Whether what look like headings are the names of nodes."""
    cut = [[row[column] for column in columns if column < len(row)] for row in rows]
    plainly_ends = is_first and any(named_for("source", cell) for cell in cut[index])
    return _has_siblings(cut[index], cut) or (not plainly_ends and _recurs(cut[index], cut))


def _heads_dates(row: Row, below: list[Row]) -> bool:
    """Whether a row has years or dates over columns that hold none, or counts 1, 2, 3… after a heading."""
    values = [index for index, cell in enumerate(row) if is_value(cell)]
    if len(values) < 2:
        return False
    if names_a_role(row[0]) and not _has_siblings(row[:1], below) and not _recurs(row[:1], below):
        return all(index > 0 and not is_value(cell) for index, cell in enumerate(row) if index and index not in values)
    under = [other[index] for other in below for index in values if index < len(other)]
    is_date = [bool(_YEAR.fullmatch(row[index]) or _DATE.match(row[index])) for index in values]
    return all(is_date) and 2 * sum(len(cell) > 3 and is_value(cell) for cell in under) < len(under)


def _differs_in_style(row: Row, below: list[Row]) -> bool:
    """As predator,prey does from FOX,HARE, and Gene1,Gene2 from any two genes."""

    def style(cell: str) -> tuple[bool, ...]:
        return cell.islower(), cell.isupper(), " " in cell, any(map(str.isdigit, cell))

    paired = len(row) > 1 and len(row[0]) > 3 and row[0][:-1] == row[1][:-1] and row[0][-1] in "1aA"
    styles = {style(cell) for other in below for cell in other[:2]}
    return (paired and not _has_siblings(row, below)) or all(style(cell) not in styles for cell in row[:2])
