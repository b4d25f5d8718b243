"""Small maps, written by the libraries that a GIS uses."""

import io
import warnings
import zipfile

import numpy as np
import pyogrio.raw
import rasterio
import shapely
from rasterio import Affine

COVER = np.array([[1, 1, 0, 2], [0, 9, 0, 2], [1, 0, 0, 2]], np.uint8)  # 9 is no data
HABITAT = np.isin(COVER, [1, 2])
BRITISH = Affine(25, 0, 400_000, 0, -25, 300_000)


def geotiff(path, values=COVER, transform=BRITISH, crs="EPSG:27700", nodata=9, tags=None):
    bands = np.reshape(values, (-1, *np.shape(values)[-2:]))
    sizes = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    place = {"transform": transform, "crs": crs, "nodata": nodata}
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(path, "w", "GTiff", dtype=bands.dtype, **sizes, **place) as file,
    ):
        file.write(bands)
        file.update_tags(**tags or {})
    return path


def layer(path, shapes, crs="EPSG:27700", name=None, **columns):
    values = [np.array(own, object if isinstance(own[0], str) else None) for own in columns.values()]
    kind = "Unknown" if path.suffix != ".shp" else shapes[0].geom_type
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(path, shapely.to_wkb(shapes), values, list(columns), layer=name, geometry_type=kind, crs=crs)
    if path.suffix != ".shp":
        return path
    parts = {f"folder/{own.name}": own.read_bytes() for own in path.parent.glob(f"{path.stem}.*")}
    path.with_suffix(".zip").write_bytes(zipped(parts | {f"__MACOSX/folder/._{path.name}": b"\0"}))
    return path.with_suffix(".zip")


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    return buffer.getvalue()
