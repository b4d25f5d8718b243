"""A survey, from a table whose rows have been matched to sites."""

from dataclasses import replace

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles, Integers
from spinleap.data import values
from spinleap.data.cells import firsts, numbered
from spinleap.data.dates import times_of
from spinleap.data.header import MISSING
from spinleap.data.links import counting
from spinleap.data.report import counted, on_lines
from spinleap.data.roles import Roles
from spinleap.data.site_table import Located
from spinleap.data.survey_layout import date_in, dates_of, holds_histories
from spinleap.sites import Sites
from spinleap.sites.survey import Survey

_NEVER = MISSING | {"never", "inf", "infinity", "no", "healthy"}
Dated = tuple[list[str], Doubles, Integers]  # the dates in order, their times, and the date of each row or -1


def survey_in(roles: Roles, located: Located) -> Survey:
    table, sites = roles.table.take(located.site_of_row >= 0), located.sites
    roles = replace(roles, table=table)
    site = located.site_of_row[located.site_of_row >= 0]
    columns = roles.given.get("presence", [])
    words = {found.words for index in columns if (found := date_in(table.names[index]))}
    if roles["onset"] is not None:
        return _from_onsets(roles, sites, site)
    if not columns:
        raise ValueError(
            f"Which column holds the presences is not clear. {table.listing} Name it presence, or choose it. "
            "For the date at which each site was first seen on, choose a column as the onset."
        )
    if len(words) > 1 and table.header_line and "presence" not in roles.chosen:
        raise ValueError(
            f"The columns {table.shown(*columns)} could be one series of dates, or several. "
            "Choose those of the survey, earliest first (presence=[…]), or head each with its date alone."
        )
    if roles["date"] is None and (len(columns) > 1 or table.names[columns[0]].isdecimal()):
        return _from_columns(roles, sites, site)
    if roles["date"] is None and holds_histories(table.sample(columns[0])):
        return _from_histories(roles, sites, site)
    return _from_rows(roles, sites, site)


def survey_by_columns(roles: Roles, sites: Sites, site_of_column: dict[int, int]) -> Survey:
    """From a row for each date. Rows with the same date are visits."""
    table = roles.table
    table.require_whole_rows()
    dates, times, date = _dates_of_rows(roles, roles.given["date"])
    roles.report.left_out(table.rows.lines[date < 0], "row", "with no date")
    if len(dates) < np.count_nonzero(date >= 0):
        roles.report.note("Rows with the same date were taken as visits: a site is on if any found it on.")
    presence, seen = _blank(len(dates), sites.size), values.presences(table, list(site_of_column), roles.report).T
    np.fmax.at(presence, (date[date >= 0, None], np.array([*site_of_column.values()])), seen[date >= 0])
    roles.report.account.append("a column for each site")
    return _survey(roles, sites, dates, times, presence)


def _survey(roles: Roles, sites: Sites, dates: list[str], times: Doubles, presence: Doubles) -> Survey:
    if unknown := int(np.isnan(presence).any(axis=0).sum()):
        roles.report.note(
            f"No presence is recorded for {counted(unknown, 'site')} at some date; such a site starts off."
        )
    return Survey(sites, dates, times - times[0], presence)


def _in_order(cells: list[str], times: Doubles) -> Dated:
    ordered, first, date_of_cell = np.unique(times, return_index=True, return_inverse=True)
    return [cells[index] for index in first], ordered, date_of_cell


def _dates_of_rows(roles: Roles, columns: list[int], undated: frozenset[str] = MISSING) -> Dated:
    table = roles.table
    codes = table.codes(*columns)
    rows = firsts(codes)
    parts = list(zip(*(table.column(index).take(rows).texts() for index in columns), strict=True))
    known = [code for code, own in enumerate(parts) if not any(part.lower() in undated for part in own)]
    if not known:
        raise ValueError(f"Column {table.shown(*columns)} holds no dates. Choose another, or none.")
    cells = [parts[code][0] if len(columns) == 1 else _joined(parts[code]) for code in known]

    def error_at(index: int, problem: str) -> ValueError:
        if len(columns) == 1:
            return table.cell_error(rows[known[index]], columns[0], problem)
        return ValueError(f"line {table.rows.lines[rows[known[index]]]}: {checks.shown(cells[index])} {problem}")

    dates, times, date_of_cell = _in_order(cells, times_of(cells, roles.report, error_at))
    date_of_code = np.full(len(parts), -1)
    date_of_code[known] = date_of_cell
    return dates, times, date_of_code[codes]


def _joined(parts: tuple[str, ...]) -> str:
    """A year, a month and perhaps a day."""
    return "-".join(part.removesuffix(".0").zfill(2) for part in parts)


def _blank(dates: int, sites: int) -> Doubles:
    checks.require_memory(f"A survey with {dates:,} dates", 80.0 * dates * sites, "Check the column of dates.")
    return np.full((dates, sites), np.nan)


def _record(presence: Doubles, roles: Roles, column: int, date: Integers, site: Integers, seen: Doubles) -> None:
    """Write each row's presence in. Rows for one site and date must be different visits, or else agree."""
    table, rows = roles.table, np.flatnonzero(~np.isnan(seen) & (date >= 0))
    np.fmax.at(presence, (date[rows], site[rows]), seen[rows])
    if len(rows) == (recorded := np.count_nonzero(~np.isnan(presence))):
        return
    columns = roles.given.get("visit", [])
    visit = numbered(date[rows], site[rows], *(table.codes(index)[rows] for index in columns))
    if (wrong := rows[seen[rows] != seen[rows[firsts(visit)[visit]]]]).size:
        problem = (
            "contradicts an earlier row for that site and date. Keep one, or number them in a column called visit."
        )
        raise table.cell_error(wrong[0], column, problem)
    if visit.max() >= recorded:
        roles.report.note(
            f"Rows for one site and date that differ in {table.shown(*columns)} were taken as visits: "
            "a site is on if any found it on."
        )
    again = table.rows.lines[np.delete(rows, firsts(visit))]
    roles.report.left_out(again, "row", "for a site and date that an earlier one has")


def _from_rows(roles: Roles, sites: Sites, site: Integers) -> Survey:
    table, columns = roles.table, roles.given["presence"]
    seen = np.fmax.reduce(values.presences(table, columns, roles.report))
    if len(columns) > 1:
        roles.report.note(f"{table.shown(*columns)} were taken as visits at one date: a site is on if any found it on.")
    if roles["date"] is None:
        dates, times, date = [""], np.zeros(1), np.zeros(len(table), np.int64)
    else:
        dates, times, date = _dates_of_rows(roles, roles.given["date"])
    roles.report.left_out(table.rows.lines[(date < 0) & ~np.isnan(seen)], "presence", "with no date")
    presence = _blank(len(dates), sites.size)
    _record(presence, roles, columns[0], date, site, seen)
    return _survey(roles, sites, dates, times, presence)


def _from_columns(roles: Roles, sites: Sites, site: Integers) -> Survey:
    table, columns = roles.table, roles.given["presence"]
    found = [own for index in columns if (own := date_in(table.names[index]))]
    # Spring2019 and Autumn2019 are not known to be one date, nor how far apart they are.
    if len(found) == len(columns) and len({own[:2] for own in found}) == len({own.date for own in found}):
        cells = dates_of(found)
    else:
        cells = counting(len(columns))
        roles.report.note("The headings of the presences give no dates, so they were taken as one unit of time apart.")
    times = times_of(cells, roles.report, lambda k, why: ValueError(f"The heading {table.shown(columns[k])} {why}"))
    is_short = max(map(len, cells)) < 4  # as 98, 99, 00 are
    if (is_short and (np.diff(times) < 0).any()) or len({*times}) < len({cell.lstrip("0") for cell in cells}):
        raise ValueError(f"The order of {table.shown(*columns)} is not clear. Head each with its whole year or date.")
    dates, times, date_of_column = _in_order(cells, times)
    is_visit = date_of_column == np.bincount(date_of_column).argmax()
    if len(dates) < len(columns):
        roles.report.note(
            f"Columns with the same date, such as {table.shown(*np.compress(is_visit, columns)[:2])}, were taken as "
            "visits: a site is on if any found it on. If they are dates, head each with its own, as in 2019-03."
        )
    presence, seen = _blank(len(dates), sites.size), values.presences(table, columns, roles.report)
    for date in range(len(dates)):
        same = np.flatnonzero(date_of_column == date)
        _record(presence[date : date + 1], roles, columns[same[0]], 0 * site, site, np.fmax.reduce(seen[same]))
    return _survey(roles, sites, dates, times, presence)


def _from_histories(roles: Roles, sites: Sites, site: Integers) -> Survey:
    table, (column,) = roles.table, roles.given["presence"]
    count = len(table.sample(column)[0])
    cells = ["." * count if cell.lower() in MISSING else cell for cell in table.column(column).texts()]
    if wrong := [row for row, cell in enumerate(cells) if len(cell) != count or cell.strip("01.-")]:
        raise table.cell_error(wrong[0], column, f"is not a history of {count} dates. Write 1, 0 or - for each.")
    roles.report.note(f"{table.shown(column)} was taken as histories, with their dates one unit of time apart.")
    marks, presence = np.array(list(map(list, cells))).T, _blank(count, sites.size)
    for date, seen in enumerate(np.select([marks == "1", marks == "0"], [1, 0], np.nan)):
        _record(presence[date : date + 1], roles, column, 0 * site, site, seen)
    return _survey(roles, sites, counting(count), np.arange(float(count)), presence)


def _from_onsets(roles: Roles, sites: Sites, site: Integers) -> Survey:
    table = roles.table
    dates, times, date = _dates_of_rows(roles, roles.given["onset"], _NEVER)
    if (early := (date >= 0) & (times[date] <= 0)).any():
        roles.report.note(
            f"An onset of {dates[0]} was taken as on from the start: {on_lines(table.rows.lines[early])}. "
            "If it means never, write NA there."
        )
    onset = np.full(sites.size, len(dates))
    np.minimum.at(onset, site, np.where(date < 0, len(dates), date))
    if (again := np.delete(table.rows.lines, firsts(numbered(site)))).size:
        roles.report.note(f"A site that is listed again kept its earliest onset: {on_lines(again)}.")
    presence = _blank(len(dates), sites.size)
    presence[:] = onset <= np.arange(len(dates))[:, None]
    if (unlisted := sites.size - len(np.unique(site))) > 0:
        roles.report.note(f"There is no onset for {counted(unlisted, 'site')}, which were taken as never on.")
    return _survey(roles, sites, dates, times, presence)
