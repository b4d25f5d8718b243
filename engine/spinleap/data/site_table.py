"""Tables of sites, and surveys of them."""

import os
import warnings
from collections.abc import Mapping

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.data import values
from spinleap.data.spreadsheet import from_text
from spinleap.data.table import MISSING, Table, counted, named_for, on_lines, parse_table, reading
from spinleap.sites import MAX_POINTS, Points
from spinleap.sites.survey import Survey as Survey

Columns = dict[str, int | None]
SITE_ROLES = ("x", "y", "z", "area", "label", "presence", "date")
_RANKS = {"label": -1, "row names": 1}  # of several columns that could serve, the lowest does
_EARTH_RADIUS = 6371.0088  # kilometres


def guess_columns(table: Table, chosen: Mapping[str, int | None], notes: list[str]) -> Columns:
    """A column or None for each role. Guesses that the names do not bear out are noted."""
    columns: Columns = dict(chosen)

    def free(role: str) -> list[int]:
        return [index for index in table.named_for(role) if index not in columns.values()]

    if "x" not in columns and "y" not in columns:
        planar, round_ = (
            [(i, j) for i in free(a) for j in free(b)] for a, b in (("x", "y"), ("longitude", "latitude"))
        )
        if pairs := planar or round_:
            columns["x"], columns["y"] = min(pairs, key=lambda pair: abs(pair[1] - pair[0]))
            if len(planar + round_) > 1:
                x, y = (table.names[columns[role] or 0] for role in "xy")
                also = (
                    "latitude and longitude as well as x and y" if planar and round_ else "several sets of coordinates"
                )
                notes.append(f"The table has {also}; {x!r} and {y!r} were used.")
    for role, other in ("x", "longitude"), ("y", "latitude"):
        if role not in columns and (found := free(role) or free(other)):
            columns[role] = found[0]
    for role in ("area", "label", "presence", "date"):
        if role not in columns and (found := sorted(free(role), key=lambda i: _RANKS.get(table.names[i], 0))):
            columns[role] = found[0]
            if role == "area" and len(found) > 1:
                notes.append(f"Several columns could be the area; {table.names[found[0]]!r} was used.")
    if "x" not in columns:
        _guess_by_position(table, columns, notes)
    if columns.get("x") is not None and "y" not in columns:
        notes.append(f"No column is named y or latitude, so the sites lie along a line. {table.listing}")
    if "z" not in columns and (heights := free("z")):
        notes.append(f"Column {table.names[heights[0]]!r} was not used. Choose it as z for sites in three dimensions.")
    return {role: columns.get(role) for role in SITE_ROLES}


def _guess_by_position(table: Table, columns: Columns, notes: list[str]) -> None:
    unused = [index for index in range(len(table.names)) if index not in columns.values()]
    numeric = [index for index in unused if table.is_numeric(index)]
    if len(numeric) > 2 and table.column(numeric[0]) == [str(row + 1) for row in range(len(table.rows))]:
        columns.setdefault("label", numeric.pop(0))
    roles = [role for role in ("x", "y", "area") if role not in columns]
    if not len({"x", "y"} - columns.keys()) <= len(numeric) <= len(roles):
        return
    columns.update(zip(roles, numeric, strict=False))
    if words := [index for index in unused if index not in columns.values()]:
        columns.setdefault("label", words[0])
    taken = ", ".join(f"{table.names[index]!r} as {role}" for role, index in zip(roles, numeric, strict=False))
    reason = "No column is named x or longitude" if table.has_header else "The table has no header"
    notes.append(f"{reason}, so they were taken in order: {taken}.")


def is_geographic(table: Table, columns: Columns) -> bool:
    x, y = (table.names[index] if (index := columns[role]) is not None else "" for role in "xy")
    return named_for("longitude", x) and named_for("latitude", y)


def _project(longitude: Doubles, latitude: Doubles) -> Doubles:
    """Kilometres east and north, by the azimuthal equidistant projection about the sites' centre."""
    turn, tilt = np.radians(longitude), np.radians(latitude)
    unit = np.array([np.cos(tilt) * np.cos(turn), np.cos(tilt) * np.sin(turn), np.sin(tilt)])
    mean = unit.mean(axis=1)
    a, b = np.arctan2(mean[1], mean[0]), np.arctan2(mean[2], np.hypot(mean[0], mean[1]))
    frame = [[-np.sin(a), np.cos(a), 0], [-np.sin(b) * np.cos(a), -np.sin(b) * np.sin(a), np.cos(b)],
             [np.cos(b) * np.cos(a), np.cos(b) * np.sin(a), np.sin(b)]]  # fmt: skip
    east, north, up = np.array(frame) @ unit
    return np.asarray(_EARTH_RADIUS * np.array([east, north]) / np.sinc(np.arctan2(np.hypot(east, north), up) / np.pi))


def sites_in(table: Table, columns: Columns, notes: list[str], most: int = MAX_POINTS) -> tuple[Points, np.ndarray]:
    """The sites, and for each row the number of its site, or -1 if it was left out."""
    if columns["x"] is None:
        raise ValueError(
            f"Which columns hold the coordinates is not clear. {table.listing} Name them x and y, or choose them."
        )
    if columns["date"] is None:
        _require_few(len(table.rows), most)
    table.require_whole_rows()
    axes = [index for role in "xyz" if (index := columns[role]) is not None]
    area, geographic = columns["area"], is_geographic(table, columns)
    numbers = values.numbers(table, axes if area is None else [*axes, area])
    if area is not None and (wrong := np.flatnonzero(numbers[-1] <= 0)).size:
        raise values.cell_error(
            table, wrong[0], area, "is not a positive area. Correct it, or write NA to leave the row out."
        )
    for axis, limit in enumerate((360, 90) if geographic else ()):
        if (wrong := np.flatnonzero(np.abs(numbers[axis]) > limit)).size:
            raise values.cell_error(
                table,
                wrong[0],
                axes[axis],
                f"is not between -{limit} and {limit} degrees. Are the columns swapped, or in metres?",
            )
    lines = np.array([row.line for row in table.rows])
    whole = ~np.isnan(numbers).any(axis=0)
    if not whole.any():
        raise ValueError("Every row lacks a coordinate or an area. Check which columns were chosen.")
    if not whole.all():
        notes.append(
            f"Left out {counted((~whole).sum(), 'row')} with a missing coordinate or area: "
            f"{on_lines(lines[~whole].tolist())}."
        )

    rows = np.flatnonzero(whole)
    _, first, same = np.unique(numbers[: len(axes), rows].T + 0.0, axis=0, return_index=True, return_inverse=True)
    original = rows[first][same.ravel()]
    if columns["date"] is None:
        if (repeats := lines[rows[original != rows]]).size:
            notes.append(f"Kept {counted(len(repeats), 'site')} where an earlier one is: {on_lines(repeats.tolist())}.")
        original = rows
    elif area is not None and (changed := lines[rows[numbers[-1, original] != numbers[-1, rows]]]).size:
        notes.append(f"Each site kept its first area, though it differs on {on_lines(changed.tolist())}.")
    kept, site_of_row = np.unique(original), np.full(len(lines), -1)
    _require_few(len(kept), most)
    site_of_row[rows] = np.searchsorted(kept, original)
    places = numbers[: len(axes), kept]
    if geographic:
        places[:2] = _project(places[0], places[1])
    labels = None if columns["label"] is None else table.column(columns["label"])
    sites = Points(
        places.T, None if area is None else numbers[-1, kept], labels and [from_text(labels[row]) for row in kept]
    )
    return sites, site_of_row


def refuse_if_long(data: bytes, most: int) -> None:
    """Refuse a table with too many sites from its first rows and a count of its lines, without reading the rest."""
    if data.count(b"\n") <= most or data.startswith(b"PK") or b"\0" in data[:100]:
        return
    head = parse_table(data[: data.rfind(b"\n", 0, 50_000)])
    if not head.named_for("date"):
        blank = sum(data.count(ending) for ending in (b"\n\n", b"\n\r\n", b",,\n", b",,\r\n"))
        _require_few(data.rstrip().count(b"\n") + 2 - head.rows[0].line - blank, most)


def _require_few(count: int, most: int) -> None:
    if count > most:
        raise ValueError(f"There are {count:,} sites, and the limit is {most:,}. Use a part of the landscape.")


def survey_in(table: Table, columns: Columns, sites: Points, site_of_row: np.ndarray, notes: list[str]) -> Survey:
    if columns["presence"] is None:
        raise ValueError(
            f"Which column holds the presences is not clear. {table.listing} Name it presence, or choose it."
        )
    seen, date = values.presences(table, columns["presence"]), columns["date"]
    cells = [""] * len(seen) if date is None else table.column(date)
    time_of = {"": 0.0} if date is None else values.dates(table, date)
    names = dict(sorted((time, cell) for cell, time in time_of.items()))
    if not names:
        raise ValueError("The column of dates is empty. Choose another, or none.")
    checks.require_memory(
        f"A survey with {len(names):,} dates", 80.0 * len(names) * sites.size, "Check the column of dates."
    )
    index_of = {time: index for index, time in enumerate(names)}
    presence, undated = np.full((len(names), sites.size), np.nan), []
    for row in np.flatnonzero((site_of_row >= 0) & ~np.isnan(seen)).tolist():
        if date is not None and cells[row].lower() in MISSING:
            undated.append(table.rows[row].line)
            continue
        place = index_of[time_of[cells[row]]], site_of_row[row]
        if presence[place] == 1 - seen[row]:
            raise values.cell_error(
                table,
                row,
                columns["presence"],
                "contradicts an earlier row for that site and date. Keep one.",
            )
        presence[place] = seen[row]
    if undated:
        notes.append(f"Left out {counted(len(undated), 'presence')} with no date: {on_lines(undated)}.")
    if unknown := int(np.isnan(presence).any(axis=0).sum()):
        notes.append(f"No presence is recorded for {counted(unknown, 'site')} at some date; such a site starts off.")
    return Survey(sites, tuple(names.values()), np.array(list(names)) - min(names), presence)


def warn_of(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, UserWarning, stacklevel=3)


Column = str | int | None


def read_sites(
    path: str | os.PathLike[str],
    *,
    x: Column = None,
    y: Column = None,
    area: Column = None,
    z: Column = None,
    label: Column = None,
) -> Points:
    """Read `Points` from a CSV, TSV, space-separated or xlsx table.

    Columns are given by name or by position from 0, and otherwise guessed from their names. Latitude and
    longitude become kilometres. A survey with a row for each site and date gives each site once.
    Whatever is left out or uncertain is named in a warning.
    """
    with reading(path) as data:
        refuse_if_long(data, MAX_POINTS)
        table = parse_table(data)
        notes = list(table.warnings)
        columns = guess_columns(table, table.chosen({"x": x, "y": y, "z": z, "area": area, "label": label}), notes)
        sites, _ = sites_in(table, columns, notes)
    warn_of(notes)
    return sites


def read_survey(
    path: str | os.PathLike[str], *, x: Column = None, y: Column = None, area: Column = None, z: Column = None,
    label: Column = None, presence: Column = None, date: Column = None,
) -> Survey:  # fmt: skip
    """As `read_sites`, with the observed presences, at one date or several."""
    with reading(path) as data:
        table = parse_table(data)
        notes = list(table.warnings)
        chosen = {"x": x, "y": y, "z": z, "area": area, "label": label, "presence": presence, "date": date}
        columns = guess_columns(table, table.chosen(chosen), notes)
        survey = survey_in(table, columns, *sites_in(table, columns, notes), notes)
    warn_of(notes)
    return survey
