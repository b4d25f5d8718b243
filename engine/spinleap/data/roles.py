"""Which column plays which role. What the user chose comes first, then headings, and last a guess, with a note."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from spinleap.core import checks
from spinleap.data.header import ROW_NAMES
from spinleap.data.report import FileReport
from spinleap.data.table import Table
from spinleap.sites.headings import plain

ColumnChoice = str | int | Literal[False] | None
Chosen = Mapping[str, ColumnChoice | Sequence[str | int]]

# Headings that serve only if there is no better one.
_WEAK = re.compile(
    r"[ait]|size|stat(e|us)|observed|time|day|month|week|survey|visit|census|season|count|value"
    r"|plot|pond|farm|station|location|point|island|host|habitat|shape"
)
_MAY_BE_SEVERAL = ("presence", "date")


@dataclass
class Roles:
    """The columns of a table, as they are given out."""

    table: Table
    report: FileReport
    given: dict[str, list[int]] = field(default_factory=dict)
    """An empty list for a role that is to have no column."""
    chosen: set[str] = field(default_factory=set)
    """The roles whose columns the user chose."""

    @classmethod
    def of(cls, table: Table, chosen: Chosen, report: FileReport) -> "Roles":
        roles = cls(table, report, report.columns)
        for role, wanted in chosen.items():
            if isinstance(wanted, list | tuple | range) and role not in _MAY_BE_SEVERAL:
                raise TypeError(f"{role} must be one column's name or position, got {checks.shown(wanted)}.")
            if wanted is not None:
                several = wanted if isinstance(wanted, list | tuple | range) else [wanted] * (wanted is not False)
                roles.given[role] = [table.find(role, one) for one in several]
        roles.chosen = set(roles.given)
        return roles

    def __getitem__(self, role: str) -> int | None:
        return next(iter(self.given.get(role, [])), None)

    def is_open(self, role: str) -> bool:
        return role not in self.given

    def give(self, role: str, *columns: int) -> None:
        self.given[role] = list(columns)

    def unused(self) -> list[int]:
        taken = {index for columns in self.given.values() for index in columns}
        return [index for index in range(len(self.table.names)) if index not in taken]

    def unused_with_values(self) -> list[int]:
        """Without empty columns, and R's row names."""
        return [index for index in self.unused() if self.table.names[index] != ROW_NAMES and self.table.sample(index)]

    def free(self, heading: str) -> list[int]:
        """The unused columns that are named for something, with the best first."""
        unused = set(self.unused())
        return sorted((index for index in self.table.named_for(heading) if index in unused), key=self._rank)

    def _rank(self, index: int) -> int:
        name = plain(self.table.names[index])
        return -1 if name in ("label", "area") else 2 if name == ROW_NAMES else int(_WEAK.fullmatch(name) is not None)

    def by_heading(self, role: str, heading: str = "") -> None:
        if not self.is_open(role):
            return
        found = self.free(heading or role)
        if found := [index for index in found if self.table.sample(index)] or found * (role != "label"):
            self.give(role, found[0])
            if rivals := [index for index in found[1:] if self.table.names[index] != ROW_NAMES]:
                self.report.note(
                    f"Several columns could be the {role}; {self.table.shown(found[0])} was used, "
                    f"and not {self.table.shown(*rivals)}."
                )
