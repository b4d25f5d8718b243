"""Tables that are matrices of links or of distances, with or without names along their edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles, Integers
from spinleap.data import values
from spinleap.data.cells import Cells, looks_numeric
from spinleap.data.header import MISSING, Row, telling_columns
from spinleap.data.links import Links, counting, two_mode_labels
from spinleap.data.raw_table import RawTable
from spinleap.data.report import FileReport, counted, quoted, require_few, unused
from spinleap.data.table import TOTAL, Table
from spinleap.sites.distances import Distances

_WIDER_THAN_A_LIST = 7  # columns, which few lists of links have
_MOST_TITLES = 10
_CELLS_AT_ONCE = 10**6


@dataclass(frozen=True, eq=False)
class Matrix:
    entries: Doubles
    row_names: list[str] | None
    column_names: list[str] | None
    lines: Integers

    @property
    def is_square(self) -> bool:
        """With the same sites down the side and along the top."""
        named_alike = not (self.row_names and self.column_names) or self.row_names == self.column_names
        return self.entries.shape[0] == self.entries.shape[1] and named_alike

    @property
    def labels(self) -> list[str] | None:
        return self.row_names or self.column_names

    @property
    def looks_like_distances(self) -> bool:
        if not self.is_square or np.nan_to_num(self.entries.diagonal()).any():
            return False
        size, positive = len(self.entries), self.entries[self.entries > 0]
        return bool(len(positive) >= 0.95 * size * (size - 1) > 0 and (positive != 1).any())


def square_in(raw: RawTable, most: int, report: FileReport, expected: bool = False) -> Matrix | None:
    """None if the rows are not a square matrix. Unless one is `expected`, a small one must look like one."""
    rows = raw.rows
    if len(rows) and expected:
        require_few(int(rows.widths[:_MOST_TITLES].max()) - 1, most)
    if not len(rows) or not raw.is_whole or len(rows) > rows.widths.max() + _MOST_TITLES:
        return None
    widths = dict.fromkeys([int(rows.widths[-1]), int(rows.widths.max()), int(rows.widths[-1]) + 1])
    for width, named in product(widths, (False, True)):
        if (not expected) < (size := width - named) <= len(rows) and (found := _square(raw, size, named, expected)):
            require_few(size, most)
            header, body = found
            matrix = _symmetric_if_half(_read(raw, header, body, size, named))
            if expected or matrix.labels or size >= _WIDER_THAN_A_LIST or _looks_square(matrix.entries):
                may_be_ids = size > 2 and body.column(0).take(slice(2)).texts() == ["", *body.row(0)[1:2]]
                if may_be_ids and not matrix.labels and raw.header is None:
                    report.note("The first row and column were taken as entries. If they are ids, set header to true.")
                _account(raw, header, body, matrix, report)
                return matrix
    return _by_names(raw, most, report)


def _is_entry(cell: str) -> bool:
    return looks_numeric(cell) or cell.lower() in MISSING or cell.lower() in ("inf", "true", "false")


def _square(raw: RawTable, size: int, named: bool, expected: bool) -> tuple[Row, Cells] | None:
    """The names along the top, if any, and the rows beneath."""
    body, above = raw.rows.take(slice(-size, None)), raw.rows.take(slice(-size)).head(_MOST_TITLES + 1)
    is_entry = [_is_entry(cell) for row in body.head(3) for cell in row[named:]]
    if body.widths.max() > size + named or sum(is_entry) < 0.9 * len(is_entry):  # a stray word gets its own message
        return None
    if not named and raw.header is not False and _begins_with_ids(body):
        return None
    if above and len(above[-1]) > size and looks_numeric(above[-1][0]) and size < _WIDER_THAN_A_LIST and not expected:
        return None  # a row of data, since the corner of a matrix holds no number
    header = above.pop()[-size:] if above and size <= len(above[-1]) <= size + 1 and raw.header is not False else []
    if any(len(row) > 1 and all(map(_is_entry, row)) for row in above) or (telling_columns(header) and size < 7):
        return None
    names = _side(body, named)
    if any(map(TOTAL.fullmatch, names[-1:] + header[-1:])):
        return None
    if len(set(names)) < len(names) or len(set(header)) < len(header) or (raw.header and not header):
        return None
    if header and names:
        is_unnamed = header in ([f"{stem}{k + 1}" for k in range(size)] for stem in "VX")  # as R heads such columns
        if not is_unnamed and sorted(map(_as_r_has_it, header)) != sorted(map(_as_r_has_it, names)):
            return None
    elif header or names:
        could_be_names = (expected or size >= _WIDER_THAN_A_LIST) if header else names == counting(size)
        if all(map(looks_numeric, header or names)) and not could_be_names:
            return None
    if (header or names) and not expected and size < _WIDER_THAN_A_LIST:  # such as a short list of links with a header
        columns = map(header.index, names) if sorted(header) == sorted(names) else range(size)
        if any(body.column(column + named)[row].strip("0.,-") for row, column in enumerate(columns)):
            return None  # since its diagonal is not empty
    return header, body


def _begins_with_ids(rows: Cells) -> bool:
    """Whether the corner is unlike the diagonal, and either blank or between the same numbers along both edges."""
    top, side = rows.row(0), rows.column(0).texts()[1:]
    if len(side) < 2 or len({*side}) < len(side) or not all(side):
        return False
    is_unlike = len(top) == len(side) or not (looks_numeric(top[0]) or top[0] == rows.column(1)[1])
    return is_unlike and (not top[0] or sorted(top[-len(side) :]) == sorted(side))


def _as_r_has_it(name: str) -> str:
    """R puts an X before a heading that begins with a digit, and dots in place of spaces."""
    return "".join(filter(str.isalnum, name[1:] if name[:1] == "X" and name[1:2].isdigit() else name)).casefold()


def _by_names(raw: RawTable, most: int, report: FileReport) -> Matrix | None:
    """A matrix among other rows and columns, known by having the same names along a row and down a column."""
    for top, (header, first) in enumerate(pairwise(raw.rows.head(_MOST_TITLES))):
        body = raw.rows.take(slice(top + 1, None))
        place = {_as_r_has_it(name): k for k, name in enumerate(header) if not _is_entry(name)}
        over_numbers = {key: k for key, k in place.items() if k < len(first) and _is_entry(first[k])}
        for side in [k for k, cell in enumerate(first) if not _is_entry(cell)][:_MOST_TITLES]:
            names = body.column(side).texts()
            keys = list(map(_as_r_has_it, names))
            if len(set(keys)) < len(keys) or len(over_numbers.keys() & keys) < max(2, 0.6 * len(keys)):
                continue
            odd = [name for name, key in zip(names, keys, strict=True) if key not in place]
            if odd := [name for name in odd if not TOTAL.fullmatch(name)]:
                raise ValueError(
                    f"This matrix has a row for {quoted(odd)}, but no column. Spell its names alike along the top and "
                    "down the side, and remove any other rows."
                )
            rows = np.array([row for row, key in enumerate(keys) if key in place and not TOTAL.fullmatch(names[row])])
            require_few(len(rows), most)
            columns, names = [place[keys[row]] for row in rows], [names[row] for row in rows]
            matrix = Matrix(_entries(raw, header, body.take(rows), columns), names, names, body.lines[rows])
            report.left_out(np.delete(body.lines, rows), "row", "of totals")
            if others := [header[k] for k in sorted({*place.values()} - {side, *columns})]:
                report.note(f"Of the matrix's columns, {unused(others)}, for lack of a row with the same name.")
            _account(raw, header, body, matrix, report)
            return _symmetric_if_half(matrix)
    return None


def _entries(raw: RawTable, headings: Row, body: Cells, columns: Sequence[int]) -> Doubles:
    checks.require_memory(f"A matrix of {len(body):,} rows", 32.0 * len(body) * len(columns), "Use a part of it.")
    table, step = Table(headings, 0, body, raw), _CELLS_AT_ONCE // len(columns) + 1
    read = values.presences if body.column(columns[-1])[0].lower() in ("true", "false") else values.numbers
    return np.vstack([read(table.take(slice(k, k + step)), columns).T for k in range(0, len(body), step)])


def _read(raw: RawTable, header: Row, body: Cells, width: int, named: bool) -> Matrix:
    headings = [""] * named + (header or [f"column {k + 1 + named}" for k in range(width)])
    entries = _entries(raw, headings, body, range(named, width + named))
    names = _side(body, named)
    if names and header and len(names) == width and names != header:
        order = {_as_r_has_it(name): k for k, name in enumerate(header)}
        if sorted(order) == sorted(map(_as_r_has_it, names)):
            entries, header = entries[:, [order[_as_r_has_it(name)] for name in names]], names
        elif header[0] in ("V1", "X1"):
            header = names
    return Matrix(entries, names or None, header or None, body.lines)


def _side(body: Cells, named: bool) -> list[str]:
    """The names down the side, if there are any."""
    names = body.column(0).texts() if named else []
    return names if any(names) else []


def _symmetric_if_half(matrix: Matrix) -> Matrix:
    """One triangle may be left blank."""
    entries, blank = matrix.entries, np.isnan(matrix.entries)
    if any((blank | np.tri(len(blank), dtype=bool)).all() for blank in (blank, blank.T)):
        entries[blank] = entries.T[blank]
    return matrix


def _looks_square(entries: Doubles) -> bool:
    known = np.nan_to_num(entries)
    if len(known) < 3:
        return not known.diagonal().any()
    is_symmetric = len(known) > 3 and np.array_equal(known, known.T)
    return is_symmetric or not known.diagonal().any() or bool(np.isin(known, (0, 1)).all())


def _account(raw: RawTable, header: Row, body: Cells, matrix: Matrix, report: FileReport) -> None:
    report.account.append("a {:,} × {:,} matrix".format(*matrix.entries.shape) + " with a header" * bool(header))
    report.skipped(len(raw.rows) - len(body) - bool(header), len(raw.comments))
    rows = body.head(4)
    report.rows = [[""] * (int(body.widths.max()) - len(header)) + header, *rows] if header else rows


def two_mode_in(table: Table, most: int, report: FileReport) -> Matrix | None:
    """A matrix with one kind of node down the side and another along the top, such as plants and pollinators."""
    width, named = len(table.names), not table.is_numeric(0) or (bool(table.header_line) and table.counts_rows(0))
    if width < (4 if not table.is_numeric(0) else _WIDER_THAN_A_LIST) or telling_columns(table.names):
        return None
    cells = [cell for index in range(named, min(width, 200)) for cell in table.sample(index)]
    if not all(map(looks_numeric, cells)) or 5 * sum(not cell.strip("0.,") for cell in cells) < len(cells):
        return None
    if named and len(table.column(0).distinct()[1]) < len(table):
        return None
    table.require_whole_rows()
    require_few(len(table) + width - named, most, "nodes")
    matrix = _read(table.raw, table.names[named:] if table.header_line else [], table.rows, width - named, named)
    if not matrix.is_square:
        report.note(
            f"This was taken as a two-mode matrix, which links {len(table):,} nodes down the side to "
            f"{width - named:,} others along the top."
        )
    return matrix


def links_of(matrix: Matrix, report: FileReport) -> Links:
    """An entry is a link from the node of its row to that of its column, as networkx and igraph have it."""
    entries, (height, width) = np.nan_to_num(matrix.entries, posinf=np.inf), matrix.entries.shape
    blank = np.isnan(matrix.entries) & ~np.eye(height, width, dtype=bool)
    if blank.any():
        report.note(f"Took {counted(int(blank.sum()), 'missing entry').replace('ys', 'ies')} of the matrix as 0.")
    source, target = np.nonzero(entries)
    weight = entries[source, target]
    if not matrix.is_square:
        numbered = two_mode_labels(height, width)
        labels = (matrix.row_names or numbered[:height]) + (matrix.column_names or numbered[height:])
        return Links(labels, height + width, source, target + height, weight, matrix.lines[source], directed=False)
    if matrix.looks_like_distances:
        report.note("The entries were taken as pulls, and not as distances. For distances, use read_distances.")
    if height <= 3 and not matrix.labels:
        report.note("This was taken as a matrix. If each row is a link, choose the source and the target.")
    if directed := not np.allclose(entries, entries.T, atol=0):
        report.note("The matrix is not symmetric. Each entry was taken as a link from its row to its column.")
    return Links(matrix.labels, height, source, target, weight, matrix.lines[source], directed)


def distances_of(matrix: Matrix, report: FileReport) -> Distances:
    entries = matrix.entries.copy()
    np.fill_diagonal(entries, np.nan_to_num(entries.diagonal()))
    for wrong, problem in (
        (np.isnan(entries), "is missing. For sites that cannot reach each other, write a large number"),
        (entries < 0, "is negative. Correct it"),
        (np.diag(entries.diagonal() != 0), "is a site's from itself, and must be 0. For pulls, use read_network"),
    ):
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            name = quoted([matrix.labels[column]]) if matrix.labels else f"site {column + 1}"
            raise ValueError(f"line {matrix.lines[row]}: the distance to {name} {problem}.")
    for half in np.triu(entries), np.tril(entries):
        if not half.any() and entries.any():
            report.note("One triangle of the matrix is all 0, so the other was taken for both directions.")
            entries = entries + entries.T
    if not np.allclose(entries, entries.T, atol=0):
        report.note("The matrix is not symmetric. Each entry was taken as the distance from its row to its column.")
        entries = entries.T
    return Distances(entries, labels=matrix.labels)


def pairs_as_matrix(links: Links) -> Matrix:
    """From a list of pairs with their distances. A pair that is listed once is as far apart both ways."""
    assert links.weight is not None
    assert links.lines is not None
    known = (links.source >= 0) & (links.target >= 0)
    source, target, distance = links.source[known], links.target[known], links.weight[known]
    entries, lines = np.full((links.size, links.size), np.nan), np.zeros(links.size, np.int64)
    entries[target, source] = distance
    entries[source, target] = distance
    lines[target], lines[source] = links.lines[known], links.lines[known]
    if (wrong := np.flatnonzero((entries[source, target] != distance) & ~np.isnan(distance))).size:
        raise ValueError(
            f"line {links.lines[known][wrong[0]]}: this pair is listed again, at another distance. Keep one."
        )
    return Matrix(entries, links.labels, None, lines)
