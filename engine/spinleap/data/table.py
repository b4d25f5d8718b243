"""A table as people save them: with title rows, comments, row names, or no header at all."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from spinleap.core import checks
from spinleap.data.cells import Row, looks_numeric, read_cells

MAX_FILE_BYTES = 10**9
MISSING = frozenset(["", "na", "n/a", "nan", "null", "none", "-", "–", ".", "?", "#n/a", "<na>"])

# What a column may be called for each role, once `_plain` has simplified its name.
_AXIS = (
    r"((coords?|coordinate|pos|position|point|utm|centroid|patch|site) ?)?{0}( ?(coor\w*|pos\w*|utm|centroid|k?m))?\d?"
)
ROLES = {
    "x": _AXIS.format("x") + "|(utm )?east(ing)?",
    "y": _AXIS.format("y") + "|(utm )?north(ing)?",
    "z": _AXIS.format("z"),
    "longitude": r"(decimal ?|gps )?(lon|lng|long|longitude)( (dd|deg\w*|wgs\w*))?",
    "latitude": r"(decimal ?|gps )?(lat|latitude)( (dd|deg\w*|wgs\w*))?",
    "area": r"((patch|site|habitat|shape) ?)?(area|size)( ?(ha|k?m2|sq ?k?m|hectares?|acres?))?|ha|hectares|a",
    "label": r"((patch|site|tree|plant|node) ?)?(id|name|label|code)|patch|site|tree|plant|row names",
    "presence": r"i|infected|diseased|presen(ce|t)|occup(ied|ancy)|observed|status|state",
    "date": r"t|time|(survey )?(date|year)|day|week|survey|visit",
    "source": r"source( id)?|src|from( ?node ?id)?|(node|vertex|id|person) ?(1|a)|ego|sender",
    "target": r"target( id)?|dst|to( ?node ?id)?|(node|vertex|id|person) ?(2|b)|alter|receiver",
    "weight": r"weights?|strength|contacts|count|value",
}
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.I)
_TELLING = [("x", "y"), ("longitude", "latitude"), ("source", "target")]


def _plain(name: str) -> str:
    return " ".join(re.findall(r"[a-z0-9]+", re.sub(r"\(.*\)|\[.*\]", "", name[:80].lower().replace("²", "2"))))


def named_for(role: str, name: str) -> bool:
    return re.fullmatch(ROLES[role], _plain(name)) is not None


def on_lines(lines: Sequence[int]) -> str:
    listed = ", ".join(map(str, lines[:20])) + (f" and {len(lines) - 20:,} more" if len(lines) > 20 else "")
    return f"line {listed}" if len(lines) == 1 else f"lines {listed}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass(frozen=True, eq=False)
class Table:
    names: list[str]
    has_header: bool
    rows: list[Row]
    separator: str
    warnings: list[str]

    def column(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def named_for(self, role: str) -> list[int]:
        return [index for index, name in enumerate(self.names) if named_for(role, name)]

    def find(self, role: str, wanted: str | int) -> int:
        """A column by its name, in any letter case, or by its position from 0."""
        if isinstance(wanted, int) and not isinstance(wanted, bool) and 0 <= wanted < len(self.names):
            return wanted
        for form in (str.strip, str.casefold):
            if isinstance(wanted, str) and form(wanted.strip()) in (names := list(map(form, self.names))):
                return names.index(form(wanted.strip()))
        raise ValueError(f"There is no column {checks.shown(wanted)} for {role}. {self.listing}")

    def chosen(self, wanted: Mapping[str, str | int | None]) -> dict[str, int | None]:
        return {role: self.find(role, name) for role, name in wanted.items() if name is not None}

    @property
    def listing(self) -> str:
        return f"The columns are {', '.join(map(checks.shown, self.names[:30]))}."

    def is_numeric(self, index: int) -> bool:
        known = [c[index] for _, c in self.rows[:200] if index < len(c) and c[index].lower() not in MISSING]
        return 2 * sum(map(looks_numeric, known)) >= len(known) > 0

    def require_whole_rows(self) -> None:
        """A row with extra cells, or one of spaced text with too few, has its values in the wrong columns."""
        width = len(self.names)
        for line, cells in self.rows:
            if any(cells[width:]) or (self.separator == " " and len(cells) < width):
                raise ValueError(
                    f"line {line} has {counted(len(cells), 'cell')}, but the table has {width} columns. "
                    "Put quotation marks round a cell that holds the separator, and write NA for a missing one."
                )


def parse_table(data: bytes, most_bytes: int = MAX_FILE_BYTES) -> Table:
    require_size(len(data), most_bytes)
    rows, separator, warnings = read_cells(data, most_bytes)
    first, header = _find_header(rows)
    body = [row for row in rows[first:] if not _is_comment(row) and row.cells != header]
    if len(body) > 1 and _TOTAL.fullmatch(next(filter(None, body[-1].cells))):
        warnings.append(f"The last row, on line {body.pop().line}, was left out as a total.")
    if not body:
        raise ValueError("There are no rows of data. A table needs one row for each site or link.")
    if skipped := [row.line for row in rows[first:] if _is_comment(row)]:
        warnings.append(
            f"{counted(len(skipped), 'row')} that began with # were left out as comments: {on_lines(skipped)}."
        )
    width = Counter(_filled_width(row.cells) for row in body[:200]).most_common(1)[0][0]
    if header is None:
        width = max(width, *(_filled_width(row.cells) for row in body[:200])) if separator not in (" ", ",") else width
        return Table([f"column {index + 1}" for index in range(width)], False, body, separator, warnings)
    header = header[: _filled_width(header)]
    if width == len(header) + 1 and _has_row_names(body):
        header = ["", *header]
    names = [name or (f"column {index + 1}" if index else "row names") for index, name in enumerate(header)]
    return Table(names, True, body, separator, warnings)


def _filled_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    return (
        first[:1] in ("#", "%")
        and first.lower() not in MISSING
        and not (first[1:2].isalnum() and any(map(looks_numeric, row.cells[1:2])))
    )


def _has_row_names(body: list[Row]) -> bool:
    """R's write.table gives the row names no heading. They count up, or else are distinct words."""
    first = [row.cells[0] for row in body[:200]]
    if all(map(str.isdecimal, first)):
        return first == sorted(set(first), key=int)
    return len(set(first)) == len(first) and not any(map(looks_numeric, first))


def _find_header(rows: list[Row]) -> tuple[int, list[str] | None]:
    """Where the data begin, and the names above them."""
    for index, (_, cells) in enumerate(rows[:100]):
        if _is_comment(rows[index]):
            cells = [cells[0].lstrip("#% "), *cells[1:]] if cells[0].strip("#% ") else cells[1:]
            below = next((row.cells for row in rows[index:] if not _is_comment(row)), [])
            if len(cells) != len(below):
                continue
        if any(all(any(named_for(role, cell) for cell in cells) for role in pair) for pair in _TELLING):
            return index + 1, cells
    plain = [index for index, row in enumerate(rows[:200]) if not _is_comment(row)]
    if not plain:
        return len(rows), None
    width = Counter(_filled_width(rows[index].cells) for index in reversed(plain)).most_common(1)[0][0]
    wide = [index for index in plain if sum(map(bool, rows[index].cells)) >= min(width, 2)]
    numeric = next((k for k, index in enumerate(wide) if _is_data(rows[index].cells, width)), None)
    if numeric and not any(map(looks_numeric, rows[wide[numeric - 1]].cells)):
        return wide[numeric - 1] + 1, rows[wide[numeric - 1]].cells
    return next((index for index in wide if _filled_width(rows[index].cells) == width), plain[0]), None


def _is_data(cells: list[str], width: int) -> bool:
    return _filled_width(cells) == width and any(looks_numeric(cell) or cell.lower() in ("na", "nan") for cell in cells)


def require_size(size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise ValueError(
            f"The file is {size / 1e6:,.1f} MB, and the limit is {most_bytes / 1e6:,.0f} MB. "
            "Remove the columns or rows that are not needed."
        )


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[bytes]:
    """The bytes of a file. Errors raised while they are in use name that file."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, got {checks.shown(path)}.")
    file = Path(path).expanduser()
    try:
        require_size(file.stat().st_size, MAX_FILE_BYTES)
        yield file.read_bytes()
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}") from None
