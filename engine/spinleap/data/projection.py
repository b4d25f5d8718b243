"""From degrees to kilometres, for tables. It needs no library of the `maps` extra."""

import re

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.core.georeference import Georeference

EARTH_RADIUS = 6371.0088  # kilometres


def about_centre(longitude: Doubles, latitude: Doubles, centre: Doubles | None = None) -> tuple[float, float, Doubles]:
    """The longitude and latitude of the places' middle, even across the date line; and rows of how far each place
    lies east, north and up from the earth's centre, as seen from there, in radii."""
    turn, tilt = np.radians(longitude), np.radians(latitude)
    unit = np.array([np.cos(tilt) * np.cos(turn), np.cos(tilt) * np.sin(turn), np.sin(tilt)])
    mean = unit.mean(axis=1)
    a, b = (
        np.arctan2([mean[1], mean[2]], [mean[0], np.hypot(mean[0], mean[1])]) if centre is None else np.radians(centre)
    )
    frame = [
        [-np.sin(a), np.cos(a), 0],
        [-np.sin(b) * np.cos(a), -np.sin(b) * np.sin(a), np.cos(b)],
        [np.cos(b) * np.cos(a), np.cos(b) * np.sin(a), np.sin(b)],
    ]
    return float(np.degrees(a)), float(np.degrees(b)), np.array(frame) @ unit


def project(longitude: Doubles, latitude: Doubles, centre: Doubles | None = None) -> tuple[Doubles, Georeference]:
    """Kilometres east and north, by the azimuthal equidistant projection about the sites' centre."""
    lon_0, lat_0, (east, north, up) = about_centre(longitude, latitude, centre)
    places = EARTH_RADIUS * np.array([east, north]) / np.sinc(np.arctan2(np.hypot(east, north), up) / np.pi)
    crs = f"+proj=aeqd +lat_0={lat_0:.12f} +lon_0={lon_0:.12f} +R={1000 * EARTH_RADIUS:.1f} +units=km"
    return places, Georeference(crs=crs, unit="km", file_crs="EPSG:4326")


def centre_of(crs: str) -> Doubles | None:
    """Its longitude and latitude, if `project` made this system."""
    found = re.fullmatch(r"\+proj=aeqd \+lat_0=(\S+) \+lon_0=(\S+) \+R=\S+ \+units=km", crs)
    return np.array([found[2], found[1]], np.float64) if found else None
