"""GeoJSON, GeoPackage and shapefiles, as shapes with their attributes."""

import contextlib
import io
import json
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.data.map_formats import map_format, map_kind
from spinleap.data.maps import projection
from spinleap.data.maps.archives import LayerChoice, unzip
from spinleap.data.maps.extra import library
from spinleap.data.report import require_few

_BEYOND_XY = re.compile(r"(\[[-+.\de]+, [-+.\de]+), [^][]*\]")  # a position's height, and whatever follows it


class Features(NamedTuple):
    shapes: Any  # an array of shapely's geometries, or None
    attributes: Any
    crs: Any


def features_in(
    data: bytes, log: bytes | None, layer: LayerChoice, most: int, most_bytes: int, notes: list[str]
) -> Features:
    match map_format(data):
        case "GeoJSON":
            return _geojson(data, most)
        case "GeoPackage":
            if log is None and data[18:19] == b"\2":  # SQLite's mark of a database that keeps a log
                notes.append(
                    "Its latest edits may be in a -wal file, which was not given. If a GIS has it open, close it."
                )
            return _geopackage(data, log, layer, most)
        case "zip" if map_kind(data) == "layer":
            return _shapefile(data, layer, most, most_bytes, notes)
        case "shapefile":
            raise ValueError("This is one part of a shapefile. Zip it together with its .shx, .dbf and .prj files.")
    raise ValueError("This is no GeoJSON, GeoPackage or zipped shapefile. Export the layer as one of those.")


def _geojson(data: bytes, most: int) -> Features:
    """Without GDAL, which would fetch a coordinate system that is given as a link."""
    import pandas

    shapely = library("shapely")
    require_few(data.count(b'"Feature"'), most, "features")
    try:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
        root = json.loads(text)
        features = root.get("features", [root if "geometry" in root else {"geometry": root}])
        require_few(len(features), most, "features")
        texts = [
            _BEYOND_XY.sub(r"\1]", json.dumps(own["geometry"])) if own.get("geometry") else None for own in features
        ]
        rows = [({"id": own["id"]} if "id" in own else {}) | (own.get("properties") or {}) for own in features]
        named = root["crs"]["properties"] if root.get("crs") else {"name": projection.DEGREES}
        name = named.get("name") or named.get("code")
    except json.JSONDecodeError as error:
        raise ValueError(f"Line {error.lineno:,} is not JSON ({error.msg}). Check that the file is whole.") from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError("It is JSON, but not laid out as GeoJSON. Export the layer again from a GIS.") from None
    if name is None:
        raise ValueError("Its coordinate system is a link, and links are not followed. Export it again from a GIS.")
    shapes = shapely.from_geojson(np.array(texts, object), on_invalid="ignore")
    if broken := [k for k, own in enumerate(shapes) if own is None and texts[k]]:
        raise ValueError(
            f"The geometry of feature {broken[0] + 1:,} is not valid, as when a coordinate is no number or a polygon "
            "does not end where it began. Mend it, or export the layer again from a GIS."
        )
    return Features(shapes, pandas.DataFrame(rows, range(len(rows))), projection.system(name))


def _geopackage(data: bytes, log: bytes | None, layer: LayerChoice, most: int) -> Features:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "layer.gpkg")).write_bytes(data)
        Path(f"{path}-wal").write_bytes(log or b"")  # SQLite moves what was committed there into this copy
        try:
            with contextlib.closing(sqlite3.connect(path)) as database:
                name = layer.among(_stored_layers(database))
                quoted = name.replace('"', '""')
                require_few(database.execute(f'SELECT count(*) FROM "{quoted}"').fetchone()[0], most, "features")
        except sqlite3.Error as error:
            raise ValueError(f"The GeoPackage is damaged or cut short ({error}). Copy or export it again.") from None
        return _read_with_gdal(path, name)


def _stored_layers(database: sqlite3.Connection) -> list[str]:
    """A virtual table can read other files, and a view can run for ever. Only a spatial index may be either."""
    computed = (
        "SELECT lower(name), type FROM sqlite_master WHERE type IN ('table', 'view') AND NOT coalesce(rootpage, 0)"
    )
    views = set()
    for name, kind in database.execute(computed).fetchall():
        if name.startswith("gpkg_") or not (kind == "view" or name.startswith("rtree_")):
            raise ValueError(f"Its table {name[:60]!r} draws on other data. Export the layer alone to a new file.")
        views.add(name)
    listed = database.execute("SELECT table_name FROM gpkg_contents WHERE data_type = 'features'").fetchall()
    if layers := [str(name) for (name,) in listed if str(name).lower() not in views]:
        return layers
    raise ValueError("It stores no layer of points or polygons. If it holds a raster, export that as GeoTIFF.")


def _shapefile(data: bytes, layer: LayerChoice, most: int, most_bytes: int, notes: list[str]) -> Features:
    shapes, parts = unzip(data, [".shp"], [".shx", ".dbf", ".cpg", ".prj"], layer, most_bytes)
    if map_format(shapes) != "shapefile":
        raise ValueError("Its .shp file is not a shapefile. Export the layer again from a GIS.")
    if len(shapes) < 2 * int.from_bytes(shapes[24:28]):
        raise ValueError("Its .shp file is cut short. Copy or export it again.")
    parts[".shx"] = parts.get(".shx") or _index_of(shapes, most)
    require_few((len(parts[".shx"]) - 100) // 8, most, "features")  # a header, and an entry for each
    crs = projection.system_in(parts.pop(".prj", None), notes)
    with tempfile.TemporaryDirectory() as folder:
        for suffix, contents in (parts | {".shp": shapes}).items():
            Path(folder, f"layer{suffix}").write_bytes(contents)
        return _read_with_gdal(Path(folder, "layer.shp"), None)._replace(crs=crs)


def _index_of(shapes: bytes, most: int) -> bytes:
    """The .shx file, which is often left behind. Its offsets and lengths count pairs of bytes."""
    entries, offset = list[bytes](), 100
    while offset + 8 <= len(shapes) and len(entries) <= most:
        length = shapes[offset + 4 : offset + 8]
        entries.append((offset // 2).to_bytes(4) + length)
        offset += 8 + 2 * int.from_bytes(length)
    return shapes[:24] + (50 + 4 * len(entries)).to_bytes(4) + shapes[28:100] + b"".join(entries)


def _read_with_gdal(path: Path, layer: str | None) -> Features:
    import pandas

    raw, errors, shapely = library("pyogrio.raw"), library("pyogrio.errors"), library("shapely")
    try:
        with warnings.catch_warnings(action="ignore"):  # of heights and measures, which are not used
            about, ids, stored, columns = raw.read(
                path, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True
            )
            key = library("pyogrio").read_info(path, layer=layer)["fid_column"]  # which GDAL lists as no attribute
        shapes = shapely.from_wkb(stored)
    except (errors.DataSourceError, errors.DataLayerError, shapely.errors.ShapelyError, UnicodeError) as error:
        cause = str(error).replace(str(path), "it")[:200].rstrip(".")
        raise ValueError(f"The layer cannot be read ({cause}). Export it again from a GIS.") from None
    attributes = pandas.DataFrame(dict(zip(about["fields"], columns, strict=True)), range(len(shapes)))
    if key:
        attributes[key] = ids
    is_known = about["crs"] and "Undefined" not in about["crs"][:40]  # a GeoPackage's name for none
    return Features(shapes, attributes, projection.system(about["crs"]) if is_known else None)


def encode(xy: Doubles, columns: Mapping[str, Any], crs: Any) -> bytes:
    """A GeoPackage of points."""
    shapely, file = library("shapely"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        library("pyogrio.raw").write(
            file,
            shapely.to_wkb(shapely.points(xy)),
            list(columns.values()),
            list(columns),
            layer="sites",
            driver="GPKG",
            geometry_type="Point",
            crs=crs and crs.to_wkt(),
        )
    return file.getvalue()
