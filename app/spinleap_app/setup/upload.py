"""A visitor's file, and what its columns are taken to mean."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from spinleap import Network, Points, Survey
from spinleap.data.edge_list import LINK_ROLES, guess_link_columns, network_in
from spinleap.data.site_table import SITE_ROLES, Columns, guess_columns, is_geographic, sites_in, survey_in
from spinleap.data.table import Table, counted, parse_table
from spinleap.sites import Sites
from spinleap_app import limits
from spinleap_app.setup.control import Control

GROUP = "Your own data"
_READINGS = {
    "sites": "Sites, with coordinates",
    "network": "Links of a network",
    "directed": "Links of a directed network",
}
_NETWORK_ENDINGS = (".edgelist", ".edges", ".el", ".ncol")
_LABELS = {"x": "x or longitude", "y": "y or latitude", "z": "z", "label": "Name"}
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 4, 60


@dataclass(frozen=True, eq=False)
class Given:
    """The sites of a scenario that the controls cannot describe, and its start if that is an array."""

    name: str
    sites: Sites
    start: Any
    survey: None = None

    def controls(self) -> list[tuple[Control, str]]:
        return []

    def preview(self) -> dict[str, Any]:
        return {"summary": f"{self.name}: {counted(self.sites.size, 'site')}", "rows": [], "notes": []}


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    table: Table
    reading: str
    columns: Columns
    notes: list[str] = field(default_factory=list)
    sites: Points | Network | None = None
    survey: Survey | None = None
    problem: str | None = None  # why there are no sites; other columns may mend it

    @classmethod
    def of(cls, name: str, data: bytes) -> Self:
        try:
            table = parse_table(data, limits.MAX_UPLOAD_BYTES)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        placed = table.named_for("x") or table.named_for("longitude")
        linked = table.named_for("source") and table.named_for("target")
        is_network = not placed and (linked or name.lower().endswith(_NETWORK_ENDINGS))
        return cls._read(name, table, "network" if is_network else "sites", {})

    @classmethod
    def _read(cls, name: str, table: Table, reading: str, chosen: Mapping[str, int | None]) -> Self:
        notes = list(table.warnings)
        columns = (guess_columns if reading == "sites" else guess_link_columns)(table, chosen, notes)
        try:
            if reading != "sites":
                network = network_in(table, columns, reading == "directed", notes, limits.MAX_POINTS)
                return cls(name, table, reading, columns, notes, network)
            points, site_of_row = sites_in(table, columns, notes, limits.MAX_POINTS)
        except ValueError as error:
            return cls(name, table, reading, columns, notes, problem=f"{name}: {error}")
        if is_geographic(table, columns):
            notes.append("Latitude and longitude were projected to kilometres.")
        try:
            survey = None if columns["presence"] is None else survey_in(table, columns, points, site_of_row, notes)
        except ValueError as error:
            survey = None
            notes.append(f"The presences were not used: {error}")
        return cls(name, table, reading, columns, notes, points, survey)

    def edited(self, key: str, value: str) -> Self:
        if key == "reading":
            same_roles = (value == "sites") == (self.reading == "sites")
            return self._read(self.name, self.table, value, self.columns if same_roles else {})
        chosen = {**self.columns, key.removeprefix("column-"): int(value) if value else None}
        return self._read(self.name, self.table, self.reading, chosen)

    def controls(self) -> list[tuple[Control, str]]:
        names = {"": "none", **{str(index): name[:40] for index, name in enumerate(self.table.names[:500])}}
        return [
            (Control("reading", "The rows are", "choice", GROUP, _READINGS), self.reading),
            *(
                (Control(f"column-{role}", _LABELS.get(role, role.capitalize()), "choice", GROUP, names),
                 "" if self.columns[role] is None else str(self.columns[role]))
                for role in (SITE_ROLES if self.reading == "sites" else LINK_ROLES)
            ),
        ]  # fmt: skip

    def preview(self) -> dict[str, Any]:
        found = counted(self.sites.size, "site" if self.reading == "sites" else "node") if self.sites else "not loaded"
        rows = [self.table.names, *(row.cells for row in self.table.rows[:_PREVIEW_ROWS])]
        return {
            "summary": f"{self.name}: {found}",
            "rows": [[cell[:24] for cell in cells[:_PREVIEW_COLUMNS]] for cells in rows],
            "notes": self.notes,
        }
