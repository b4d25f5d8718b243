"""Matching the rows of a survey to sites that came from elsewhere: by label, else by place, else by row."""

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Integers
from spinleap.data import values
from spinleap.data.cells import firsts, looks_numeric, numbered
from spinleap.data.projection import project
from spinleap.data.report import counted, quoted, unused
from spinleap.data.roles import Roles
from spinleap.data.site_table import Located
from spinleap.data.spreadsheet import from_text
from spinleap.data.table import ROW_NAMES
from spinleap.data.text import loosely
from spinleap.sites import Points, Sites


def joined(roles: Roles, located: Located) -> Located:
    """The same sites, with the site of each row of this table."""
    roles.table.require_whole_rows()
    for match in _by_label, _by_place:
        if (site_of_row := match(roles, located)) is not None:
            return Located(located.sites, site_of_row)
    return Located(located.sites, _by_row(roles, located))


def columns_of_sites(roles: Roles, sites: Sites) -> dict[int, int]:
    """The site that heads each column, if the table has a row for each date and a column for each site."""
    table, labels = roles.table, getattr(sites, "labels", None)
    named = [index for index in roles.free("label") if table.names[index] != ROW_NAMES]
    if not labels or not table.header_line or named or roles.given.keys() - {"date"}:
        return {}
    site_of, columns = {label: site for site, label in enumerate(labels)}, roles.unused()
    found = {index: site_of[name] for index in columns if (name := from_text(table.names[index])) in site_of}
    if len(set(found.values())) < max(2, len(found), len(columns) / 2) or len(site_of) < len(labels):
        return {}
    if roles["date"] is None and (0 in found or any(looks_numeric(table.names[index]) for index in found)):
        return {}  # headings such as 1, 2, 3 may count visits
    if roles["date"] is None:
        roles.give("date", 0)
        roles.report.note(f"No column is named date, so {table.shown(0)} was taken as it.")
    roles.give("presence", *found)
    if others := roles.unused_with_values():
        roles.report.note(f"{unused([table.names[index] for index in others])}, for lack of a site with that label.")
    return found


def _loose(label: str) -> str:
    """So that 007, 7.0 and 7 are one label, as are Bog and bog."""
    word = loosely([from_text(label)])[0]
    return str(int(whole)) if (whole := word.removesuffix(".0")).isdecimal() and len(whole) < 20 else word


def _by_label(roles: Roles, located: Located) -> Integers | None:
    table, report, labels = roles.table, roles.report, getattr(located.sites, "labels", None)
    if roles.given.get("label") == []:
        return None
    if labels is None:
        return _by_number(roles, located)
    loose = dict(zip(map(_loose, labels), range(len(labels)), strict=True))

    def share(index: int) -> float:
        cells = set(table.sample(index))
        return sum(_loose(cell) in loose for cell in cells) / max(len(cells), 1)

    named = roles.given.get("label") or roles.free("label")
    words = [index for index in roles.unused() if not table.is_numeric(index) and share(index) > 0.5]
    if (column := max(named + words * roles.is_open("label"), key=share, default=None)) is None:
        return None
    if not share(column):
        if table.names[column] == ROW_NAMES:
            return None
        raise ValueError(
            f"No {table.shown(column)} here is a label of the sites: these begin {quoted(table.sample(column)[:3])}, "
            f"and those {quoted(labels[:3])}. Choose the label's column, or none (label=False) to join by row."
        )
    roles.give("label", column)
    exact = dict(zip(labels, range(len(labels)), strict=True))
    if len(exact) < len(labels):
        shared = next(label for site, label in enumerate(labels) if exact[label] != site)
        raise ValueError(
            f"Several sites have the label {checks.shown(shared)}, so rows cannot be joined to them by label. "
            "Give each its own, or choose none (label=False) to join by place or row."
        )
    codes, names = table.column(column).distinct()
    loose = loose if len(loose) == len(exact) else {}
    site_of_name = np.array([exact.get(from_text(name), loose.get(_loose(name), -1)) for name in names])
    if unlike := [
        name for name, site in zip(names, site_of_name, strict=True) if site >= 0 and from_text(name) not in exact
    ]:
        report.note(f"Matched {quoted(unlike)} to labels that differ in letter case, spacing or zeros.")
    unknown = quoted(names[code] for code in np.flatnonzero(site_of_name < 0))
    report.left_out(table.rows.lines[site_of_name[codes] < 0], "row", f"whose label no site has ({unknown})")
    if column not in named:
        report.note(f"Rows were joined to the sites by label, with {table.shown(column)} as the label.")
    report.account.append("joined to the sites by label")
    return np.asarray(site_of_name[codes])


def _by_number(roles: Roles, located: Located) -> Integers | None:
    """For sites with no labels, where the table numbers them from 0 or 1."""
    roles.by_heading("label")
    if (column := roles["label"]) is None:
        return None
    codes, names = roles.table.column(column).distinct()
    for first in 1, 0:
        if len(names) == len(located.site_of_row) and set(names) == {str(first + row) for row in range(len(names))}:
            roles.report.note(
                f"The sites have no labels, so {roles.table.shown(column)} was taken as their row number."
            )
            return np.asarray(located.site_of_row[np.array(names, np.int64)[codes] - first])
    return None


def _by_place(roles: Roles, located: Located) -> Integers | None:
    table, sites = roles.table, located.sites
    for pair in ("x", "y"), ("longitude", "latitude"):
        if all(roles.given.get(axis, roles.free(heading)) for axis, heading in zip("xy", pair, strict=True)):
            for axis, heading in zip("xy", pair, strict=True):
                roles.by_heading(axis, heading)
            break
    axes = [index for axis in "xy" if (index := roles[axis]) is not None]
    if not isinstance(sites, Points) or not len(axes) == sites.xy.shape[1] == 2:
        return None
    places = values.numbers(table, axes, angles=roles.is_named("x", "longitude"))
    codes = numbered(*places)
    distinct = places[:, firsts(codes)]
    if roles.is_named("x", "longitude") and not np.isnan(distinct).any():
        distinct = project(*distinct)[0]
    site_at = {place: site for site, place in enumerate(map(tuple, sites.xy.round(6).tolist()))}
    site_of_row = np.array([site_at.get(place, -1) for place in map(tuple, distinct.T.round(6).tolist())])[codes]
    if len(site_at) < sites.size or 2 * (site_of_row >= 0).sum() < len(table):
        return None
    roles.report.note("The files share no labels, so rows were joined to the sites by place.")
    roles.report.left_out(table.rows.lines[site_of_row < 0], "row", "at a place where there is no site")
    return np.asarray(site_of_row)


def _by_row(roles: Roles, located: Located) -> Integers:
    table, count = roles.table, len(located.site_of_row)
    by_line = table.rows.lines - table.header_line - 1  # where a blank line stands for a site with nothing recorded
    if len(table) == count:
        site_of_row = located.site_of_row
    elif len(table) == located.sites.size:
        site_of_row = np.arange(len(table))
    elif by_line[-1] < count <= table.grid.line_count - table.header_line and not len(table.grid.comments):
        site_of_row = located.site_of_row[by_line]
    else:
        raise ValueError(
            f"There are {counted(len(table), 'row')} for {counted(located.sites.size, 'site')}, and no labels to join "
            "them by. Give both files a column of names, or this one a row for each site, in order."
        )
    roles.report.note("The files share no labels, so rows were joined to the sites by row, in order.")
    roles.report.left_out(table.rows.lines[site_of_row < 0], "row", "whose site was left out")
    return site_of_row
