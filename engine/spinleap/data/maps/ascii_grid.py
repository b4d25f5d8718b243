"""Esri's ASCII grids. GDAL reads a mistyped value as 0, and rounds to single precision, so it is not used."""

import codecs
import contextlib
import math
import re
import warnings

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.data.maps.grid import Grid

_HEADING = re.compile(rb"\s*(ncols|nrows|[xy]llcorner|[xy]llcent(?:er|re)|cellsize|dx|dy|nodata\w*)[ \t]+(\S+)", re.I)
_NO_VALUE = re.compile(rb"(?<!\S)(NA|null|\*)(?!\S)")  # as R and GRASS write it
_USUAL_NO_DATA = -9999.0  # the format's own default


class AsciiGrid:
    """The header is read at once, and the values when they are asked for."""

    band_count = 1

    def __init__(self, data: bytes) -> None:
        self._data, self._header = data, dict[str, float]()
        self._start = len(codecs.BOM_UTF8) * data.startswith(codecs.BOM_UTF8)
        while heading := _HEADING.match(data, self._start):
            key, text = heading[1].decode().lower().replace("centre", "center"), heading[2].decode("latin-1")
            try:
                number = float(_NO_VALUE.sub(b"nan", heading[2]).replace(b",", b"."))
            except ValueError:
                raise ValueError(f"The header's {key} must be a number, got {text[:30]!r}.") from None
            self._header["nodata" if key.startswith("nodata") else key], self._start = number, heading.end()
        rows, columns = (int(self._positive(key)) for key in ("nrows", "ncols"))
        width, height = (self._positive(key if key in self._header else "cellsize") for key in ("dx", "dy"))
        west, south = self._corner("x", width), self._corner("y", height)
        self.grid = Grid((rows, columns), (width, 0, west, 0, -height, south + rows * height))

    def _positive(self, key: str) -> float:
        if not 0 < self._header.get(key, 0) < math.inf:
            raise ValueError(f"The header needs a line with {key} and a positive number.")
        return self._header[key]

    def _corner(self, axis: str, side: float) -> float:
        corner = self._header.get(f"{axis}llcorner", self._header.get(f"{axis}llcenter", math.nan) - side / 2)
        if not math.isfinite(corner):
            raise ValueError(f"The header needs a line with {axis}llcorner and a number.")
        return corner

    def read(self, rows: range, columns: range) -> Doubles:
        body = self._data[self._start :].rstrip(b"\x1a\r\n\t ")
        if b"," in body:
            body = self._without_commas(body)
        if any(mark in body for mark in (b"N", b"u", b"*")):
            body = _NO_VALUE.sub(b"nan", body)
        if (values := _numbers(body)) is None:
            raise self._mistyped(body)
        height, width = self.grid.shape
        if values.size != height * width:
            raise ValueError(
                f"Its header promises {height:,} rows of {width:,} values, which makes {height * width:,}, and it "
                f"has {values.size:,}. Check nrows and ncols, and that the file is whole."
            )
        no_data = self._header.get("nodata", _USUAL_NO_DATA)
        # A value such as -3.4e38 is often written with fewer digits in the header than in the cells.
        values[abs(values - no_data) <= 1e-5 * abs(no_data) if abs(no_data) > 1e30 else values == no_data] = np.nan
        return values.reshape(height, width)[rows.start :: rows.step, columns.start :: columns.step]

    @staticmethod
    def _without_commas(body: bytes) -> bytes:
        """They are decimal marks where blanks part the values. The count of values will bear that out, or not."""
        parts_values = re.search(rb",\s|,\S*,|\..*,", body[:100_000]) or not re.search(rb"\S[ \t]+\S", body[:100_000])
        return body.replace(b",", b" " if parts_values else b".")

    def _mistyped(self, body: bytes) -> ValueError:
        lines = enumerate(body.split(b"\n"), self._data.count(b"\n", 0, self._start) + 1)
        number, line = next((number, line) for number, line in lines if _numbers(line) is None)
        word = next((word for word in line.split() if _numbers(word) is None), line)
        return ValueError(
            f"Line {number:,} has {word[:30].decode('latin-1')!r}, which is no number. "
            "Mend it, or put the header's NODATA_value there."
        )


def _numbers(text: bytes) -> Doubles | None:
    with contextlib.suppress(ValueError, DeprecationWarning), warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)  # before 2.3, NumPy only warns at what is no number
        return np.fromstring(text, sep=" ") if text.strip() else np.empty(0)
    return None
