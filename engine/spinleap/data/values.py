"""Numbers and presences, in the ways that people write them."""

import io
import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles
from spinleap.data.cells import Column, as_strings
from spinleap.data.header import MISSING
from spinleap.data.report import FileReport
from spinleap.data.table import Table
from spinleap.data.workbook import UNSAVED_FORMULA

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_PLAIN_LINES = re.compile(rb"(?:-?+[0-9]++\.?+[0-9]*+(?:\n|[eE][-+]?+[0-9]{1,2}+\n))*+")
_MANY = 50_000  # cells at a time, which fit in the processor's cache
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{others} '’]\d{{3}})+(\{mark}\d*)?") for mark, others in (".,", ",.")
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-NSEW]?) ?{_PART} ?[°º]?(?:(?<!\d){_PART} ?['′’]?| {_PART} ?['′’]?)?(?: ?{_PART} ?[\"″”']*)? ?([NSEW]?)"
)
YES = ("yes", "y", "true", "t", "present", "occupied", "infected", "diseased", "positive", "detected", "+")
NO = ("no", "n", "false", "f", "absent", "empty", "unoccupied", "vacant", "healthy", "susceptible", "negative")
_MISSING_INITIALS = list({word.encode()[0] for each in MISSING - {""} for word in (each, each.upper())})


def missing(cells: Column) -> NDArray[np.bool_]:
    found: NDArray[np.bool_] = cells.ends == cells.starts
    short = np.flatnonzero(np.isin(cells.initials, _MISSING_INITIALS) & (cells.ends - cells.starts <= 4))
    if short.size:
        codes, words = cells.take(short).distinct()
        found[short] = np.array([word.lower() in MISSING for word in words])[codes]
    return found


def readings(cell: str) -> dict[str, float]:
    """What a cell would mean for each decimal mark under which it is a number."""
    cell, found = cell.replace("−", "-").removeprefix("'"), {}
    for mark, other in ".,", ",.":
        bare = re.sub(f"[{other} '’]", "", cell) if _GROUPED[mark].fullmatch(cell) else cell
        if other not in bare and _PLAIN.fullmatch(bare.replace(mark, ".")):
            found[mark] = float(bare.replace(mark, "."))
    return {mark: value for mark, value in found.items() if math.isfinite(value)}


def numbers(table: Table, columns: Sequence[int], angles: bool = False) -> Doubles:
    """Some columns as rows of an array, with NaN where a cell is missing. `angles` may be in degrees and minutes.

    A cell such as 1,234 follows the decimal mark of the other cells, and is refused if they show none.
    """
    cells = table.column(*columns)
    values, known = np.full(len(cells), math.nan), np.flatnonzero(~missing(cells))
    cells = cells if len(known) == len(cells) else cells.take(known)
    if (plain := _plain_numbers(cells, table.rows.separator)) is not None:
        values[known] = plain
        return values.reshape(-1, len(columns)).T
    codes, words = cells.distinct()
    found = [readings(word) or (_angle(word) if angles else {}) for word in words]
    marks = {next(iter(own)) for own in found if len(own) == 1}
    if not marks and table.rows.separator == ";" and not any("." in word for word in words):
        marks = {","}  # semicolons separate cells where commas mark decimals
    meanings = [{own[mark] for mark in marks & own.keys()} or set(own.values()) for own in found]
    if (wrong := next((code for code, own in enumerate(meanings) if len(own) != 1), None)) is not None:
        row, column = divmod(known[np.argmax(codes == wrong)], len(columns))
        raise table.cell_error(row, columns[column], _problem(words[wrong], meanings[wrong]))
    values[known] = np.array([min(own) for own in meanings])[codes]
    return values.reshape(-1, len(columns)).T


def _plain_numbers(cells: Column, separator: str) -> Doubles | None:
    """All at once, if they are all written in one simple way."""
    if (block := cells.block) is None or (block == ord("_")).any():
        return None
    if (commas := block == ord(",")).any():
        some = cells.take(np.flatnonzero(commas.any(axis=1))[:1000]).texts()
        if (block == ord(".")).any() or (separator != ";" and all("." in readings(cell) for cell in some)):
            return None
        block = np.where(commas, np.uint8(ord(".")), block)
    try:
        values = np.concatenate([_floats(part) for part in np.array_split(block, len(block) // _MANY or 1)])
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _floats(block: NDArray[np.uint8]) -> Doubles:
    """SciPy's Matrix Market reader rounds exactly as `float` does, in a fraction of the time. But it checks less."""
    if len(block) >= _MANY:
        from scipy.io import mmread

        lines = np.pad(block, [(0, 0), (0, 1)], constant_values=ord("\n")).tobytes().translate(None, b"\0")
        if _PLAIN_LINES.fullmatch(lines):
            head = b"%%%%MatrixMarket matrix array real general\n%d 1\n" % len(block)
            return np.asarray(mmread(io.BytesIO(head + lines))).ravel()
    return as_strings(block).astype(np.float64)


def _angle(cell: str) -> dict[str, float]:
    if not (found := _ANGLE.fullmatch(re.sub(r"([°º'′’]) ", r"\1", cell.replace("−", "-")))):
        return {}
    parts = [float(part.replace(",", ".")) for part in found.groups()[1:-1] if part]
    size = sum(part / 60**place for place, part in enumerate(parts))
    negative = {"-", "S", "W"} & {found[1], found.groups()[-1]}
    return dict.fromkeys(".,", -size if negative else size) if max(parts[1:], default=0) < 60 else {}


def _problem(cell: str, meanings: set[float]) -> str:
    if meanings:
        either = " or ".join(f"{value:.15g}" for value in sorted(meanings))
        return f"could be {either}. Save numbers with a decimal point, and no thousands separator."
    return unreadable(cell, "is not a number. Correct it, or write NA to leave the row out.")


def unreadable(cell: str, problem: str) -> str:
    """What to say of a cell that cannot be read."""
    if cell == UNSAVED_FORMULA:
        return "is a formula with no saved value. Open the workbook in a spreadsheet program, and save it again."
    return problem


def presence_of(cell: str) -> float | None:
    """1 for present, 0 for absent, NaN for not recorded, and None for anything else. A count above 0 is a presence."""
    word, count = cell.lower(), min(readings(cell).values(), default=-1)
    if word in MISSING:
        return math.nan
    return float(word in YES or count > 0) if word in YES + NO or count >= 0 else None


def presences(table: Table, columns: Sequence[int], report: FileReport | None = None) -> Doubles:
    """Some columns as rows of an array."""
    codes, words = table.column(*columns).distinct()
    counts = [word for word in words if max(readings(word).values(), default=0) > 1]
    if report and len(counts) == 1 and re.fullmatch(r"9+(\.0)?", counts[0]):
        report.note(f"{counts[0]} was taken as a count, and so as present. If it stands for no record, write NA.")
    meanings = list(map(presence_of, words))
    if None in meanings:
        row, column = divmod(int(np.argmax(codes == (wrong := meanings.index(None)))), len(columns))
        problem = unreadable(words[wrong], "is not a presence. Write 1 or 0, yes or no, or NA.")
        raise table.cell_error(row, columns[column], problem)
    return np.array(meanings, np.float64)[codes].reshape(-1, len(columns)).T
