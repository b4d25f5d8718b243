"""The [sites] table of a scenario: a lattice, made-up sites, a file, or the sites themselves; and any survey."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from spinleap.core import checks
from spinleap.data.contents import File, as_rows
from spinleap.data.edge_list import LINK_ROLES
from spinleap.data.formats import Format
from spinleap.data.map_sites import MapOptions, raster_in
from spinleap.data.report import naming, warn_of
from spinleap.data.site_table import SITE_ROLES, Located
from spinleap.data.sources import opened
from spinleap.data.survey_layout import SURVEY_ROLES
from spinleap.data.survey_table import survey_in
from spinleap.sites import Lattice, Network, Points, Sites, island, orchard_survey
from spinleap.sites.distances import MAX_DISTANCE_SITES, Distances
from spinleap.sites.generated import landscape, small_world
from spinleap.sites.survey import Survey
from spinleap.storage.kinds import Tables, built, check_keys, checked_table, kind_in, table_of, within

Folder = str | os.PathLike[str] | None
_MADE_UP: dict[str, Callable[..., Sites]] = {"landscape": landscape, "small-world": small_world, "island": island}
SITE_KINDS = ("lattice", "points", "network", "distances", *_MADE_UP, "orchard")
_FILE_KEYS = ("file", "sheet", "header")
_LISTED_KEYS = ("kind", "area", "labels", "columns", "survey")
_RASTER_KEYS = ("crs", "band", "coarsen")
_MAP_KEYS = (*_RASTER_KEYS, "layer", "habitat", "above")
_INLINE = {"lattice": ("shape",), "points": ("xy",), "network": ("weights", "links"), "distances": ("matrix",)}
_OPTIONS = {
    "lattice": _MAP_KEYS,
    "points": (*SITE_ROLES, *SURVEY_ROLES, *_MAP_KEYS),
    "network": ("directed", *LINK_ROLES),
    "distances": (),
}


@dataclass(frozen=True)
class SitesReader:
    folder: Folder
    most_lattice_sites: int
    most_points: int

    def read(self, table: object, observed: bool = False) -> tuple[Sites, Survey | None]:
        """The sites, and their survey if there is one. With `observed` there must be."""
        table = dict(checked_table(table))
        kind, seen = kind_in(table, SITE_KINDS), table.pop("survey", None)
        if kind == "orchard":
            check_keys(table | ({} if seen is None else {"survey": seen}), ["kind"])
            return orchard_survey().sites, orchard_survey()
        if isinstance(seen, str):  # the columns of a survey may be named beside its file
            seen = {"file": seen} | {role: table.pop(role) for role in SURVEY_ROLES if role in table}
        files: list[File] = []
        survey = None
        is_plain = kind not in _INLINE or (kind == "lattice" and "file" not in table)
        if is_plain or any(key in table for key in _INLINE[kind]):
            located = as_rows(self._described(kind, table))
        else:
            nodes = ["nodes"] if kind == "network" else []
            check_keys(table, ["kind", *_FILE_KEYS, *_INLINE[kind], *_OPTIONS[kind], "survey", *nodes])
            files.append(self._file(table, "nodes and links" if kind == "network" else _INLINE[kind][0]))
            with naming(files[0].source.name):
                located, survey = _from_file(kind, files[0], table, seen is None, observed)
        if seen is not None and "file" in checked_table(seen):
            check_keys(seen, [*_FILE_KEYS, "label", *SURVEY_ROLES])
            files.append(self._file(seen, "dates, times and presence"))
            with naming(files[-1].source.name):
                survey = files[-1].survey_of(located)
        elif seen is not None:
            check_keys(seen, ["file", "dates", "times", "presence"], ["dates", "times", "presence"])
            survey = Survey(located.sites, **seen)
        if observed and survey is None:
            raise ValueError("start = 'observed' needs points from a file that has a column of presences, or a survey.")
        warn_of(*(file.report for file in files))
        return survey.sites if survey else located.sites, survey

    def with_rasters(self, table: Any, sites: Sites) -> Any:
        """The table, with values for the sites in place of each raster that it names, as in {file = "hosts.tif"}."""
        if not isinstance(table, Mapping):
            return table
        if "file" not in table or "kind" in table:
            rates = {}
            for key, value in table.items():
                with within(f"{key}:"):
                    rates[key] = self.with_rasters(value, sites)
            return rates
        check_keys(table, ["file", *_RASTER_KEYS, "factor", "fill"])
        file = self._file({key: table[key] for key in table.keys() - {"factor", "fill"}}, "a list")
        with naming(file.source.name):
            values = raster_in(file.source, file.map_options, file.report).values_at(sites, table.get("fill"))
        warn_of(file.report)
        return checks.number("factor", table.get("factor", 1)) * values

    def _described(self, kind: str, table: Mapping[str, Any]) -> Sites:
        if kind == "lattice":
            lattice = built(table, {kind: Lattice})
            _require_few("shape", math.prod(lattice.shape), self.most_lattice_sites)
            return lattice
        if kind == "island":
            _require_few("size", checks.whole("size", table.get("size", 256), minimum=8) ** 2, self.most_lattice_sites)
        if (count := {"landscape": "patches", "small-world": "nodes"}.get(kind)) and count in table:
            self._count(table, count)
        if kind in _MADE_UP:
            return built(table, _MADE_UP)
        if kind == "network" and "weights" not in table:
            check_keys(table, ["nodes", "links", "directed", *_LISTED_KEYS], ["nodes"])
            weights = _weights(self._count(table, "nodes"), table["links"], table.get("directed", False))
            return Network(weights, **_others(table, "nodes", "links", "directed"))
        key = _INLINE[kind][0]
        check_keys(table, [key, *_LISTED_KEYS, *["georeference"] * (kind == "points")])
        if isinstance(table[key], list | np.ndarray):
            _require_few(key, len(table[key]), self.most_points)
        listed: Any = {"points": Points, "network": Network, "distances": Distances}[kind]
        return listed(**_others(table))  # type: ignore[no-any-return]

    def _count(self, table: Mapping[str, Any], key: str) -> int:
        return _require_few(key, checks.whole(key, table[key], minimum=1), self.most_points)

    def _file(self, table: Mapping[str, Any], inline: str) -> File:
        if "file" not in table or "nodes" in table:
            raise ValueError(f"Give either file, or {inline}.")
        if self.folder is None:
            raise ValueError(
                "file cannot be used here, because this scenario was not read from a folder. "
                f"Write what it holds into the scenario as {inline}, or load the file by itself."
            )
        if not isinstance(name := table["file"], str) or not name.strip() or min(name) < " ":
            raise ValueError(f"file must be the name of a file, with / between its folders, got {checks.shown(name)}.")
        path = path_of(self.folder, name)
        try:
            source = opened(path)
        except OSError as error:
            raise ValueError(
                f"file {str(path)!r} cannot be read: {error.strerror}. Its name counts from the scenario's folder."
            ) from None
        of_map = {key: table[key] for key in _MAP_KEYS if key in table}
        if source.format != Format.RASTER and table.get("kind") == "lattice":
            raise ValueError(f"A lattice's file must be a raster, and {source.name} is a {source.format.value}.")
        usable = {Format.RASTER: {*_MAP_KEYS} - {"layer"}, Format.LAYER: {"layer", "crs"}}.get(source.format, set())
        if unused := sorted(of_map.keys() - usable):
            raise ValueError(f"{source.name} is a {source.format.value}, so it takes no {' or '.join(unused)}.")
        options = MapOptions(**of_map, patches=table.get("kind") == "points", most_cells=self.most_lattice_sites)
        chosen = _others(table, "directed", *_FILE_KEYS, *_MAP_KEYS)
        most_distances = min(self.most_points, MAX_DISTANCE_SITES)
        return File(source, chosen, table.get("sheet"), table.get("header"), self.most_points, most_distances, options)


def _from_file(
    kind: str, file: File, table: Mapping[str, Any], with_survey: bool, observed: bool
) -> tuple[Located, Survey | None]:
    if kind == "network":
        directed = checks.flag("directed", table["directed"]) if "directed" in table else None
        return as_rows(file.network(directed)), None
    if kind == "distances":
        return as_rows(file.distances()), None
    located, roles = file.sites(with_survey)
    is_asked_for = observed or "presence" in table or "onset" in table
    try:
        return located, survey_in(roles, located) if roles and with_survey else None
    except ValueError:
        if is_asked_for:
            raise
        return located, None  # nothing asked for a survey, so a column that only looks like one is no mistake


def path_of(folder: str | os.PathLike[str], name: str) -> Path:
    """Where the file is that a scenario in a folder names."""
    return Path(folder, os.path.expanduser(name.replace("\\", "/")))


def _others(table: Mapping[str, Any], *taken: str) -> Tables:
    return {key: value for key, value in table.items() if key not in ("kind", *taken)}


def _require_few(key: str, count: int, most: int) -> int:
    if count > most:
        raise ValueError(f"{key} gives {count:,} sites, and the limit is {most:,}. Use fewer.")
    return count


def _weights(nodes: int, links: Any, directed: object) -> Any:
    """From rows of source, target and optional weight."""
    rows = checks.numbers_array("links", links)
    rows = rows if rows.size else np.empty((0, 2))
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        raise ValueError(f"links must be rows of source, target and optional weight, got shape {rows.shape}.")
    ends = rows[:, :2]
    checks.require_all("links", ends, (ends % 1 == 0) & (ends >= 0) & (ends < nodes), f"nodes from 0 to {nodes - 1}")
    j, i = ends.astype(np.int64).T
    pull = rows[:, 2] if rows.shape[1] == 3 else np.ones(len(rows))
    if not checks.flag("directed", directed):
        i, j, pull = np.append(i, j[i != j]), np.append(j, i[i != j]), np.append(pull, pull[i != j])
    pairs, counts = np.unique(i * nodes + j, return_counts=True)
    if (counts > 1).any():
        target, source = divmod(pairs[counts > 1][0], nodes)
        raise ValueError(f"links joins {source} to {target} twice. Keep one, or set directed = true for one each way.")
    return sparse.csr_array((pull, (i, j)), shape=(nodes, nodes))


def sites_table(sites: Sites, survey: Survey | None = None) -> Tables:
    """The table that holds the sites themselves, and what a survey saw at them, as NumPy arrays."""
    seen = survey and {"survey": {"dates": survey.dates, "times": survey.times, "presence": survey.presence}}
    shared: Tables = {**(seen or {})}
    if place := getattr(sites, "georeference", None):
        shared["georeference"] = place.to_table()
    if isinstance(sites, Lattice):
        return table_of(sites, {"lattice": Lattice}) | shared
    shared = {"labels": sites.labels, "columns": dict(sites.columns) or None} | shared
    table: Tables
    if isinstance(sites, Points):
        table = {"kind": "points", "xy": sites.xy, "area": sites.area}
    elif isinstance(sites, Distances):
        table = {"kind": "distances", "matrix": sites.matrix, "area": sites.area}
    else:
        table = {"kind": "network", **_links(sites), "area": None if (sites.area == 1).all() else sites.area}
    return {key: value for key, value in (table | shared).items() if value is not None}


def _links(network: Network) -> Tables:
    directed = bool((network.weights != network.weights.T).nnz)
    matrix = sparse.coo_array(network.weights if directed else sparse.tril(network.weights))
    columns = [matrix.col, matrix.row] + ([] if (matrix.data == 1).all() else [matrix.data])
    return {"nodes": network.size, "directed": directed, "links": np.column_stack(columns)}
