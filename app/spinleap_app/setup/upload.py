"""A visitor's own sites: from files of data, or from a scenario that the controls cannot describe."""

import base64
import contextlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from spinleap import Lattice, Network, Survey
from spinleap.data import Reading, read_files, require_size
from spinleap.sites import Sites
from spinleap.storage import within
from spinleap_app import limits

_MOST_FILES = 3


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    sites: Sites
    survey: Survey | None = None
    start: Any = None  # a scenario's, if it is an array
    cover: Any = None  # the values of the raster, if the sites are its cells

    @classmethod
    def of(cls, reading: Reading) -> Self:
        if reading.sites is None:
            raise ValueError(reading.problem)
        name, is_grid = ", ".join(sorted(file.name for file in reading.files)), isinstance(reading.sites, Lattice)
        return cls(
            name, reading.sites, reading.survey, cover=reading.raster.values if is_grid and reading.raster else None
        )

    @property
    def is_habitat(self) -> bool:
        """Whether these look like patches, rather than plants or people: they have areas, or often empty again."""
        if isinstance(self.sites, Lattice | Network):
            return False
        if self.survey is None or (self.sites.area != 1).any():
            return True
        before, after = self.survey.presence[:-1], self.survey.presence[1:]
        lost, gained = np.sum((before == 1) & (after == 0)), np.sum((before == 0) & (after == 1))
        return bool(lost > gained / 2)


class Inbox:
    """Files that are dropped together. Each comes in parts, since one large message would close the connection."""

    def __init__(self) -> None:
        self._arriving: dict[str, bytearray] = {}
        self._last: dict[str, bytes] = {}
        self.reading: Reading | None = None
        """What was made of the last files of data, whether or not they gave any sites."""

    def take_part(self, name: str, size: int, offset: int, part: str) -> None:
        others = sum(len(data) for other, data in self._arriving.items() if other != name)
        with within(f"{name}:"):
            require_size(others + max(size, offset + len(part) * 3 // 4 - 2), limits.MAX_UPLOAD_BYTES)
        if len(self._arriving) < _MOST_FILES or name in self._arriving:
            self._arriving.setdefault(name, bytearray())[max(offset, 0) :] = base64.b64decode(part)

    def collect(self, count: int) -> dict[str, bytes]:
        """The files of one drop; or none, if one of them was refused."""
        files, self._arriving = {name: bytes(data) for name, data in self._arriving.items()}, {}
        if count > _MOST_FILES:
            raise ValueError(f"That is {count} files. Drop at most {_MOST_FILES} together, such as sites and a survey.")
        return files if len(files) == count else {}

    def read(self, files: dict[str, bytes]) -> Reading:
        """Sites and their survey are also joined if one is dropped after the other."""
        reading = _read(files)
        if self.reading and (reading.problem or self.reading.problem) and files.keys().isdisjoint(self._last):
            with contextlib.suppress(ValueError):
                if (both := _read(self._last | files)).survey and not both.problem:
                    reading = both
        self.reading, self._last = reading, files
        return reading


def _read(files: dict[str, bytes]) -> Reading:
    return read_files(
        files,
        most_bytes=limits.MAX_UPLOAD_BYTES,
        most_sites=limits.MAX_POINTS,
        most_distances=limits.MAX_DISTANCES,
        most_cells=limits.MAX_SIDE**2,
    )
