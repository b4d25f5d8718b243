"""Dates, in the ways that people write them."""

import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.data.report import FileReport
from spinleap.data.values import readings, unreadable

ErrorAt = Callable[[int, str], ValueError]  # words a problem with the cell at an index, and says where that cell is
# Formats of a date once `_words` has simplified it.
_CLEAR = ("%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y", "%Y %m", "%m %Y", "%b %Y", "%Y %b")
_DAY_FIRST, _MONTH_FIRST = ("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y")
_CLOCK = re.compile(r"(?:^|[ T,]+)(\d{1,2}:\d\d.*)")
_COMPACT = re.compile(r"((?:1[6-9]|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)?")
_SEASON = re.compile(r"(\d{4})[-–/](?:\d\d)?(\d\d)")
_NUMBERED = re.compile(r"([^\W\d_]+)[ ._-]?(\d+)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_REMEDY = "Write dates as 2024-03-31."


def times_of(cells: Sequence[str], report: FileReport, error_at: ErrorAt) -> Doubles:
    """The time of each cell: its number, or else its date in days (in years, if they span two)."""
    if not all(map(_COMPACT.fullmatch, cells)):
        if all(found := list(map(readings, cells))):
            return np.array([own.get(".", own.get(",")) for own in found])
        seasons = [season for cell in cells if (season := _SEASON.fullmatch(cell))]
        if len(seasons) == len(cells) and all((int(own[1]) + 1) % 100 == int(own[2]) for own in seasons):
            return np.array([float(own[1]) for own in seasons])
        steps = [step for cell in cells if (step := _NUMBERED.fullmatch(cell.lower())) and step[1][:3] not in _MONTHS]
        if len(steps) == len(cells) and len({step[1] for step in steps}) == 1:  # week 1, week 2…
            return np.array([float(step[2]) for step in steps])
    days = _days(cells, report, error_at) + _times_of_day(cells, error_at)
    unit = 365.25 if np.ptp(days) >= 730 else 1
    report.account.append(f"times in {'days' if unit == 1 else 'years'}")
    return days / unit


def _words(cell: str) -> str:
    date = _CLOCK.sub("", cell).lower()
    if compact := _COMPACT.fullmatch(date):
        return " ".join(filter(None, compact.groups()))
    words = [word if word.isdecimal() else word[:3] for word in re.findall(r"\d+|[^\W\d_]+", date)]
    return " ".join(word for word in words if word not in (*_WEEKDAYS, "st", "nd", "rd", "th", "of"))


def _parsed(words: list[str], forms: Sequence[str]) -> Doubles:
    """Each as a count of days by the first format that fits it, or NaN."""
    import pandas

    days, today = np.full(len(words), np.nan), pandas.Timestamp.now()
    for form in forms:
        if (left := np.flatnonzero(np.isnan(days))).size:
            dates = pandas.to_datetime([words[index] for index in left], format=form, errors="coerce")
            if "%y" in form:  # a survey is not in the future
                dates = dates.where(~(dates.year > today.year + 1), dates - pandas.DateOffset(years=100))
            since_1970 = dates.to_numpy().astype("datetime64[D]").astype(np.float64)
            days[left] = np.where(dates.isna() | (dates.year < 1000), np.nan, since_1970)
    return np.asarray(days + datetime.date(1970, 1, 1).toordinal())


def _days(cells: Sequence[str], report: FileReport, error_at: ErrorAt) -> Doubles:
    words = list(map(_words, cells))
    clear = _parsed(words, _CLEAR)
    if not (open_ := np.flatnonzero(np.isnan(clear))).size:
        return clear
    rest, example = [words[index] for index in open_], cells[open_[0]]
    orders = [_parsed(rest, _DAY_FIRST), _parsed(rest, _MONTH_FIRST)]
    if "-" in example:
        orders.append(_parsed(rest, ["%y %m %d"]))
    fitting = [days for days in orders if not np.isnan(days).any()]
    if not fitting:
        wrong = open_[max(int(np.argmax(np.isnan(days))) for days in orders)]
        raise error_at(wrong, unreadable(cells[wrong], f"is not a date like the others. {_REMEDY}"))
    if any((days != fitting[0]).any() for days in fitting):
        if not re.match(r"\d+\.\d+\.|\d+-\d+-\d{4}", example) or fitting[0] is not orders[0]:
            first = "the day or the year" if fitting[-1] is not orders[1] else "the day or the month"
            raise error_at(open_[0], f"could have {first} first. {_REMEDY}")
        if "-" in example:  # with dots, the day always comes first
            report.note(f"Dates such as {example!r} were read with the day first.")
    clear[open_] = fitting[0]
    return clear


def _times_of_day(cells: Sequence[str], error_at: ErrorAt) -> Doubles:
    """As parts of a day."""
    import pandas

    clocks = [found[1] if (found := _CLOCK.search(cell)) else "0:00" for cell in cells]
    moments = pandas.to_datetime([f"2000-01-01 {clock}" for clock in clocks], format="mixed", utc=True, errors="coerce")
    if moments.isna().any():
        raise error_at(int(np.argmax(moments.isna())), "has no clear time of day. Write it as 2024-03-31 14:05.")
    return np.asarray((moments - pandas.Timestamp("2000-01-01", tz="UTC")) / pandas.Timedelta(days=1))
