"""Telling maps by their content.

GDAL follows a file's references to other files and hosts, in formats such as VRT, whatever the file is called.
So it is given only what has been recognised here, alone and under a name of our own.
"""

import io
import re
import zipfile
from pathlib import PurePosixPath
from typing import Literal

RASTER_SUFFIXES = ".tif", ".tiff", ".asc"
COMPANION_SUFFIXES = ".prj", ".tfw", ".aux.xml", ".msk", "-wal"  # of the files that belong beside a map
_RASTERS, _LAYERS = ("GeoTIFF", "ASCII grid"), ("GeoJSON", "GeoPackage", "shapefile")
_GEOMETRY = rb"Feature(Collection)?|GeometryCollection|(Multi)?(Point|LineString|Polygon)"
_JSON = rb"(?s)(\xef\xbb\xbf)?\s*((//|```)[^\n]*\n\s*)*+\{"  # a comment is then refused by its line
_BEGINNINGS = {
    "GeoTIFF": rb"II[*+]\0|MM\0[*+]",
    "ASCII grid": rb"(?i)(\xef\xbb\xbf)?\s*(ncols[ \t]+\d+\s+nrows|nrows[ \t]+\d+\s+ncols)\s",
    "GeoJSON": _JSON + rb'.*?"(type"\s*:\s*"(' + _GEOMETRY + rb')"|features"\s*:\s*\[\s*\{)',
    "GeoPackage": rb"(?s)SQLite format 3\0.{52}GP",
    "shapefile": rb"\0\0\x27\x0a",
    "zip": rb"PK\x03\x04",
}


def companion_names(name: str) -> dict[str, str]:
    """What the files beside a map may be called, and the suffix of each."""
    whole = name.removesuffix(".gz")
    stems = {own: PurePosixPath(whole).stem if own in (".prj", ".tfw") else whole for own in COMPANION_SUFFIXES}
    return {stem + spelt: own for own, stem in stems.items() for spelt in (own, own.upper())}


def map_format(data: bytes) -> str | None:
    """The name of the format that it begins as."""
    return next((name for name, pattern in _BEGINNINGS.items() if re.match(pattern, data[:8192])), None)


def map_kind(data: bytes) -> Literal["raster", "layer"] | None:
    """None if it is no map. A zip is known by what it holds."""
    if (name := map_format(data)) != "zip":
        return "raster" if name in _RASTERS else "layer" if name in _LAYERS else None
    try:
        members = members_of(zipfile.ZipFile(io.BytesIO(data)))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return None
    is_workbook = PurePosixPath("[Content_Types].xml") in members  # which may have a picture in it
    suffixes = set() if is_workbook else {path.suffix.lower() for path in members}
    return "layer" if ".shp" in suffixes else "raster" if suffixes.intersection(RASTER_SUFFIXES) else None


def members_of(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Without the hidden twins that a Mac adds."""
    paths = {PurePosixPath(info.filename.replace("\\", "/")): info for info in archive.infolist()}
    return {path: info for path, info in paths.items() if not path.name.startswith("._")}
