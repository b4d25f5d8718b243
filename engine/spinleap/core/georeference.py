"""Where sites lie on the earth."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from spinleap.core import checks

_LONGEST_TEXT = 20_000


@dataclass(frozen=True)
class Georeference:
    """What a map's reader knows of its sites' place, and `to_map` needs. No simulation depends on it.

    Attributes:
        crs: The coordinate system of the sites, as WKT, a PROJ string or a code such as "EPSG:27700"; "" if unknown.
        unit: Of distances, such as "m" or "km"; "" if unknown. Areas are in its square.
        transform: For a lattice, (a, b, c, d, e, f): the corner of a cell lies at x = a·column + b·row + c and
            y = d·column + e·row + f.
        file_crs, file_transform, file_shape: Those of the file, if it had to be projected or put on another grid.
        file_gaps: The flat indices of the file's cells of habitat that then held the centre of no new cell.

    Example:
        >>> Georeference("EPSG:27700", "m", (10, 0, 400_000, 0, -10, 300_000)).unit
        'm'
    """

    crs: str = ""
    unit: str = ""
    transform: tuple[float, ...] = ()
    file_crs: str = ""
    file_transform: tuple[float, ...] = ()
    file_shape: tuple[int, ...] = ()
    file_gaps: tuple[int, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        for name in "crs", "unit", "file_crs":
            if not isinstance(text := getattr(self, name), str) or len(text) > _LONGEST_TEXT:
                raise ValueError(f"{name} must be a short text, got {checks.shown(text)}.")
        for name, count in ("transform", 6), ("file_transform", 6), ("file_shape", 2):
            values = checks.numbers_array(name, getattr(self, name))
            if values.shape not in ((0,), (count,)):
                raise ValueError(f"{name} must be {count} numbers, got {checks.shown(getattr(self, name))}.")
            vars(self)[name] = tuple(map(int if name == "file_shape" else float, values))
        gaps = checks.numbers_array("file_gaps", self.file_gaps).ravel()
        checks.require_all("file_gaps", gaps, (gaps >= 0) & (gaps < np.prod(self.file_shape)), "cells of file_shape")
        vars(self)["file_gaps"] = tuple(gaps.astype(np.int64).tolist())

    def to_table(self) -> dict[str, Any]:
        """As a scenario holds it."""
        table = {name: list(own) if isinstance(own, tuple) else own for name, own in vars(self).items() if own}
        return table | ({"file_gaps": np.array(self.file_gaps)} if self.file_gaps else {})  # a long array is packed

    @classmethod
    def of(cls, given: object) -> Self | None:
        """From one of its own kind, the table of `to_table`, or None."""
        if given is None or isinstance(given, cls):
            return given
        if not isinstance(given, Mapping):
            raise TypeError(f"georeference must be that of other sites, or a dict, got {checks.shown(given)}.")
        known = [own.name for own in fields(cls)]
        return cls(**{checks.choice("each key of georeference", key, known): own for key, own in given.items()})

    def __repr__(self) -> str:
        return f"Georeference({checks.shown(self.file_crs or self.crs)}, unit={self.unit!r})"
