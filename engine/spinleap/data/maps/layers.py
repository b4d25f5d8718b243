"""From a vector layer's points or polygons to places and areas on a flat map."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.core.georeference import Georeference
from spinleap.data.maps import projection, vector_files
from spinleap.data.maps.archives import LayerChoice
from spinleap.data.maps.extra import library
from spinleap.data.sources import MAX_FILE_BYTES
from spinleap.sites import MAX_POINTS

if TYPE_CHECKING:
    import pandas

_KINDS = "points", "lines", "polygons"  # by dimension


class Layer(NamedTuple):
    """Each array, and the table, has a row for each site."""

    xy: Doubles
    area: Doubles | None  # of polygons
    attributes: "pandas.DataFrame"
    georeference: Georeference
    notes: list[str]


def read_layer(
    data: bytes,
    *,
    layer: LayerChoice | None = None,
    crs: str | None = None,
    log: bytes | None = None,
    most_sites: int = MAX_POINTS,
    most_bytes: int = MAX_FILE_BYTES,
) -> Layer:
    """Read GeoJSON, a GeoPackage or a zipped shapefile. A polygon becomes its centroid, and degrees become km.

    `layer` chooses among several, and `crs` takes the place of the file's coordinate system. `log` is the -wal
    file beside a GeoPackage, which holds its latest edits.
    """
    notes: list[str] = []
    shapely = library("shapely")
    shapes, attributes, own = vector_files.features_in(data, log, layer or LayerChoice(), most_sites, most_bytes, notes)
    system = projection.system(crs) if crs else own
    kept, are_polygons = _usable(shapes, notes)
    shapes, corners = shapes[kept], shapely.get_coordinates(shapes[kept])
    if system is None:
        notes += projection.doubt_about_degrees(corners)
        place = Georeference()
    elif plane := projection.flat_map(system, corners, notes):
        shapes = shapely.transform(shapes, lambda xy: projection.transformed(xy, system, plane))
        place = Georeference(projection.text_of(plane), "km", file_crs=projection.text_of(system))
    else:
        place = Georeference(projection.text_of(system), projection.unit_of(system))
    xy = shapely.get_coordinates(shapely.centroid(shapes))
    area = shapely.area(shapes) if are_polygons else None
    return Layer(xy, area, attributes[kept].reset_index(drop=True), place, notes)


def _usable(shapes: Any, notes: list[str]) -> tuple[Any, bool]:
    """Which features make sites, and whether they are polygons. Crossed outlines are mended in place."""
    shapely = library("shapely")

    def tell(which: Any, what: str) -> None:
        if which.any():
            notes.append(
                f"{which.sum():,} of {len(shapes):,} features {what}; the first is number {which.argmax() + 1}."
            )

    dimensions = np.where(np.isfinite(shapely.bounds(shapes)).all(axis=1), shapely.get_dimensions(shapes), -1)
    tell(dimensions < 0, "have no place and were left out")
    kinds = [kind for dimension, kind in enumerate(_KINDS) if (dimensions == dimension).any()]
    if not kinds:
        raise ValueError("It has no feature with a place. Check that the layer was saved with its geometry.")
    if kinds not in (["points"], ["polygons"]):
        raise ValueError(
            f"It holds {' and '.join(kinds)}, and sites are either all points or all polygons. "
            "In a GIS, save one kind alone, or take centroids or buffers."
        )
    if kinds == ["points"]:
        tell(shapely.get_num_coordinates(shapes) > 1, "are groups of points, and each became one site at its centre")
        return dimensions == 0, False
    crossed = (dimensions == 2) & ~shapely.is_valid(shapes)
    shapes[crossed] = shapely.make_valid(shapes[crossed], method="structure", keep_collapsed=False)  # a union of parts
    tell(crossed, "have outlines that cross, touch or overlap, and were mended")
    kept = (dimensions == 2) & (shapely.area(shapes) > 0)
    tell((dimensions == 2) & ~kept, "have no area and were left out")
    if not kept.any():
        raise ValueError("None of its polygons has an area. In a GIS, take their centroids.")
    return kept, True
