"""From degrees to kilometres."""

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.core.georeference import Georeference

_EARTH_RADIUS = 6371.0088  # kilometres


def project(longitude: Doubles, latitude: Doubles) -> tuple[Doubles, Georeference]:
    """Kilometres east and north, by the azimuthal equidistant projection about the sites' centre."""
    turn, tilt = np.radians(longitude), np.radians(latitude)
    unit = np.array([np.cos(tilt) * np.cos(turn), np.cos(tilt) * np.sin(turn), np.sin(tilt)])
    mean = unit.mean(axis=1)
    a, b = np.arctan2(mean[1], mean[0]), np.arctan2(mean[2], np.hypot(mean[0], mean[1]))
    frame = [
        [-np.sin(a), np.cos(a), 0],
        [-np.sin(b) * np.cos(a), -np.sin(b) * np.sin(a), np.cos(b)],
        [np.cos(b) * np.cos(a), np.cos(b) * np.sin(a), np.sin(b)],
    ]
    east, north, up = np.array(frame) @ unit
    places = _EARTH_RADIUS * np.array([east, north]) / np.sinc(np.arctan2(np.hypot(east, north), up) / np.pi)
    crs = f"+proj=aeqd +lat_0={np.degrees(b):.12f} +lon_0={np.degrees(a):.12f} +R={1000 * _EARTH_RADIUS:.1f} +units=km"
    return places, Georeference(crs=crs, unit="km", file_crs="EPSG:4326")
