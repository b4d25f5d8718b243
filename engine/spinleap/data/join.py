"""Matching the rows of a survey to sites that came from elsewhere.

Any key or place that both sides share is used. Rows go in order only when there is none.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from operator import methodcaller

import numpy as np

from spinleap.core.arrays import Integers
from spinleap.data import values
from spinleap.data.cells import looks_numeric
from spinleap.data.header import ROW_NAMES
from spinleap.data.maps.grid import sites_at
from spinleap.data.report import counted, quoted, unused
from spinleap.data.roles import Roles
from spinleap.data.site_table import Located
from spinleap.data.spreadsheet import from_text
from spinleap.data.survey_layout import dated_headings
from spinleap.data.text import loosely
from spinleap.sites import Lattice, Points, Sites
from spinleap.sites.headings import ROLES, named_for, plain

_IN_ORDER = "none (label=False) to join by row"


def joined(roles: Roles, located: Located) -> Located:
    """The sites, with the site of each row of this table. If their file gave them no labels, its key does."""
    roles.table.require_whole_rows()
    keys, sites = _keys(roles, located), located.sites
    # Programs number the rows of each file by themselves, so row names are the last key to be trusted.
    row_names = {0: keys.pop(0)} if 0 in keys and roles.table.names[0] == ROW_NAMES and roles["label"] is None else {}
    if (site_of_row := _by_key(roles, keys)) is not None:
        if located.table and isinstance(sites, Points) and sites.labels is None:
            sites = replace(sites, labels=tuple(keys[roles.given["label"][0]].names))
    elif (site_of_row := _by_place(roles, sites)) is None and (site_of_row := _by_key(roles, row_names)) is None:
        site_of_row = _by_row(roles, located)
    return Located(sites, site_of_row)


def columns_of_sites(roles: Roles, sites: Sites) -> dict[int, int]:
    """The site that heads each column, if the table has a row for each date and a column for each site."""
    table, labels = roles.table, getattr(sites, "labels", None)
    named = [index for index in roles.free("label") if table.names[index] != ROW_NAMES]
    if not labels or not table.header_line or named or roles.given.keys() - {"date", "visit"}:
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
    if re.fullmatch(r"\d\.\d+e\+(0\d|1[0-4])", word):  # as NumPy and spreadsheets may write it
        word = repr(float(word))
    return str(int(whole)) if (whole := word.removesuffix(".0")).isdecimal() and len(whole) < 20 else word


class _Key:
    """What each site is called in some column."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.exact, self.loose = (dict(zip(own, itertools.count())) for own in (names, map(_loose, names)))

    def share(self, cells: list[str]) -> float:
        """Of some different cells, the share that name a site."""
        return sum(_loose(cell) in self.loose for cell in {*cells}) / max(len({*cells}), 1)

    def sites(self, cells: list[str]) -> Integers:
        """-1 for a cell that names none."""
        loose = self.loose if len(self.loose) == len(self.exact) else {}
        return np.array([self.exact.get(from_text(cell), loose.get(_loose(cell), -1)) for cell in cells])


def _keys(roles: Roles, located: Located) -> dict[int, _Key]:
    """For each column that could say which site a row is of: the sites' labels, or their column with its heading."""
    table, names, found = roles.table, getattr(located.sites, "labels", None), dict[int, _Key]()
    labels, known = [_Key(names)] if names else [], {index for role in ROLES for index in table.named_for(role)}
    known.update(*dated_headings(roles).values())
    others = [index for index in roles.unused_with_values() if index not in known]
    occasion = roles.given.get("date", []) + roles.given.get("visit", [])
    for index in roles.given.get("label", roles.free("label") + others):
        cells, keys = table.sample(index), _site_columns(located, table.names[index]) if table.header_line else []
        if index in others and {*cells} <= {"0", "1"}:
            continue
        is_first = others[:1] == [index] and len(roles.unused_with_values()) > 1
        must_fit = index not in others or (is_first and keys)  # or else it is an error, and not just no key
        # Numbers under an unknown heading may be counts, unless they come first and tell a date's rows apart.
        is_name = index not in others or not table.is_numeric(index)
        if is_name or (is_first and table.combinations(index, *occasion) == len(table)):
            keys = labels + keys
        if keys and ((key := max(keys, key=methodcaller("share", cells))).share(cells) > 0.5 or must_fit):
            found[index] = key
    return found


def _site_columns(located: Located, heading: str) -> list[_Key]:
    """The sites' own columns with a heading, if they tell the sites apart."""
    table, columns = located.table, getattr(located.sites, "columns", {})
    found = [[f"{number:.15g}" for number in own] for name, own in columns.items() if plain(name) == plain(heading)]
    if table and (alike := [index for index, name in enumerate(table.names) if plain(name) == plain(heading)]):
        site, rows = np.unique(located.site_of_row, return_index=True)
        found = [list(map(from_text, table.column(index).take(rows[site >= 0]).texts())) for index in alike]
    return [_Key(cells) for cells in found if len({*cells}) == len(cells)]


def _by_key(roles: Roles, keys: dict[int, _Key]) -> Integers | None:
    table, report = roles.table, roles.report
    fit = {index: (key.share(table.sample(index)), not table.counts_rows(index)) for index, key in keys.items()}
    if not (best := [index for index in keys if fit[index] == max(fit.values())]):
        return None
    column, key = best[0], keys[best[0]]
    if not fit[column][0]:
        if table.names[column] == ROW_NAMES:
            return None
        raise ValueError(
            f"No {table.shown(column)} here is a label of the sites: these begin {quoted(table.sample(column)[:3])}, "
            f"and those {quoted(key.names[:3])}. Choose the label's column, or {_IN_ORDER}."
        )
    if shared := [name for site, name in enumerate(key.names) if key.exact[name] != site]:
        raise ValueError(
            f"Several sites have the label {quoted(shared[:1])}, so rows cannot be joined to them by label. "
            "Give each its own, or choose none (label=False) to join by place or row."
        )
    codes, names = table.column(column).distinct()
    site = key.sites(names)
    for other in best[1:]:
        if (keys[other].sites(table.column(other).texts()) != site[codes]).any():
            raise ValueError(f"{table.shown(column, other)} give some rows different sites. Choose one as the label.")
    if unlike := [names[code] for code in np.flatnonzero(site >= 0) if from_text(names[code]) not in key.exact]:
        report.note(f"Matched {quoted(unlike)} to labels that differ in letter case, spacing or zeros.")
    unknown = quoted(names[code] for code in np.flatnonzero(site < 0))
    report.left_out(table.rows.lines[site[codes] < 0], "row", f"whose label no site has ({unknown})")
    if roles.is_open("label") and column not in roles.free("label"):
        report.note(f"Rows were joined to the sites by label, with {table.shown(column)} as the label.")
    roles.give("label", column)
    report.account.append("joined to the sites by label")
    return np.asarray(site[codes])


def _by_place(roles: Roles, sites: Sites) -> Integers | None:
    table, found = roles.table, None
    for pair in ("x", "y"), ("longitude", "latitude"):
        axes = roles.given.get("x", roles.free(pair[0]))[:1] + roles.given.get("y", roles.free(pair[1]))[:1]
        if len(axes) < 2:
            continue
        in_degrees = named_for("longitude", table.names[axes[0]])
        found = sites_at(sites, values.numbers(table, axes, angles=in_degrees).T, in_degrees)
        if found is not None and 2 * (found >= 0).sum() >= (1 if isinstance(sites, Lattice) else len(table)):
            roles.report.note("The files share no labels, so rows were joined to the sites by place.")
            roles.report.left_out(table.rows.lines[found < 0], "row", "at a place where there is no site")
            roles.give("visit", *roles.given.get("visit", []), *axes)  # a cell may have been seen at several places
            roles.given |= {"x": axes[:1], "y": axes[1:]}
            return found
    if found is not None and roles.given.get("label") != []:
        raise ValueError(
            f"Most rows are not at a site's place, such as line {table.rows.lines[np.argmin(found)]}. Give both files "
            f"the same coordinates or a column of names, or for the label choose {_IN_ORDER}."
        )
    return None


def _by_row(roles: Roles, located: Located) -> Integers:
    """In order; or as a column numbers the rows, from 0 or 1, if the sites have no labels."""
    table, count = roles.table, len(located.site_of_row)
    if getattr(located.sites, "labels", None) is None:
        roles.by_heading("label")
        if (column := roles["label"]) is not None:
            codes, names = table.column(column).distinct()
            first = int("0" not in names)
            if {*names} == {str(first + row) for row in range(count)}:
                roles.report.note(f"The sites have no labels, so {table.shown(column)} was taken as their row number.")
                return np.asarray(located.site_of_row[np.array(names, np.int64)[codes] - first])
    by_line = table.rows.lines - table.header_line - 1  # where a blank line stands for a site with nothing recorded
    if len(table) == count:
        site_of_row = located.site_of_row
    elif len(table) == located.sites.size:
        site_of_row = np.arange(len(table))
    elif by_line[-1] < count <= table.raw.line_count - table.header_line and not len(table.raw.comments):
        site_of_row = located.site_of_row[by_line]
    else:
        raise ValueError(
            f"There are {counted(len(table), 'row')} for {counted(located.sites.size, 'site')}, and no labels to join "
            "them by. Give both files a column of names, or this one a row for each site, in order."
        )
    roles.report.note("The files share no labels, so rows were joined to the sites by row, in order.")
    roles.report.left_out(table.rows.lines[site_of_row < 0], "row", "whose site was left out")
    return site_of_row
