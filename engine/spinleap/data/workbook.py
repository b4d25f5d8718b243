"""One sheet of an xlsx workbook, as the text of a CSV file."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from spinleap.core import checks
from spinleap.data.formats import SAVE_AS_TABLE
from spinleap.data.report import FileReport, quoted
from spinleap.data.sources import Source
from spinleap.data.text import as_utf8
from spinleap.sites.survey import as_written

UNSAVED_FORMULA = "#FORMULA"  # stands in the cell of a formula whose value the workbook does not hold
_MARKUP = 10  # a sheet's XML is about this many times as long as its CSV
_SAMPLE = 1000


def sheet_text(source: Source, wanted: str | None, most_rows: int, report: FileReport) -> bytes:
    """Up to `most_rows` of the sheet with that name, or else of the longest visible one."""
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    if (size := sum(member.file_size for member in archive.infolist())) > _MARKUP * source.most_bytes:
        raise ValueError(f"This workbook unpacks to {size / 1e6:,.0f} MB, which is past the limit. Save it as CSV.")
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which are not needed
            _require_no_entities(archive)
            values, formulas = (_sheets(source.data, data_only) for data_only in (True, False))
            name = _choice(values, wanted, report)
            rows = list(islice(values[name].values, most_rows))
            if any(None in row for row in rows):
                rows = list(_with_unsaved_formulas(rows, formulas[name]))
    except ValueError:
        raise
    except Exception as error:  # a damaged workbook fails in many ways
        raise ValueError(f"This is not a readable xlsx workbook: {error}. {SAVE_AS_TABLE}") from None
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_text(value) for value in row] for row in rows)
    return as_utf8(text.getvalue().encode(errors="replace"))[0]


def _require_no_entities(archive: zipfile.ZipFile) -> None:
    for member in archive.namelist():
        with archive.open(member) as part:
            head = part.read(100_000).replace(b"\0", b"")
        if b"<!DOCTYPE" in head and member.endswith((".xml", ".rels")):
            raise ValueError(f"This workbook declares XML entities, which are never expanded. {SAVE_AS_TABLE}")


def _sheets(data: bytes, data_only: bool) -> dict[str, Any]:
    import openpyxl  # slow to import, and seldom needed

    sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # which some programs state wrongly
    return {sheet.title: sheet for sheet in sheets}


def _choice(sheets: dict[str, Any], wanted: str | None, report: FileReport) -> str:
    if wanted is not None:
        return checks.choice("sheet", str(wanted), sheets)
    visible = [name for name in sheets if sheets[name].sheet_state == "visible"] or list(sheets)
    filled = {name: [len(row) - row.count(None) for row in islice(sheets[name].values, _SAMPLE)] for name in visible}
    name = max(visible, key=lambda name: (sum(count > 1 for count in filled[name]), sum(filled[name])))
    if others := [other for other in visible if other != name and any(filled[other])]:
        report.note(f"The workbook has several sheets; {name!r} was read as the longest, and not {quoted(others)}.")
    report.account.append(f"sheet {name!r}")
    return name


def _with_unsaved_formulas(rows: list[tuple[Any, ...]], sheet: Any) -> Iterator[tuple[Any, ...]]:
    for row, cells in zip(rows, sheet.values, strict=False):
        pairs = zip(row, cells, strict=True)
        # A formula that can give "" has no value to save when it does.
        yield tuple(UNSAVED_FORMULA if own is None and cell and '""' not in str(cell) else own for own, cell in pairs)


def _text(value: object) -> str:
    return "" if value is None else " ".join(as_written(value).splitlines())
