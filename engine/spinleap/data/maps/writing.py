"""Values at sites, as a map that lies where the sites came from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core.georeference import Georeference
from spinleap.data.maps import geotiff, projection, vector_files
from spinleap.data.maps.grid import Grid, grid_of, places_of, resampled
from spinleap.sites import Lattice, Points, Sites

Values = Mapping[str, NDArray[Any]]  # by name, each in the shape of the sites


def as_geotiff(sites: Sites, values: Values) -> bytes:
    """A band for each name, on the grid of the file that the sites were read from."""
    if not isinstance(sites, Lattice):
        raise ValueError("Only a lattice makes a GeoTIFF. For points, end the name in .gpkg.")
    place, grid = sites.georeference or Georeference(), grid_of(sites)
    bands = np.array([sites.shaped(sites.flat(own).astype(np.float32), np.nan) for own in values.values()])
    target = grid
    if place.file_shape and place.file_transform:
        Lattice(place.file_shape)  # refuses a shape past the limit
        target = Grid(place.file_shape, place.file_transform, _system(place.file_crs))
    are_states = all(own.dtype == np.bool_ for own in values.values())
    return geotiff.encode(resampled(bands, grid, target), list(values), target, are_states)


def as_geopackage(sites: Sites, values: Values) -> bytes:
    """A point for each site, in the coordinate system of the file that they were read from."""
    if (xy := places_of(sites)) is None:
        raise ValueError(f"{sites!r} has no places on a plane. Write to_csv(path, by='site'), and join it in a GIS.")
    columns: dict[str, Any] = {}
    if isinstance(sites, Points):
        columns |= ({"label": np.array(sites.labels, object)} if sites.labels else {}) | {"area": sites.area}
    place = getattr(sites, "georeference", None) or Georeference()
    crs, file_crs = _system(place.crs), _system(place.file_crs)
    if crs and file_crs:
        xy, crs = projection.transformed(xy, crs, file_crs), file_crs
    for name, own in values.items():
        columns[name] = sites.flat(own).astype(np.int16 if own.dtype == np.bool_ else np.float64)
    return vector_files.encode(xy, columns, crs)


def _system(text: str) -> Any:
    return projection.system(text) if text else None
