"""Coordinate systems, and a flat map of our own for those that do not keep distances."""

import contextlib
import re
from itertools import pairwise
from typing import Any

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.data.maps.extra import library
from spinleap.data.projection import EARTH_RADIUS, about_centre, centre_of, project

DEGREES = "EPSG:4326"
_MOST_DISTORTION = 0.05
_UNITS = {"metre": "m", "meter": "m", "kilometre": "km", "foot": "ft", "us survey foot": "ft"}
_NAMES_A_FILE = re.compile(r"init\s*=\s*(?!epsg:)|file\s*=", re.I)


def system(given: object) -> Any:
    """A horizontal pyproj CRS. PROJ reads the text, since GDAL would take it for the address of a file."""
    pyproj = library("pyproj")
    try:
        if isinstance(given, str) and _NAMES_A_FILE.search(given):
            raise pyproj.exceptions.CRSError("it names a file")
        crs = pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f"The coordinate system {checks.shown(given)} is not known. Give a code such as 'EPSG:27700'."
        ) from None
    # Heights are not used. A shift of the datum is kept, unless it names files of grids.
    while crs.is_compound or (crs.is_bound and (crs.coordinate_operation.grids or crs.source_crs.is_compound)):
        crs = crs.source_crs if crs.is_bound else crs.sub_crs_list[0]
    return crs


def system_in(prj: bytes | None, notes: list[str]) -> Any:
    """That of a .prj file, or None."""
    if prj is None:
        return None
    text = prj.decode("utf-8-sig", errors="replace").strip()
    with contextlib.suppress(ValueError):
        return system(text)
    with contextlib.suppress(ValueError):
        return system(_from_arcinfo(dict(re.findall(r"^(\w+)[ \t]+(\S+)", text.upper(), re.M))))
    notes.append("Its .prj file is not understood, so its coordinates were taken as they are. Give the system as crs=.")
    return None


def _from_arcinfo(keys: dict[str, str]) -> str:
    """The common cases of the lines such as `Projection UTM` that ArcGIS writes beside an ASCII grid."""
    datum = keys["DATUM"] if keys.get("DATUM") in ("WGS84", "NAD83", "NAD27") else None
    match keys.get("PROJECTION"), keys.get("UNITS"):
        case "GEOGRAPHIC", "DD" if datum:
            return f"+proj=longlat +datum={datum}"
        case "UTM", "METERS" if datum and "ZONE" in keys:
            zone, shift = int(keys["ZONE"]), float(keys.get("YSHIFT", 0))
            return f"+proj=utm +zone={abs(zone)} +datum={datum}" + " +south" * (zone < 0 or shift == 1e7)
    raise ValueError


def text_of(crs: Any) -> str:
    """Its code, if it has one, and otherwise WKT."""
    return ":".join(code) if not crs.is_bound and (code := crs.to_authority(min_confidence=100)) else str(crs.to_wkt())


def unit_of(crs: Any) -> str:
    name = crs.axis_info[0].unit_name if crs.axis_info else ""
    return _UNITS.get(name.lower(), "" if name == "unknown" else name)


def transformed(xy: Doubles, source: Any, target: Any) -> Doubles:
    """Rows of x and y, or of longitude and latitude."""
    if source == target:
        return xy
    pyproj = library("pyproj")
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(
            f"No way is known from {source.name!r} to {target.name!r}. Give both one system, as crs=."
        ) from None
    return np.column_stack(transformer.transform(*np.array(xy.T)))


def moved(xy: Doubles, *systems: str) -> Doubles:
    """From the first of some systems to the last, through each that is known."""
    for source, target in pairwise(filter(None, systems)):
        if source == DEGREES and (centre := centre_of(target)) is not None:
            xy = project(xy[:, 0], xy[:, 1], centre)[0].T
        elif source != target:
            xy = transformed(xy, system(source), system(target))
    return xy


def doubt_about_degrees(xy: Doubles) -> list[str]:
    """A note, if coordinates with no system could well be longitudes and latitudes."""
    if (abs(xy) > [360, 90]).any() or (xy == xy.round()).all() or (xy.min(axis=0) == 0).all():
        return []
    return [
        "It names no coordinate system, so its coordinates were taken as they are. If they are degrees, "
        f"which distort distances, keep its .prj file with it or give crs={DEGREES!r}."
    ]


def flat_map(crs: Any, xy: Doubles, notes: list[str]) -> Any:
    """None if `crs` keeps distances at these places. Else Lambert's equal-area projection about them, in km."""
    pyproj = library("pyproj")
    if not (crs.is_geographic or crs.is_projected):
        return None
    places = xy if crs.is_geographic else transformed(xy, crs, crs.geodetic_crs)
    places = places * np.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    if crs.is_geographic and (abs(places) > [360.01, 90.01]).any():
        raise ValueError(
            f"Its coordinate system is in degrees, but it has coordinates as large as {abs(xy).max():,.0f}. "
            "Give the true one with crs=, or assign it in a GIS."
        )
    longitude, latitude, reach = _centre(places)
    if crs.is_projected and np.isfinite(reach):
        spread = np.vstack([[longitude, latitude], places[:: len(places) // 5000 + 1]])
        factors = pyproj.Proj(crs).get_factors(*spread.T)
        scales = np.array([factors.tissot_semimajor, factors.tissot_semiminor])
        scale, errors = max(scales[:, 0], key=lambda own: abs(own - 1)), abs(scales[np.isfinite(scales)] - 1)
        if not _MOST_DISTORTION < abs(scale - 1) < np.inf:
            if errors.max(initial=0) > _MOST_DISTORTION / 2:
                notes.append(
                    f"{crs.name} gets distances wrong by up to {errors.max():.0%} in parts of this map. "
                    "For truer ones, save it in degrees or in a local projection."
                )
            return None
        notes.append(f"{crs.name} shows distances here at {scale:.0%} of their length, so the map was projected to km.")
    if not reach < np.pi / 2:
        raise ValueError(
            "It spans more than a hemisphere, so no flat map keeps its distances. "
            "Crop it to your region in a GIS, or give the sites' distances to Distances."
        )
    if (distortion := 1 / np.cos(reach / 2) - 1) > _MOST_DISTORTION / 2:
        notes.append(
            f"It reaches {reach * EARTH_RADIUS:,.0f} km from its centre, where a flat map gets distances "
            f"wrong by up to {distortion:.0%}."
        )
    centre = {"lon_0": round(longitude, 4), "lat_0": round(latitude, 4)}
    shape = {"a": crs.ellipsoid.semi_major_metre, "b": crs.ellipsoid.semi_minor_metre}
    return pyproj.CRS({"proj": "laea", "units": "km", **centre, **shape, "pm": crs.prime_meridian.longitude})


def _centre(places: Doubles) -> tuple[float, float, float]:
    """The longitude and latitude of the middle, and the angle to the furthest place."""
    if not np.isfinite(places).all():
        return 0.0, 0.0, np.inf
    longitude, latitude, (_, _, up) = about_centre(*places.T)
    return longitude, latitude, float(np.arccos(np.clip(up.min(), -1, 1)))
