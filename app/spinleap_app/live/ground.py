"""What the page shows of a map: where its habitat is, its scale, and what lies under the pointer."""

from functools import lru_cache
from typing import Any

import numpy as np

from spinleap import Lattice, Points
from spinleap.sites import Sites, island_cover
from spinleap_app.setup.state import PageState, site_settings

_ISLAND_COVERS = "open ground", "woodland", "firebreak"
_FIREBREAK = _ISLAND_COVERS.index("firebreak")


@lru_cache(2)
def _island_cover(size: int, firebreak: float) -> np.ndarray:
    cover = island_cover(size, firebreak)
    return np.where(cover < island_cover(size), _FIREBREAK, cover) if firebreak else cover


def is_map(sites: Sites) -> bool:
    """Whether they have a place or a coastline, and so can be saved as a map."""
    if isinstance(sites, Lattice):
        return len(sites.shape) == 2 and (sites.georeference is not None or sites.mask is not None)
    return isinstance(sites, Points) and sites.georeference is not None


def map_format(sites: Sites) -> tuple[str, str]:
    """The name and the suffix of the kind of file that they are saved in."""
    return ("GeoTIFF", ".tif") if isinstance(sites, Lattice) else ("GeoPackage", ".gpkg")


def bits(cells: np.ndarray) -> bytes:
    """As the picture of a run has them."""
    return np.packbits(cells, axis=-1).tobytes()


class Ground:
    def __init__(self, state: PageState) -> None:
        self._sites, self._is_island = state.base.model.sites, state.sites_kind == "island"
        self._values = state.data_set.cover if state.data_set else None
        if self._is_island:
            settings = site_settings(state.base)
            self._values = _island_cover(settings["size"], settings["firebreak"])

    def layout(self) -> dict[str, Any]:
        """What a map adds to the layout of its sites. `scale` has the length of one unit of the picture."""
        sites, layout = self._sites, dict[str, Any]()
        if isinstance(sites, Lattice | Points) and is_map(sites):
            length = sites.spacing if isinstance(sites, Lattice) else float(np.ptp(sites.xy[:, :2], axis=0).max())
            unit = sites.georeference.unit[:20] if sites.georeference else ""
            layout = {"isMap": True, "scale": {"length": length, "unit": unit} if length else None}
        if layout and sites.mask is not None:
            layout |= {"habitat": bits(sites.mask)}
            layout |= {} if self._values is None else {"land": bits(~np.isnan(self._values))}
        if self._is_island:
            layout |= {"felled": bits(np.asarray(self._values == _FIREBREAK))}
        return layout

    def at(self, cell: int) -> list[str]:
        """Lines about one cell of a map: what the map has there, and where that is."""
        sites, lines = self._sites, list[str]()
        if not isinstance(sites, Lattice) or not is_map(sites):
            return lines
        row, column = divmod(cell, sites.shape[1])
        if self._values is not None and self._is_island:
            lines.append("sea" if np.isnan(value := self._values[row, column]) else _ISLAND_COVERS[int(value)])
        elif self._values is not None:
            lines.append("no data" if np.isnan(value := self._values[row, column]) else f"map value {value:g}")
        # A grid that was projected here has coordinates that would mean nothing in the visitor's GIS.
        if (place := sites.georeference) and place.transform and place.crs and place.file_crs in ("", place.crs):
            x, y = np.reshape(place.transform, (2, 3)) @ [column + 0.5, row + 0.5, 1]
            digits = 0 if sites.spacing >= 2 else 3
            lines.append(f"x {x:,.{digits}f}, y {y:,.{digits}f} {place.unit[:20]}")
        return lines
