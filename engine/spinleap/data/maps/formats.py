"""Telling maps by their content, and taking them out of archives.

GDAL follows a file's references to other files and hosts, in formats such as VRT, whatever the file is called.
So it is given only what has been recognised here, alone and under a name of our own.
"""

import importlib
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any, Literal

RASTERS, LAYERS = ("GeoTIFF", "ASCII grid"), ("GeoJSON", "GeoPackage", "shapefile")
_BEGINNINGS = {
    "GeoTIFF": rb"II[*+]\0|MM\0[*+]",
    "ASCII grid": rb"(?i)(\xef\xbb\xbf)?\s*(ncols[ \t]+\d+\s+nrows|nrows[ \t]+\d+\s+ncols)\s",
    "GeoJSON": rb'(?s)(\xef\xbb\xbf)?\s*\{.*?"(type"\s*:\s*"Feature(Collection)?"|(features|coordinates)"\s*:\s*\[)',
    "GeoPackage": rb"(?s)SQLite format 3\0.{52}GP",
    "shapefile": rb"\0\0\x27\x0a",
    "zip": rb"PK\x03\x04",
    "VRT": rb"(?s)\s*(<\?xml.*?)?<(VRTDataset|OGRVRTDataSource)",
    "NetCDF or HDF": rb"CDF[\x01\x02\x05]|\x89HDF",
    "Erdas Imagine": rb"EHFA_HEADER_TAG",
    "PNG or JPEG": rb"\x89PNG|\xff\xd8\xff",
    "GRASS ASCII": rb"\s*(proj|north):",
}
_RASTER_SUFFIXES = ".tif", ".tiff", ".asc"


def format_of(data: bytes) -> str | None:
    """The name of the format that it begins as, which may be one that is not read."""
    return next((name for name, pattern in _BEGINNINGS.items() if re.match(pattern, data[:8192])), None)


def map_format(data: bytes) -> Literal["raster", "layer"] | None:
    """Whether these bytes are for `parse_map`, for `read_layer`, or no map. A zip is known by what it holds."""
    if (name := format_of(data)) != "zip":
        return "raster" if name in RASTERS else "layer" if name in LAYERS else None
    try:
        suffixes = {path.suffix.lower() for path in _members(zipfile.ZipFile(io.BytesIO(data)))}
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return None
    return "layer" if ".shp" in suffixes else "raster" if suffixes.intersection(_RASTER_SUFFIXES) else None


def _members(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Without the hidden twins that a Mac adds."""
    paths = {PurePosixPath(info.filename.replace("\\", "/")): info for info in archive.infolist()}
    return {path: info for path, info in paths.items() if not path.name.startswith("._")}


def unzip_raster(data: bytes, companions: Collection[str], most_bytes: int) -> tuple[bytes, dict[str, bytes]]:
    return unzip(data, _RASTER_SUFFIXES, companions, None, most_bytes)


def unzip(
    data: bytes, suffixes: Collection[str], companions: Collection[str], layer: str | None, most_bytes: int
) -> tuple[bytes, dict[str, bytes]]:
    """The file with one of some suffixes, and by suffix those of its companions that lie beside it."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = _members(archive)
            found = {str(path.with_suffix("")): path for path in members if path.suffix.lower() in suffixes}
            if len({path.stem for path in found.values()}) == len(found):
                found = {path.stem: path for path in found.values()}
            if len(found) != 1 and layer is None and ".shp" not in suffixes:
                raise ValueError(f"The archive holds {len(found)} rasters. Unpack it, and give the one that you want.")
            main = found[chosen_layer(found, layer)]
            stem = str(main.with_suffix("")).lower()
            beside = {path.suffix.lower(): own for path, own in members.items() if str(path).lower()[:-4] == stem}
            wanted = {suffix: own for suffix, own in beside.items() if suffix in companions} | {"": members[main]}
            if (size := sum(own.file_size for own in wanted.values())) > most_bytes:
                raise ValueError(
                    f"Unpacked, it is {size / 1e6:,.0f} MB, and the limit is {most_bytes / 1e6:,.0f} MB. "
                    "Crop or simplify it in a GIS."
                )
            parts = {suffix: archive.open(own).read(own.file_size) for suffix, own in wanted.items()}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError(f"The archive cannot be unpacked ({error}). Zip it again, with no password.") from None
    return parts.pop(""), parts


def chosen_layer(names: Collection[str], layer: str | None) -> str:
    if layer is None and len(names) == 1:
        return next(iter(names))
    if layer is None or layer not in names:
        listing = ", ".join(map(repr, list(names)[:20]))
        raise ValueError(f"Its layers are {listing}. Choose one with layer=, or save it alone in a file.")
    return layer


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Begin the message of a refusal with the file's name, if there is one."""
    try:
        yield
    except ValueError as error:
        error.args = (f"{name}: {error}" if name else str(error),)
        raise


def library(name: str) -> Any:
    """A module of the `maps` extra."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise MissingExtraError(
            f"This map needs {name.partition('.')[0]} ({error}). "
            "Install the maps extra: in spinleap's folder, run pip install '.[maps]'"
        ) from None


class MissingExtraError(ImportError, ValueError):
    """Also a ValueError, so that the page and the commands show it as they do any refusal."""
