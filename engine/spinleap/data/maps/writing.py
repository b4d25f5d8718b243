"""Values at sites, as a map that lies where the sites came from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from spinleap.core.georeference import Georeference
from spinleap.data.maps import geotiff, projection, vector_files
from spinleap.data.maps.grid import grids_of, place_of, places_of, stand_ins
from spinleap.sites import Lattice, Points, Sites

Values = Mapping[str, NDArray[Any]]  # by name, each in the shape of the sites


def as_geotiff(sites: Sites, values: Values) -> bytes:
    """A band for each name, on the grid of the file that the sites were read from."""
    if not isinstance(sites, Lattice):
        raise ValueError("Only a lattice makes a GeoTIFF. For points, end the name in .gpkg.")
    place = place_of(sites)
    file, grid = grids_of(place, sites.shape)
    site_of_cell = np.append(sites.shaped(np.arange(sites.size), -1), -1)[stand_ins(file, grid)]
    if gaps := list(place.file_gaps):  # habitat that fell between the sites takes the value of the nearest
        xy = projection.moved(file.places(*np.add(np.divmod(gaps, file.shape[1]), 0.5)), place.file_crs, place.crs)
        site_of_cell[gaps] = KDTree(places_of(sites)).query(xy)[1]
    bands = np.array([np.append(sites.flat(own), np.nan).astype(np.float32)[site_of_cell] for own in values.values()])
    are_states = all(own.dtype == np.bool_ for own in values.values())
    return geotiff.encode(bands.reshape(-1, *file.shape), list(values), file, are_states)


def as_geopackage(sites: Sites, values: Values) -> bytes:
    """A point for each site, in the coordinate system of the file that they were read from."""
    if (xy := places_of(sites)) is None:
        raise ValueError(f"{sites!r} has no places on a plane. Write to_csv(path, by='site'), and join it in a GIS.")
    columns: dict[str, Any] = {}
    if isinstance(sites, Points):
        columns |= ({"label": np.array(sites.labels, object)} if sites.labels else {}) | {"area": sites.area}
    place = getattr(sites, "georeference", None) or Georeference()
    for name, own in values.items():
        columns[name] = sites.flat(own).astype(np.int16 if own.dtype == np.bool_ else np.float64)
    crs = place.file_crs or place.crs
    return vector_files.encode(projection.moved(xy, place.crs, crs), columns, projection.system(crs) if crs else None)
