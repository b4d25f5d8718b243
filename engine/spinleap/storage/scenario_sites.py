"""The [sites] table of a scenario: a lattice, made-up sites, a file, or the sites themselves."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from spinleap.core import checks
from spinleap.data.edge_list import LINK_ROLES, read_network
from spinleap.data.site_table import SITE_ROLES, Survey, read_sites, read_survey
from spinleap.sites import Lattice, Network, Points, Sites, generated
from spinleap.sites.distances import Distances
from spinleap.storage.kinds import Tables, built, check_keys, checked_table, kind_in, table_of

Folder = str | os.PathLike[str] | None
SITE_KINDS = ("lattice", "points", "network", "distances", "landscape", "small-world")


@dataclass(frozen=True)
class SitesReader:
    folder: Folder
    most_lattice_sites: int
    most_points: int

    def read(self, table: object, observed: bool = False) -> tuple[Sites, Survey | None]:
        """The sites, and their survey if there is one. With `observed` there must be."""
        table = dict(checked_table(table))
        if (seen := table.pop("survey", None)) is not None:
            check_keys(checked_table(seen), ["dates", "times", "presence"], ["dates", "times", "presence"])
            survey = Survey(self.sites(table), **seen)
        elif not observed:
            return self.sites(table), None
        elif "file" in table:
            survey = self.survey(table)
        else:
            raise ValueError("start = 'observed' needs points from a file that has a column of presences, or a survey.")
        return survey.sites, survey

    def sites(self, table: object) -> Sites:
        table = checked_table(table)
        kind = kind_in(table, SITE_KINDS)
        if kind == "lattice":
            lattice = built(table, {kind: Lattice})
            _require_few("shape", lattice.size, self.most_lattice_sites)
            return lattice
        if kind == "landscape":
            check_keys(table, ["kind", "patches", "area_spread", "seed"], ["patches"])
            return generated.landscape(self._count(table, "patches"), **_others(table, "patches"))
        if kind == "small-world":
            check_keys(table, ["kind", "nodes", "shortcuts", "seed"], ["nodes"])
            return generated.small_world(self._count(table, "nodes"), **_others(table, "nodes"))
        if kind == "distances":
            check_keys(table, ["kind", "matrix", "area", "labels", "columns"], ["matrix"])
            self._require_few_rows(table, "matrix")
            return Distances(**_others(table))  # type: ignore[return-value,unused-ignore]
        return self._points(table) if kind == "points" else self._network(table)

    def survey(self, table: Mapping[str, Any]) -> Survey:
        check_keys(table, ["kind", "file", *SITE_ROLES])
        return self._read(read_survey, table)  # type: ignore[no-any-return]

    def _points(self, table: Mapping[str, Any]) -> Points:
        if "xy" not in table:
            check_keys(table, ["kind", "file", "xy", "x", "y", "z", "area", "label"])
            return self._read(read_sites, table, "xy")  # type: ignore[no-any-return]
        check_keys(table, ["kind", "xy", "area", "labels", "columns", "georeference"])
        self._require_few_rows(table, "xy")
        return Points(**_others(table))

    def _network(self, table: Mapping[str, Any]) -> Network:
        if "weights" in table:
            check_keys(table, ["kind", "weights", "labels", "area", "columns"])
            self._require_few_rows(table, "weights")
            return Network(**_others(table))
        if "links" not in table:
            check_keys(table, ["kind", "file", "links", "weights", "nodes", "directed", *LINK_ROLES])
            return self._read(read_network, table, "nodes and links")  # type: ignore[no-any-return]
        check_keys(table, ["kind", "nodes", "links", "directed", "labels", "area", "columns"], ["nodes"])
        weights = _weights(self._count(table, "nodes"), table["links"], table.get("directed", False))
        return Network(weights, table.get("labels"), table.get("area"), table.get("columns"))

    def _count(self, table: Mapping[str, Any], key: str) -> int:
        return _require_few(key, checks.whole(key, table[key], minimum=1), self.most_points)

    def _require_few_rows(self, table: Mapping[str, Any], key: str) -> None:
        if isinstance(table[key], list | np.ndarray):
            _require_few(key, len(table[key]), self.most_points)

    def _read(self, reader: Any, table: Mapping[str, Any], inline: str = "xy") -> Any:
        if "file" not in table or "nodes" in table:
            raise ValueError(f"Give either file, or {inline}.")
        if self.folder is None:
            raise ValueError(
                "file cannot be used here, because this scenario was not read from a folder. "
                f"Write the sites into it as {inline}, or load the file by itself."
            )
        if not isinstance(name := table["file"], str) or not name.strip() or min(name) < " ":
            raise ValueError(f"file must be the name of a file, with / between its folders, got {checks.shown(name)}.")
        path = path_of(self.folder, name)
        try:
            found = reader(path, **_others(table, "file"))
        except OSError as error:
            raise ValueError(
                f"file {str(path)!r} cannot be read: {error.strerror}. Its name counts from the scenario's folder."
            ) from None
        _require_few("file", getattr(found, "sites", found).size, self.most_points)
        return found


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
