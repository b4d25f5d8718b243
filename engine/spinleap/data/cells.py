"""From the bytes of a text file or a workbook to rows of text cells, each with its line number."""

import codecs
import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
]  # fmt: skip
_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\u200b": "", "\x1a": ""})
_QUOTED_OR_WORD = re.compile(r'"([^"]*)"|(\S+)')
_NUMBER_LIKE = re.compile(r"[-+−]?(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?")
_REMEDY = "Save it as CSV or xlsx."


class Row(NamedTuple):
    line: int
    cells: list[str]


class Cells(NamedTuple):
    rows: list[Row]  # without blank ones
    separator: str  # empty for a workbook
    warnings: list[str]


def looks_numeric(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell) is not None


def read_cells(data: bytes, most_bytes: int) -> Cells:
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, most_bytes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"This is an old .xls workbook, or one with a password. {_REMEDY}")
    text, warnings = decode(data, _REMEDY)
    # NetworkX ends each edge with a dictionary, of which only the weight matters.
    text = (
        re.sub(r" \{(?:[^{}\n]*'weight': ([^,{}\n]+))?[^{}\n]*\}$", r" \1", text, flags=re.M) if " {" in text else text
    )
    declared = re.match(r'"?sep=(.)"?\n', text, re.I)
    separator = declared[1] if declared else _separator(text[:200_000])
    try:
        rows = list(islice(_split(text, separator), 1 if declared else 0, None))
    except csv.Error as error:
        raise ValueError(f"This is not a table: {error}. {_REMEDY}") from None
    return Cells(rows, separator, warnings)


def decode(data: bytes, remedy: str) -> tuple[str, list[str]]:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head, warnings = data[:2000], []
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(encoding, errors="replace")
        if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > text.count("\ufffd"):
            warnings.append("Some bytes of the file are damaged, and appear in names as \ufffd.")
        else:
            text = data.decode("cp1252", errors="replace")
            warnings.append(
                "The file is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8."
            )
    text = text.translate(_INVISIBLE).rstrip("\0")
    if control := re.search(r"[\x00-\x08\x0e-\x1f]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise ValueError(f"This is not a text file: line {line} holds the code {control[0]!r}. {remedy}")
    text = re.sub(r"^```\w*", "", text, flags=re.M)  # the fence around a table copied from a chat or a web page
    return re.sub(r"\r+\n|\r", "\n", text), warnings


def _split(text: str, separator: str) -> Iterator[Row]:
    if separator == " ":
        for number, line in enumerate(text.split("\n"), 1):
            cells = [a or b for a, b in _QUOTED_OR_WORD.findall(line)] if '"' in line else line.split()
            if any(cells):
                yield Row(number, cells)
        return
    reader, number = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1
    for cells in reader:
        if reader.line_num > number and any(cell.count(separator) > 1 and cell.endswith("\n") for cell in cells):
            raise csv.Error(f"a quotation mark on line {number} is never closed")
        if any(cells := [cell.strip() for cell in cells]):
            yield Row(number, cells)
        number = reader.line_num + 1


def _separator(text: str) -> str:
    """The one that cuts most lines alike. Commas and spaces also occur inside cells, so they come last."""
    scores = {}
    for separator in "\t;|, ":
        try:
            rows = [row.cells for row in islice(_split(text, separator), 200) if not row.cells[0].startswith("#")]
        except csv.Error:
            rows = [line.split(separator) for line in text.split("\n")[:200] if line.strip()]
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if not widths:
            continue
        if separator in "\t;|" and 2 * widths.total() >= len(rows):
            return separator
        width = widths.most_common(1)[0][0]
        scores[separator] = sum(1 + sum(map(looks_numeric, cells)) / width for cells in rows if len(cells) == width)
    return max(scores, key=scores.__getitem__, default=",")


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value).translate(_INVISIBLE).strip()


def _workbook(data: bytes, most_bytes: int) -> Cells:
    import openpyxl  # slow to import, and seldom needed

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > 10 * most_bytes:
            raise ValueError(f"it unpacks to {unpacked / 1e6:,.0f} MB")
        sheets = {}
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            rows = (Row(line, list(map(_text, values))) for line, values in enumerate(sheet.values, 1))
            sheets[sheet.title] = [row for row in rows if any(row.cells)]
        name = max(sheets, key=lambda name: sum(len(row.cells) > 1 for row in sheets[name]))
    except Exception as error:  # a damaged workbook fails in many ways
        raise ValueError(f"This is not a readable xlsx workbook: {error}. {_REMEDY}") from None
    several = sum(map(bool, sheets.values())) > 1
    return Cells(sheets[name], "", [f"The workbook has several sheets; the longest, {name!r}, was read."] * several)
