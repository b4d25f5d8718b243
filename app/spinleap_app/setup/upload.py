"""A visitor's file, and what its columns are taken to mean."""

from dataclasses import dataclass, replace
from typing import Any, Self

from spinleap import Survey
from spinleap.data import Reading, counted, read_files
from spinleap.sites import Sites
from spinleap_app import limits
from spinleap_app.setup.control import Control

GROUP = "Your own data"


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
    reading: Reading

    @classmethod
    def of(cls, name: str, data: bytes) -> Self:
        return cls(name, read_files({name: data}, most_bytes=limits.MAX_UPLOAD_BYTES, most_sites=limits.MAX_POINTS))

    @property
    def sites(self) -> Sites | None:
        return self.reading.sites

    @property
    def survey(self) -> Survey | None:
        return self.reading.survey

    @property
    def problem(self) -> str | None:
        """Why there are no sites; other columns may mend it."""
        return self.reading.problem

    def edited(self, key: str, value: str) -> Self:
        return replace(self, reading=self.reading.edited(key, value))

    def controls(self) -> list[tuple[Control, str]]:
        return [(Control(own.key, own.label, "choice", GROUP, own.options), own.value) for own in self.reading.choices]

    def preview(self) -> dict[str, Any]:
        return {"summary": self.reading.summary, "rows": self.reading.files[0].rows, "notes": self.reading.notes}
