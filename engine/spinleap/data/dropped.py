"""Several files at once, as they are dropped on a page: which is which, what came of them, and what can be chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from spinleap.data.contents import File, as_rows
from spinleap.data.edge_list import LINK_ROLES
from spinleap.data.formats import TABLES, Format
from spinleap.data.map_sites import MapOptions
from spinleap.data.maps import Map
from spinleap.data.report import Choice, counted, naming, notes_of, quoted
from spinleap.data.site_table import SITE_ROLES, Located
from spinleap.data.sources import MAX_FILE_BYTES, unpacked_together
from spinleap.data.survey_layout import SURVEY_ROLES
from spinleap.data.survey_table import survey_in
from spinleap.sites import MAX_LATTICE_SITES, MAX_POINTS, Network, Points, Sites
from spinleap.sites.distances import MAX_DISTANCE_SITES, Distances
from spinleap.sites.survey import Survey

_HOLDINGS = {
    "sites": "Sites, with coordinates",
    "survey": "A survey of the sites",
    "network": "Links of a network",
    "directed": "Links of a directed network",
    "distances": "Distances between sites",
    "unused": "Not to be used",
}
_ROLES = {
    "sites": SITE_ROLES + SURVEY_ROLES,
    "survey": ("label", *SURVEY_ROLES),
    "network": LINK_ROLES,
    "directed": LINK_ROLES,
}
_LABELS = {"x": "x or longitude", "y": "y or latitude", "z": "z", "label": "Name", "onset": "Date of onset"}
_HEADERS = {"": "As it looks", "yes": "Headings", "no": "Data"}
_SEVERAL = "several"
_MOST_FILES, _MOST_OPTIONS, _PREVIEW_COLUMNS = 10, 500, 60


@dataclass(frozen=True)
class Preview:
    """A file's name, what its lines were taken for, and its headings and first rows, cut short."""

    name: str
    account: str
    rows: list[list[str]]


@dataclass(frozen=True, eq=False)
class Reading:
    """What `read_files` made of some files."""

    sites: Sites | None
    survey: Survey | None
    problem: str | None
    """Why there are no sites. Another choice may mend it."""
    summary: str
    notes: list[str]
    """The warnings that Python's readers would give."""
    files: tuple[Preview, ...]
    choices: tuple[Choice, ...]
    _unread: list[File]
    _edits: Mapping[str, str]
    raster: Map | None = None
    """The map that the sites were read from."""
    remedy: tuple[str, str, str] | None = None
    """The key and the value of a choice that mends the problem, and the words that offer it."""

    @property
    def needs_a_choice(self) -> bool:
        """Whether a map gives no sites until something is chosen, or has several values that could be its habitat."""
        if self.problem:
            return any(choice.key.startswith(("coarsen", "layer")) for choice in self.choices)
        return self.raster is not None and len(np.unique(self.raster.values[self.raster.values > 0])) > 1

    def edited(self, key: str, value: str) -> "Reading":
        """The files read again, with one of the `choices` changed."""
        choice = next((own for own in self.choices if own.key == key and own.allows(value)), None)
        if choice is None:
            raise ValueError("That is not one of the choices for these files.")
        stale = set[str]()
        if key.startswith("reading") and {value, choice.value} != {"network", "directed"}:
            stale = {own.key for own in self.choices if own.key.partition("@")[2] == key.partition("@")[2]}
        if key.startswith(("band", "layer")):  # which has other values, and other columns
            stale = {other for other in self._edits if other.startswith(("habitat", "above", "column-"))}
        if key.startswith(("habitat", "above")):  # a coarser map may have the one choice in place of the other
            stale = {other for other in self._edits if other.startswith(("habitat", "above"))}
        if key.startswith(("column-presence", "column-onset")) and value:
            stale = {key.replace("presence", "onset"), key.replace("onset", "presence")}
        kept = {other: edit for other, edit in self._edits.items() if other not in stale}
        return _read(self._unread, kept | {key: value})


def read_files(
    files: Mapping[str, bytes],
    *,
    most_bytes: int = MAX_FILE_BYTES,
    most_sites: int = MAX_POINTS,
    most_distances: int = MAX_DISTANCE_SITES,
    most_cells: int = MAX_LATTICE_SITES,
) -> Reading:
    """Read files that belong together, such as patches, their census and their distances, in any order.

    Args:
        files: The contents of each, by its name. A zip counts as the files in it.
        most_bytes: The limit for each file, once unpacked.
        most_sites, most_distances: The limits for sites, and for those that are known by their distances.
        most_cells: The limit for a raster.

    Returns:
        A `Reading`. Only a file in a format that is not read raises a ValueError.

    Example:
        >>> read_files({"patches.csv": b"x,y\\n0,0\\n1,0", "census.csv": b"2019,2020\\n1,0\\n1,1"}).summary
        'patches.csv, census.csv: 2 sites, 2 dates'
    """
    sources = unpacked_together(files, most_bytes)
    if not 0 < len(sources) <= _MOST_FILES:
        raise ValueError(f"There are {len(sources):,} files. Give the sites, and perhaps a survey and distances.")
    limits = most_sites, most_distances, MapOptions(most_cells=most_cells)
    return _read([File(source, {}, None, None, *limits) for source in sources], {})


def _key(name: str, number: int) -> str:
    return f"{name}@{number}" if number else name


def _edited(file: File, number: int, edits: Mapping[str, str]) -> File:
    own = {name: edit for key, edit in edits.items() if key == _key(name := key.partition("@")[0], number)}
    columns = {role: own.get(f"column-{role}", _SEVERAL) for role in (*SITE_ROLES, *SURVEY_ROLES, *LINK_ROLES)}
    chosen: dict[str, Any] = {role: int(k) if k else False for role, k in columns.items() if k != _SEVERAL}
    header = {"yes": True, "no": False}.get(own.get("header", ""))
    return replace(file, chosen=chosen, header=header, map_options=file.map_options.edited(own))


def _holdings(files: list[File], edits: Mapping[str, str]) -> list[str]:
    """What each file is taken to hold."""
    holds = []
    for number, file in enumerate(files):
        with naming(file.source.name):
            holds.append(edits.get(_key("reading", number)) or file.holds())
    guessed = [number for number in range(len(files)) if _key("reading", number) not in edits]
    if not {"sites", "network", "directed"} & set(holds) and (len(files) == 1 or "distances" not in holds):
        # The sites must be somewhere. They are likeliest in a file with several columns that shows no survey.
        unclear = [number for number in guessed if holds[number] in ("", "survey")]
        if unclear:
            holds[min(unclear, key=lambda number: (holds[number], not files[number].glance().get("x")))] = "sites"
    placed = sorted((number for number in guessed if holds[number] == "sites"), key=lambda k: _has_survey(files[k]))
    for number in placed[0 if {"network", "directed"} & set(holds) else 1 :]:
        holds[number] = "survey" if _has_survey(files[number]) else "unused"
    return [own or "survey" for own in holds]


def _has_survey(file: File) -> bool:
    columns = file.glance()
    return bool(columns.get("presence") or columns.get("onset"))


def _read(unread: list[File], edits: Mapping[str, str]) -> Reading:
    files = [_edited(file, number, edits) for number, file in enumerate(unread)]
    holds, problem, sites, survey = _holdings(files, edits), None, None, None
    try:
        sites, survey = _sites_and_survey(files, holds, edits)
    except ValueError as error:
        problem = str(error)
    found = "not loaded" if sites is None else counted(sites.size, "node" if isinstance(sites, Network) else "site")
    if survey and len(survey.dates) > 1:
        found += f", {len(survey.dates):,} dates"
    reports = [file.report for file in files]
    previews = [
        Preview(own.name, ", ".join(own.account), [[cell[:24] for cell in row[:_PREVIEW_COLUMNS]] for row in own.rows])
        for own in reports
    ]
    choices = tuple(own for k, file in enumerate(files) for own in _choices(file, k, holds[k], len(files) == 1))
    summary = f"{', '.join(own.name for own in reports)}: {found}"
    raster = next((file.raster for file in files if file.raster), None)
    remedies = [(_key(own.remedy[0], k), *own.remedy[1:]) for k, own in enumerate(reports) if own.remedy]
    notes, remedy = notes_of(reports), next(iter(remedies), None)
    return Reading(sites, survey, problem, summary, notes, tuple(previews), choices, unread, edits, raster, remedy)


def _sites_and_survey(files: list[File], holds: list[str], edits: Mapping[str, str]) -> tuple[Sites, Survey | None]:
    def first(*kinds: str) -> int | None:
        found = [number for number, own in enumerate(holds) if own in kinds]
        # A text about a graph may look like a list of links.
        return min(found, key=lambda k: holds[k] == "network" and files[k].source.format in TABLES, default=None)

    linked, placed, apart, seen = first("network", "directed"), first("sites"), first("distances"), first("survey")
    if linked is not None:
        placed = apart = None
    for number, file in enumerate(files):
        if number not in (linked, placed, apart, seen) and edits.get(_key("reading", number)) != "unused":
            file.report.note("This file was not used. One can give the sites, one their distances, and one a survey.")
    located, roles = None, None
    if linked is not None:
        with naming(files[linked].source.name):
            directed = holds[linked] == "directed" if _key("reading", linked) in edits else None
            located = as_rows(network := files[linked].network(directed))
        holds[linked] = "directed" if (network.weights != network.weights.T).nnz else holds[linked]
    if placed is not None:
        with naming(files[placed].source.name):
            located, roles = files[placed].sites(with_survey=seen is None)
    if apart is not None:
        with naming(files[apart].source.name):
            located = _with_distances(located, files[apart])
    if located is None:
        raise ValueError("No file is taken to hold the sites. Choose one, or drop it together with the survey.")
    try:
        if seen is not None:
            survey = files[seen].survey_of(located)
            return survey.sites, survey
        if roles and (roles["presence"] is not None or roles["onset"] is not None):
            return located.sites, survey_in(roles, located)
    except ValueError as error:
        files[seen if seen is not None else placed or 0].report.note(f"The presences were not used: {error}")
    return located.sites, None


def _with_distances(located: Located | None, file: File) -> Located:
    """The coordinates are kept if they give the same distances, since they can be drawn as they are."""
    distances = file.distances()
    if located is None or not isinstance(points := located.sites, Points):
        return as_rows(distances)
    matrix = distances.matrix
    own, listed = set(points.labels or ()), set(distances.labels or ())
    if points.labels and own <= listed:
        order = distances.indices(points.labels)
        matrix = matrix[np.ix_(order, order)]
        if len(order) < distances.size:
            file.report.note(f"Left out {counted(distances.size - len(order), 'site')} that the other file lacks.")
    elif own & listed:
        raise ValueError(f"There are no distances for {quoted(sorted(own - listed))}. Spell the names alike in both.")
    elif distances.size != points.size:
        raise ValueError(f"There are distances for {distances.size:,} sites, but the other file has {points.size:,}.")
    if np.allclose(matrix, cdist(points.xy, points.xy), rtol=1e-3):
        file.report.account.append("the same distances as the coordinates give")
        return located
    by = "label" if matrix is not distances.matrix else "row"
    file.report.note(f"These distances differ from the coordinates', and were used in their place, joined by {by}.")
    sites = Distances(matrix, points.area, points.labels or distances.labels, points.columns)
    return replace(located, sites=sites)


def _choices(file: File, number: int, holds: str, alone: bool) -> list[Choice]:
    name, report, is_table = file.source.name, file.report, file.source.format in TABLES
    of_map = [replace(choice, key=_key(choice.key, number)) for choice in report.choices]
    if file.source.format == Format.RASTER:
        return of_map
    is_layer = file.source.format == Format.LAYER
    kinds = list(_HOLDINGS) if is_table else ["sites" if is_layer else "network", "directed", holds, "unused"]
    hidden = ["survey", "unused"] * alone + ["directed"] * is_layer
    options = {kind: _HOLDINGS[kind] for kind in kinds if kind not in hidden}
    choices = [Choice(_key("reading", number), "The rows are", options, holds, name), *of_map]
    if is_table and holds != "unused":
        header = {True: "yes", False: "no", None: ""}[file.header]
        choices.append(Choice(_key("header", number), "The first row is", _HEADERS, header, name))
    if not report.rows or (holds in ("network", "directed") and not report.columns and not file.chosen):
        return choices
    names = {"": "none"} | {str(index): own[:40] for index, own in enumerate(report.rows[0][:_MOST_OPTIONS])}
    for role in _ROLES.get(holds, ()):
        if is_layer and role in ("x", "y", "z", "date"):
            continue
        columns, own = report.columns.get(role, []), names
        if len(columns) > 1:
            own = names | {_SEVERAL: f"{report.rows[0][columns[0]][:18]} … {report.rows[0][columns[-1]][:18]}"}
        value = _SEVERAL if len(columns) > 1 else "".join(map(str, columns))
        choices.append(Choice(_key(f"column-{role}", number), _LABELS.get(role, role.capitalize()), own, value, name))
    return choices
