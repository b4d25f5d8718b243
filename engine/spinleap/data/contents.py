"""From a file in any format to the sites, survey, network or distances that it holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np

from spinleap.core import checks
from spinleap.data import edge_list, graph_text, matrices
from spinleap.data.formats import MAPS, TABLES, Format
from spinleap.data.graph_markup import graph_links
from spinleap.data.header import telling_columns
from spinleap.data.join import columns_of_sites, joined
from spinleap.data.links import Links, network_of
from spinleap.data.map_sites import MapOptions, layer_sites, raster_sites
from spinleap.data.maps import Map
from spinleap.data.raw_table import GLANCE, RawTable, raw_table
from spinleap.data.report import FileReport, TooManySitesError, require_few
from spinleap.data.roles import Chosen, Roles
from spinleap.data.site_table import Located, choose_site_columns, sites_in
from spinleap.data.sources import Source
from spinleap.data.survey_layout import choose_dates, choose_left_over, choose_survey_columns, dated_headings
from spinleap.data.survey_table import survey_by_columns, survey_in
from spinleap.data.table import table_of
from spinleap.data.text import require_text
from spinleap.sites import MAX_POINTS, Network, Sites
from spinleap.sites.distances import MAX_DISTANCE_SITES, Distances
from spinleap.sites.headings import plain
from spinleap.sites.survey import Survey

T = TypeVar("T")
_LINE_FORMATS = {
    Format.PAJEK: graph_text.pajek,
    Format.MATRIX_MARKET: graph_text.matrix_market,
    Format.KONECT: graph_text.konect,
}
_NETWORK_NAME = re.compile(r"\.(edgelist|edges|el|ncol|adjlist|sif)\b|edge|link|contact|network|graph(?![a-z])", re.I)
_DISTANCE = re.compile(r"(.* )?(dist|distances?|cost|length)( .*)?")


@dataclass(eq=False)
class File:
    """A file, with what the user chose for it, and the report on reading it."""

    source: Source
    chosen: Chosen = field(default_factory=dict)
    sheet: str | None = None
    header: bool | None = None
    most_sites: int = MAX_POINTS
    most_distances: int = MAX_DISTANCE_SITES
    map_options: MapOptions = field(default_factory=MapOptions)
    report: FileReport = field(init=False)
    raster: Map | None = field(init=False, default=None)
    """The map that its sites were read from."""

    def __post_init__(self) -> None:
        self.header = None if self.header is None else checks.flag("header", self.header)
        self.report = FileReport(self.source.name, list(self.source.notes))

    def _raw(self, report: FileReport, most_lines: int = 2**62) -> RawTable:
        return raw_table(self.source, report, most_lines, self.sheet, self.header)

    def _in_parts(self, most_sites: int, read: Callable[[RawTable, FileReport], T]) -> T:
        """Give `read` ever longer beginnings of a long file, so that too many sites are refused before the end."""
        line_count = 2**62 if self.source.format == Format.WORKBOOK else self.source.text[0].count(b"\n")
        most_lines, report = GLANCE, self.report
        while 2 * line_count > most_sites and most_lines < line_count:  # a line may name two sites
            raw = self._raw(trial := FileReport(report.name), most_lines)
            if raw.is_whole:
                report.notes, report.account = report.notes + trial.notes, trial.account
                return read(raw, report)
            try:
                read(raw, trial)
            except TooManySitesError:
                report.rows, report.columns = trial.rows, trial.columns
                raise
            except ValueError:
                pass  # the whole file will show whether this is a mistake
            most_lines = max(2 * most_lines, most_sites // 2 + GLANCE)
        return read(self._raw(report), report)

    def _require_table(self, wanted: str) -> None:
        if self.source.format in MAPS:
            reader = "read_map" if self.source.format == Format.RASTER else "read_sites"
            raise ValueError(f"This is a {self.source.format.value}, and not {wanted}. Use {reader}.")
        if self.source.format not in TABLES:
            raise ValueError(f"This is a network in {self.source.format.value}, and not {wanted}. Use read_network.")

    def holds(self) -> str:
        """A guess from its first lines: "sites", "survey", "network" or "distances"; or "" if nothing shows."""
        if self.source.format not in TABLES:
            return "sites" if self.source.format in MAPS else "network"
        report = FileReport("")
        raw = self._raw(report, GLANCE)
        if len(raw.rows) and not raw.is_whole and raw.rows.widths.max() + 20 >= raw.line_count:
            require_few(int(raw.rows.widths.max()) - 1, self.most_sites)
            raw = self._raw(report)
        if matrix := matrices.square_in(raw, self.most_sites, report):
            return "distances" if matrix.looks_like_distances else "network"
        table = table_of(raw, report)
        if table.named_for("x") or table.named_for("longitude"):
            return "sites"
        roles = Roles(table, report)
        is_wide_survey = any(  # whose V1 and V2 are visits, and not the ends of links
            len(group) > 3 or {*table.sample(group[0])} <= {"0", "1"} for group in dated_headings(roles).values()
        )
        if not is_wide_survey and (telling_columns(table.names) or _NETWORK_NAME.search(self.source.name)):
            return "network"
        choose_survey_columns(roles)
        if roles["presence"] is not None or roles["onset"] is not None:
            return "survey"
        numeric = sum(map(table.is_numeric, range(len(table.names))))
        return "network" if numeric < 2 <= len(table.names) - numeric and not table.named_for("label") else ""

    def glance(self) -> dict[str, list[int]]:
        """The columns that its first lines would be given as a table of sites."""
        if self.source.format not in TABLES:
            return {}
        report = FileReport("")
        roles = Roles(table_of(self._raw(report, GLANCE), report), report)
        choose_site_columns(roles)
        choose_survey_columns(roles)
        return roles.given

    def sites(self, with_survey: bool = False) -> tuple[Located, Roles | None]:
        """And the roles of its columns, from which `survey_in` can go on."""
        if self.source.format == Format.RASTER:
            sites, self.raster = raster_sites(self.source, self.map_options, self.report, self.most_sites)
            return as_rows(sites), None
        if self.source.format == Format.LAYER:
            options = replace(self.map_options, layer=self.map_options.layer or self.sheet)
            chosen = {role: own for role, own in self.chosen.items() if role not in ("x", "y")}
            sites, roles = layer_sites(self.source, options, chosen, self.report, self.most_sites, with_survey)
            return Located(sites, np.arange(sites.size), roles.table if roles else None), roles
        self._require_table("a table of sites")

        def read(raw: RawTable, report: FileReport) -> tuple[Located, Roles]:
            roles = Roles.of(table_of(raw, report), self.chosen, report)
            if roles["onset"] is not None:
                roles.given.setdefault("date", [])
            choose_site_columns(roles)
            if with_survey:
                choose_survey_columns(roles)
            if roles["x"] is None and matrices.square_in(raw, self.most_sites, FileReport("")):
                raise ValueError(
                    "This is a square matrix, and not a table of sites. Use read_distances or read_network."
                )
            return sites_in(roles, self.most_sites), roles

        return self._in_parts(self.most_sites, read)

    def own_survey(self) -> Survey:
        """Of the sites in the same file."""
        try:
            located, roles = self.sites(with_survey=True)
        except ValueError as error:
            if "x" in self.report.columns or not self.report.rows:
                raise
            raise ValueError(f"{error} If they are in another file, give that as sites.") from None
        if roles is None:
            raise ValueError("This map has no attributes to hold a survey. Read a table, and give this as its sites.")
        choose_left_over(roles, holds_only_survey=False)
        return survey_in(roles, located)

    def survey_of(self, located: Located) -> Survey:
        """Of sites that came from elsewhere."""
        self._require_table("a survey")
        roles = Roles.of(table_of(self._raw(self.report), self.report), self.chosen, self.report)
        if roles["onset"] is None:
            choose_dates(roles)
        if site_of_column := columns_of_sites(roles, located.sites):
            return survey_by_columns(roles, located.sites, site_of_column)
        located = joined(roles, located)
        choose_survey_columns(roles)
        choose_left_over(roles, holds_only_survey=True)
        return survey_in(roles, located)

    def network(self, directed: bool | None) -> Network:
        links = self._links(directed)
        links = replace(links, weight=None) if self.chosen.get("weight") is False else links
        return network_of(links, directed, self.report)

    def _links(self, directed: bool | None) -> Links:
        known, most = self.source.format, self.most_sites
        if known in TABLES or known in MAPS:
            self._require_table("a network")
            return self._in_parts(most, partial(self._table_links, directed=directed))
        self.report.account.append(known.value)
        unwanted = ["source", "target"] + ["weight"] * (known in _LINE_FORMATS or known == Format.TAGGED)
        if given := [role for role in unwanted if self.chosen.get(role) is not None and self.chosen[role] is not False]:
            raise ValueError(f"A file in {known.value} has no columns to choose. Leave out {' and '.join(given)}.")
        if known == Format.TAGGED:
            return self._in_parts(most, lambda raw, report: graph_text.tagged(raw, most, report))
        text, notes = self.source.text
        self.report.notes += notes
        require_text(text, "Save it again.")
        if known in _LINE_FORMATS:
            return _LINE_FORMATS[known](text, most, self.report)
        return graph_links(text, known, self.chosen.get("weight"), most, self.report)  # type: ignore[arg-type]

    def _table_links(self, raw: RawTable, report: FileReport, directed: bool | None) -> Links:
        is_list = any(column is not None and column is not False for column in self.chosen.values())
        matrix = None if is_list else matrices.square_in(raw, self.most_sites, report)
        if matrix is None:
            table = table_of(raw, report)
            matrix = None if is_list else matrices.two_mode_in(table, self.most_sites, report)
        if matrix is not None:
            return matrices.links_of(matrix, report)
        if directed is None:
            edge_list.note_direction(table, report)
        return edge_list.links_in(table, self.chosen, self.most_sites, report)

    def distances(self) -> Distances:
        self._require_table("a matrix of distances")
        most = self.most_distances

        def read(raw: RawTable, report: FileReport) -> Distances:
            if matrix := matrices.square_in(raw, most, report, expected=True):
                return matrices.distances_of(matrix, report)
            table = table_of(raw, report)
            named = [index for index, name in enumerate(table.names) if _DISTANCE.fullmatch(plain(name))]
            if len(table.names) != 3 and not named:
                raise ValueError(
                    f"There are {len(table):,} rows of {len(table.names):,} columns. Distances need a square matrix "
                    "with the same sites down the side and along the top, or the columns from, to and distance."
                )
            links = edge_list.links_in(table, {"weight": named[0] if named else 2}, most, report)
            return matrices.distances_of(matrices.pairs_as_matrix(links), report)

        return self._in_parts(most, read)

    def any_sites(self) -> Located:
        """Whichever kind it holds."""
        holds = self.holds()
        if holds in ("network", "distances"):
            return as_rows(self.network(None) if holds == "network" else self.distances())
        return self.sites()[0]


def as_rows(sites: Sites) -> Located:
    return Located(sites, np.arange(sites.size))
