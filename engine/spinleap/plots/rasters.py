"""A raster's values, beside the sites that were made of them."""

from typing import Any

import holoviews as hv
import numpy as np

from spinleap.data.maps import Map
from spinleap.plots.site_maps import in_proportion, site_map
from spinleap.plots.style import styled
from spinleap.sites import Sites

__all__ = ["figure"]
_PIXELS = 400


def figure(raster: Map, sites: Sites) -> Any:
    """Large rasters are thinned, not averaged, so that the value under the pointer is one of the map's own."""
    step = -(-max(raster.shape) // _PIXELS)
    image = hv.Image(
        raster.values[::step, ::step].astype(np.float32), bounds=(0, 0, *raster.shape[::-1]), vdims="value"
    )
    bokeh = {"tools": ["hover"], "hover_tooltips": [("value", "@image")]}
    values = in_proportion([styled(image, bokeh, {}, cmap="viridis", colorbar=True, clabel="")], "The map’s values")
    return hv.Layout([values, site_map(sites, np.ones(sites.shape), f"{sites.size:,} sites", colour_bar=False)])
