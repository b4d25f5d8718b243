"""A visitor's own sites: from files of data, or from a scenario that the controls cannot describe."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from spinleap import SIS, Hanski, Lattice, Network, Survey
from spinleap.data import Reading, counted, read_files
from spinleap.sites import Sites
from spinleap.storage import kind_of
from spinleap_app import limits

HABITAT_MODEL, OUTBREAK_MODEL = kind_of(Hanski), kind_of(SIS)


@dataclass(frozen=True, eq=False)
class Files:
    """Files that belong together, with what the visitor chose about them, and what was made of them."""

    contents: Mapping[str, bytes]
    reading: Reading
    chosen: tuple[tuple[str, str], ...] = ()

    @classmethod
    def read(cls, contents: Mapping[str, bytes]) -> Self:
        reading = read_files(
            contents,
            most_bytes=limits.MAX_UPLOAD_BYTES,
            most_sites=limits.MAX_POINTS,
            most_distances=limits.MAX_DISTANCES,
            most_cells=limits.MAX_SIDE**2,
        )
        return cls(contents, reading)

    @property
    def name(self) -> str:
        return ", ".join(sorted(file.name for file in self.reading.files))

    def edited(self, key: str, value: str) -> Self:
        """Read again, with one of the reader's choices changed."""
        earlier = tuple(choice for choice in self.chosen if choice[0] != key)
        return replace(self, reading=self.reading.edited(key, value), chosen=(*earlier, (key, value)))

    def completed_by(self, other: "Files") -> Self | None:
        """Both together, if one of them is of no use alone, and together they give a survey that neither does."""
        own_dates = [files.reading.survey.dates if files.reading.survey else () for files in (self, other)]
        is_whole = len(own_dates[0]) > 1 or not (self.reading.problem or other.reading.problem)
        if is_whole or not self.contents.keys().isdisjoint(other.contents):
            return None
        try:
            both = self.read({**self.contents, **other.contents})
        except ValueError:
            return None
        for key, value in self.chosen:
            with contextlib.suppress(ValueError):  # a choice that the file no longer offers
                both = both.edited(key, value)
        return both if both.reading.survey and both.reading.survey.dates not in own_dates else None


@dataclass(frozen=True, eq=False)
class DataSet:
    name: str
    sites: Sites
    survey: Survey | None = None
    start: Any = None  # a scenario's, if it is an array
    files: Files | None = None  # a scenario has none
    key: str = "file"  # its value in the list of Sites, which stays the same when it is read again

    @classmethod
    def of(cls, files: Files) -> Self:
        if files.reading.sites is None:
            raise ValueError(files.reading.problem)
        return cls(files.name, files.reading.sites, files.reading.survey, files=files)

    @property
    def summary(self) -> str:
        return self.files.reading.summary if self.files else f"{self.name}: {counted(self.sites.size, 'site')}"

    @property
    def cover(self) -> Any:
        """The values of the raster, if the sites are its cells."""
        raster = self.files and self.files.reading.raster
        return raster.values if raster and isinstance(self.sites, Lattice) else None

    @property
    def suited_model(self) -> str | None:
        """Patches have areas, or often empty again. Any other survey is of an outbreak."""
        if isinstance(self.sites, Lattice | Network):
            return OUTBREAK_MODEL if self.survey else None
        if self.survey is None or (self.sites.area != 1).any():
            return HABITAT_MODEL
        before, after = self.survey.presence[:-1], self.survey.presence[1:]
        lost, gained = np.sum((before == 1) & (after == 0)), np.sum((before == 0) & (after == 1))
        return HABITAT_MODEL if lost > gained / 2 else OUTBREAK_MODEL

    def has_the_data_of(self, other: "DataSet") -> bool:
        if self.files or other.files:
            return bool(self.files and other.files and self.files.contents == other.files.contents)
        ours, theirs = [own.survey.presence if own.survey else () for own in (self, other)]
        alike = (self.name, self.sites) == (other.name, other.sites) and np.array_equal(self.start, other.start)
        return alike and np.array_equal(ours, theirs, equal_nan=True)
