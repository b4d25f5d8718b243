"""Labels that a spreadsheet would run as formulas, or turn into numbers or dates."""

import re

_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_CHANGED_WORD = re.compile(rf"(true|false|({_MONTH})[a-z]*\W*\d[\d\W]*|[A-Z]?\$[\d.,]+)\s*", re.I)
_SHORT_WHOLE_NUMBER = re.compile("0|[1-9][0-9]{0,10}")  # which is shown just as it is written


def as_text(label: str) -> str:
    """With an apostrophe in front, if a spreadsheet would otherwise show something else."""
    if not label or _SHORT_WHOLE_NUMBER.fullmatch(label):
        return label
    return label if label[0].isalpha() and not _CHANGED_WORD.fullmatch(label) else f"'{label}"


def from_text(cell: str) -> str:
    """The label for which `as_text` gives a cell. One in single quotation marks is left alone."""
    return cell[1:] if cell[:1] == "'" and cell[-1] != "'" and as_text(cell[1:]) == cell else cell
