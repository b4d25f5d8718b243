"""Numbers, presences and dates, in the ways that people write them."""

import datetime
import math
import re
from collections.abc import Sequence

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.data.table import MISSING, Table

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{others} '’]\d{{3}})+(\{mark}\d*)?") for mark, others in (".,", ",.")
}
_YES = ("yes", "y", "true", "t", "present", "occupied", "infected", "diseased", "+")
_NO = ("no", "n", "false", "f", "absent", "empty", "unoccupied", "healthy", "susceptible")


def cell_error(table: Table, row: int, column: int, problem: str) -> ValueError:
    line, cells = table.rows[row]
    return ValueError(
        f"line {line}: {checks.shown(cells[column])} in column {checks.shown(table.names[column])} {problem}"
    )


def _readings(cell: str) -> dict[str, float]:
    """What a cell would mean for each decimal mark under which it is a number."""
    cell, readings = cell.replace("−", "-").removeprefix("'"), {}
    for mark, other in ".,", ",.":
        bare = re.sub(f"[{other} '’]", "", cell) if _GROUPED[mark].fullmatch(cell) else cell
        if other not in bare and _PLAIN.fullmatch(bare.replace(mark, ".")):
            readings[mark] = float(bare.replace(mark, "."))
    return {mark: value for mark, value in readings.items() if math.isfinite(value)}


def numbers(table: Table, columns: Sequence[int]) -> Doubles:
    """Some columns as rows of an array, with NaN where a cell is missing.

    A cell such as 1,234 follows the decimal mark of the other cells, and is refused if they show none.
    """
    cells = [table.column(column) for column in columns]
    try:
        values = np.array([[math.nan if cell.lower() in MISSING else float(cell) for cell in own] for own in cells])
        if not np.isinf(values).any() and not any("_" in "".join(own) for own in cells):
            return values
    except ValueError:
        pass
    readings = [[None if cell.lower() in MISSING else _readings(cell) for cell in own] for own in cells]
    marks = {next(iter(found)) for own in readings for found in own if found and len(found) == 1}
    if not marks and table.separator == ";" and not any("." in cell for own in cells for cell in own):
        marks = {","}  # semicolons separate cells where commas mark decimals
    values = np.full((len(columns), len(table.rows)), math.nan)
    for row in range(len(table.rows)):
        for index, column in enumerate(columns):
            if (found := readings[index][row]) is None:
                continue
            if not found:
                raise cell_error(table, row, column, "is not a number. Correct it, or write NA to leave the row out.")
            meanings = {found[mark] for mark in marks & found.keys()} or set(found.values())
            if len(meanings) > 1:
                either = " or ".join(f"{value:.15g}" for value in sorted(meanings))
                raise cell_error(
                    table,
                    row,
                    column,
                    f"could be {either}. Save numbers with a decimal point, and no thousands separator.",
                )
            values[index, row] = meanings.pop()
    return values


def presences(table: Table, column: int) -> Doubles:
    """1 for present, 0 for absent and NaN for not recorded. Any count above 0 is a presence."""
    cells = table.column(column)
    meaning = {}
    for cell in dict.fromkeys(cells):
        word, count = cell.lower(), min(_readings(cell).values(), default=-1)
        if word not in MISSING and word not in _YES + _NO and count < 0:
            raise cell_error(table, cells.index(cell), column, "is not a presence. Write 1 or 0, yes or no, or NA.")
        meaning[cell] = math.nan if word in MISSING else float(word in _YES or count > 0)
    return np.array([meaning[cell] for cell in cells])


def dates(table: Table, column: int) -> dict[str, float]:
    """The time of each distinct cell: its number, or else its date in days (in years, if they span two)."""
    cells = table.column(column)
    distinct = [cell for cell in dict.fromkeys(cells) if cell.lower() not in MISSING]
    if all(map(_readings, distinct)):
        return {cell: min(_readings(cell).values()) for cell in distinct}
    found, furthest = [], 0
    for form in (
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%d.%m.%Y",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d-%b-%Y",
        "%d-%m-%Y",
        "%d %b %Y",
        "%d %B %Y",
        "%b %d, %Y",
        "%B %d, %Y",
    ):
        days: list[int] = []
        try:
            days.extend(
                datetime.datetime.strptime(re.sub(r"[ T]\d+:.*", "", cell), form).toordinal() for cell in distinct
            )
        except ValueError:
            furthest = max(furthest, len(days))
            continue
        found.append(days)
    if not found or found[0] != found[-1]:
        problem = "could have the day or the month first." if found else "is not a date like the others."
        raise cell_error(
            table,
            cells.index(distinct[0 if found else furthest]),
            column,
            f"{problem} Write dates as 2024-03-31.",
        )
    unit = 365.25 if max(found[0]) - min(found[0]) >= 730 else 1
    return {cell: day / unit for cell, day in zip(distinct, found[0], strict=True)}
