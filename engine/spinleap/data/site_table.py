"""Sites, from a table with a row for each, or for each site and date."""

import re
from dataclasses import dataclass
from itertools import product

import numpy as np

from spinleap.core.arrays import Doubles, Integers
from spinleap.data import values
from spinleap.data.cells import firsts, numbered
from spinleap.data.header import MISSING, ROW_NAMES
from spinleap.data.projection import project
from spinleap.data.report import FileReport, counted, on_lines, require_few
from spinleap.data.roles import Roles
from spinleap.data.spreadsheet import from_text
from spinleap.data.survey_layout import choose_dates, dated_headings
from spinleap.data.table import Table
from spinleap.sites import Points, Sites
from spinleap.sites.headings import ROLES, named_for, plain

SITE_ROLES = ("x", "y", "z", "area", "label")
_GROUP = re.compile(r"(plot|block|field|orchard|transect|stand|grid|region|network)( (id|no|name))?")
_ENOUGH_ROWS = 20_000
_NO_DATA = (-999, -9999, -99999)


@dataclass(frozen=True, eq=False)
class Located:
    sites: Sites
    site_of_row: Integers
    """For each row of the file the number of its site, or -1 if it was left out."""
    table: Table | None = None
    """That the sites were read from. Any of its columns may be a key to them."""


def choose_site_columns(roles: Roles) -> None:
    table, report = roles.table, roles.report
    if roles.is_open("x") and roles.is_open("y"):
        planar = list(product(roles.free("x"), roles.free("y")))
        round_ = list(product(roles.free("longitude"), roles.free("latitude")))
        if pairs := planar or round_:
            x, y = min(pairs, key=lambda pair: abs(pair[1] - pair[0]))
            roles.give("x", x)
            roles.give("y", y)
            if len(planar + round_) > 1:
                rivals = "latitude and longitude as well as x and y" if planar and round_ else "several coordinates"
                report.note(f"The table has {rivals}; {table.shown(x)} and {table.shown(y)} were used.")
        elif len(grid := [k for k in roles.unused() if plain(table.names[k]) in ("row", "col", "column")]) == 2:
            roles.give("x", grid[0])
            roles.give("y", grid[1])
            report.note(f"No column is named x or longitude, so {table.shown(*grid)} were taken as the coordinates.")
    for role, heading in ("x", "x"), ("x", "longitude"), ("y", "y"), ("y", "latitude"), ("area", ""):
        roles.by_heading(role, heading)
    choose_dates(roles)
    choose_label(roles)
    if roles.is_open("x") and not dated_headings(roles):  # beside a survey's visits, numbers are likelier covariates
        _choose_by_position(roles)
    if roles["x"] is not None and roles.is_open("y"):
        report.note(f"No column is named y or latitude, so the sites lie along a line. {table.listing}")
    if roles.is_open("z") and (heights := roles.free("z")):
        report.note(f"Column {table.shown(heights[0])} was not used. Choose it as z for sites in three dimensions.")


def choose_label(roles: Roles) -> None:
    """Numbers that many sites share, such as a `plant` of 0 or 1, describe the sites and do not name them."""
    dates, place = roles.given.get("date", []), roles.given.get("x", []) + roles.given.get("y", [])
    head = roles.table.take(slice(_ENOUGH_ROWS))
    for index in filter(roles.table.is_numeric, roles.free("label") if roles.is_open("label") else []):
        records = head.combinations(*place, *dates) if place else 0 if dates else len(head)
        if 2 * head.combinations(index, *dates) <= records:
            roles.given.setdefault("covariate", []).append(index)
    roles.by_heading("label")


def _unexplained(roles: Roles) -> list[int]:
    """The unused columns whose headings say nothing known."""
    table, dated = roles.table, {index for group in dated_headings(roles).values() for index in group}
    known = {index for role in ROLES if role != "weight" for index in table.named_for(role)} | dated
    return [index for index in roles.unused() if index not in known]


def _choose_by_position(roles: Roles) -> None:
    table, unused = roles.table, _unexplained(roles)
    numeric = [index for index in unused if table.is_numeric(index)]
    counter = [numeric.pop(0)] if len(numeric) > 2 and table.counts_rows(numeric[0]) else []
    wanted = [role for role in ("x", "y", "area") if roles.is_open(role)]
    if not sum(map(roles.is_open, "xy")) <= len(numeric) <= len(wanted) + (roles.given.get("area") == []):
        return
    for role, index in zip(wanted, numeric, strict=False):
        roles.give(role, index)
    words = {index: table.sample(index) for index in unused if index not in numeric}
    may_repeat = roles["date"] is not None
    names = counter + [index for index, own in words.items() if own and (may_repeat or 2 * len(set(own)) > len(own))]
    if names and roles.is_open("label"):
        roles.give("label", names[0])
    taken = ", ".join(f"{table.shown(index)} as {role}" for role, index in zip(wanted, numeric, strict=False))
    reason = "No column is named x or longitude" if table.header_line else "The table has no header"
    roles.report.note(f"{reason}, so they were taken in order: {taken}.")


def sites_in(roles: Roles, most: int) -> Located:
    table, report = roles.table, roles.report
    if roles["x"] is None:
        raise ValueError(
            f"Which columns hold the coordinates is not clear. {table.listing} Name them x and y, or choose them."
        )
    if roles["date"] is None:
        require_few(len(table) + table.raw.unread_rows, most)
    table.require_whole_rows()
    axes = [index for role in "xyz" if (index := roles[role]) is not None]

    def are_named(first: str, second: str) -> bool:
        return len(axes) > 1 and named_for(first, table.names[axes[0]]) and named_for(second, table.names[axes[1]])

    if roles["y"] is not None and are_named("latitude", "longitude"):
        axes[:2] = axes[1::-1]
    in_degrees = are_named("longitude", "latitude")
    numbers = _places_and_areas(roles, axes, in_degrees)
    whole = ~np.isnan(numbers[0])

    identity = np.arange(len(table)) if roles["date"] is None else _identities(roles, numbers[: len(axes)])
    rows = np.flatnonzero(whole)
    kept = rows if roles["date"] is None else rows[firsts(numbered(identity[rows]))]  # each site's first placed row
    require_few(len(kept), most)
    number_of = np.full(identity.max() + 1, -1)
    number_of[identity[kept]] = np.arange(len(kept))
    site_of_row = number_of[identity]
    report.left_out(table.rows.lines[site_of_row < 0], "row", "with a missing coordinate or area")

    places, georeference = numbers[: len(axes), kept], None
    if len(rows) > len(kept):
        _note_changes(roles, numbers[:, rows], numbers[:, kept[site_of_row[rows]]], table.rows.lines[rows], in_degrees)
    _note_shared_places(places, table.rows.lines[kept], report)
    if in_degrees:
        if len(kept) > 3 and not (places[:2] % 1).any() and np.isin(places[:2].min(axis=1), (0, 1)).all():
            report.note("The coordinates were taken as degrees. If they count rows and columns, name them x and y.")
        places[:2], georeference = project(places[0], places[1])
        report.account.append("latitude and longitude projected to kilometres")
    labels = labels_in(roles, kept)
    columns = further_columns(roles, kept, site_of_row)
    area = None if roles["area"] is None else numbers[-1, kept]
    if roles.is_open("area"):
        _note_possible_areas(roles, columns)
    return Located(Points(places.T, area, labels, columns, georeference), site_of_row, table)


def _places_and_areas(roles: Roles, axes: list[int], in_degrees: bool) -> Doubles:
    """A row for each axis, and one for any area. All are NaN where one is missing, whatever the others hold."""
    table, columns = roles.table, axes + roles.given.get("area", [])
    whole = ~np.logical_or.reduce([values.missing(table.column(index)) for index in columns])
    if not whole.any():
        raise ValueError("Every row lacks a coordinate or an area. Check which columns were chosen.")
    placed = table.take(whole)
    found = values.numbers(placed, columns, angles=in_degrees)
    if roles["area"] is not None:
        require_positive_areas(placed, columns[-1], found[-1])
    for axis, limit in enumerate((360, 90) if in_degrees else ()):
        if (wrong := np.flatnonzero(np.abs(found[axis]) > limit)).size:
            problem = f"is not between -{limit} and {limit} degrees. Are the columns swapped, or in metres?"
            raise placed.cell_error(wrong[0], axes[axis], problem)
    if (coded := np.isin(found, _NO_DATA).any(axis=0)).any():
        roles.report.note(
            f"A coordinate such as -9999 was taken as a place: {on_lines(placed.rows.lines[coded])}. "
            "If it stands for a missing value, write NA."
        )
    numbers = np.full((len(columns), len(table)), np.nan)
    numbers[:, whole] = found
    return numbers


def require_positive_areas(table: Table, column: int, areas: Doubles) -> None:
    if (wrong := np.flatnonzero(~(areas > 0))).size:
        problem = "is not a positive area. Correct it, write NA to leave the row out, or read no areas (area=False)."
        raise table.cell_error(wrong[0], column, problem)


def _identities(roles: Roles, places: Doubles) -> Integers:
    """A number for each row, shared by the rows of one site: by its label where it has one, else by its place."""
    table, label = roles.table, roles["label"]
    place, date = numbered(*(places + 0.0)), table.codes(*roles.given["date"])
    placed = ~np.isnan(places[0])

    def count(*keys: Integers) -> int:
        """How many combinations there are."""
        return int(numbered(*(key[placed] for key in keys)).max()) + 1

    identity = place
    if label is not None:
        name, spellings = table.column(label).distinct()
        roles.report.near_twins([own for own in spellings if own.lower() not in MISSING])
        named = np.where(values.missing(table.column(label)), name.max() + 1 + place, name)
        if count(named) == placed.sum() and count(place) < count(place, date):
            if table.names[label] != ROW_NAMES:
                roles.report.note(f"{table.shown(label)} differs on every row, so sites were known by their places.")
        elif count(named) < count(named, place) and count(named, date) < count(named, date, place):
            identity = numbered(named, place)
            roles.report.note(f"Sites share a {table.shown(label)}, so they were known by that and their places.")
        else:
            identity = named
    for index in roles.unused() + roles.given.get("covariate", []):
        if _GROUP.fullmatch(plain(table.names[index])) or named_for("label", table.names[index]):
            group = table.codes(index)
            if count(identity, date) < count(identity, date, group) and count(group) < placed.sum():
                identity = numbered(identity, group)
                roles.report.note(f"Rows at one place and date were told apart by {table.shown(index)}.")
    return identity


def _note_changes(roles: Roles, numbers: Doubles, first: Doubles, lines: Integers, in_degrees: bool) -> None:
    """Of rows that differ from the first row of their site."""
    if roles["area"] is not None:
        if (changed := numbers[-1] != first[-1]).any():
            roles.report.note(f"Each site kept its first area, though it differs on {on_lines(lines[changed])}.")
        numbers, first = numbers[:-1], first[:-1]
    if (moved := (numbers != first).any(axis=0)).any():
        both = np.hstack([numbers[:, moved], first[:, moved]])
        later, earlier = np.hsplit(project(both[0], both[1])[0] if in_degrees else both, 2)
        furthest = f"{np.linalg.norm(later - earlier, axis=0).max():.3g}{' km' * in_degrees}"
        roles.report.note(
            f"Each site kept its first place, though it moved by up to {furthest}: {on_lines(lines[moved])}."
        )


def _note_shared_places(places: Doubles, lines: Integers, report: FileReport) -> None:
    if np.diff(np.sort(places[0] + np.pi * places[-1])).all():  # a quick proof that all differ
        return
    if (repeats := np.delete(lines, firsts(numbered(*(places + 0.0))))).size:
        report.note(
            f"Places repeat. Kept {counted(len(repeats), 'site')} where an earlier one is: {on_lines(repeats)}."
        )


def labels_in(roles: Roles, rows: Integers) -> list[str] | None:
    if (label := roles["label"]) is None:
        return None
    cells = roles.table.column(label).take(rows)
    return list(map(from_text, cells.texts())) if (cells.initials == ord("'")).any() else cells.texts()


def further_columns(roles: Roles, kept: Integers, site_of_row: Integers) -> dict[str, Doubles]:
    """The unused columns that hold a number for each site."""
    table, columns, rows = roles.table, {}, np.flatnonzero(site_of_row >= 0)
    spare = _unexplained(roles) + roles.free("z") + roles.free("area") + roles.given.get("covariate", [])
    for index in spare if table.header_line else []:
        if table.is_numeric(index):
            try:
                (column,) = values.numbers(table, [index])
            except ValueError:
                continue  # some of it is text
            if np.array_equal(column[rows], column[kept[site_of_row[rows]]], equal_nan=True):
                columns[table.names[index]] = column[kept]
    return columns


def _note_possible_areas(roles: Roles, columns: dict[str, Doubles]) -> None:
    table = roles.table
    possible = [
        index
        for index in _unexplained(roles)
        if (column := columns.get(table.names[index])) is not None
        and (known := column[~np.isnan(column)]).size
        and 0 < known.min() < known.max()
        and not table.counts_rows(index)
    ]
    if possible:
        roles.report.note(
            f"No column is named area, so every area is 1. If {table.shown(*possible)} holds the areas, choose it; "
            "if not, choose none (area=False)."
        )
