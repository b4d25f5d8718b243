"""A value at each site, drawn where the sites are."""

from functools import lru_cache
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import DataRange1d
from numpy.typing import NDArray

from spinleap.plots.layout import describe
from spinleap.plots.style import COLOURS, RAMP, panel, styled
from spinleap.sites import Distances, Lattice, Network, Points, Sites

Array = NDArray[Any]
_MOST_DISCS, _MOST_LINKS = 5000, 5000
_SIGNED = [COLOURS["wrongly-on"], COLOURS["off-patch"], COLOURS["wrongly-off"]]


def is_line(sites: Sites) -> bool:
    return isinstance(sites, Lattice) and len(sites.shape) == 1


def site_map(
    sites: Sites, values: Array, title: str, *, signed: bool = False, pixels: int = 512, colour_bar: bool = True
) -> Any:
    """Shares, or `signed` differences, in the shape of the sites. A lattice in 3-D is averaged over its first axis."""
    if isinstance(sites, Lattice):
        layers = [_lattice_image(sites, values, pixels)]
    elif sites.size > _MOST_DISCS:
        layers = [_binned(_places(sites)[0], values, min(pixels, int(sites.size**0.5 / 2)))]
    else:
        layers = _discs(sites, values)
    layers[-1] = styled(shaded(layers[-1], values if signed else None), {}, {}, colorbar=colour_bar)
    return in_proportion(layers, title)


def in_proportion(layers: list[Any], title: str) -> Any:
    """A panel with no axes, in which a circle stays round."""
    figure = panel(layers, title, "", "", show_grid=False, xaxis=None, yaxis=None)
    return styled(figure, {"hooks": [_keep_proportions]}, {"data_aspect": 1})


def line_history(times: Array, values: Array, title: str, *, signed: bool = False, pixels: int = 512) -> Any:
    """Values by time and site, for sites in a row."""
    size, cells = values.shape[1], _reduced(values, pixels)
    between = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, [times[-1] or 1]])
    # Records need not be evenly spaced, and an image's rows must be.
    moments = np.linspace(0, between[-1], 2 * min(4 * len(times), pixels) + 1)[1::2]
    rows = cells[(np.searchsorted(between, moments) - 1) * len(cells) // len(times)]
    image = hv.Image(rows[::-1], bounds=(0, 0, size, between[-1]), vdims="value")
    return panel([shaded(image, values if signed else None)], title, "site", "time", show_grid=False)


def shaded(element: Any, signed: Array | None = None) -> Any:
    """Colour by the dimension "value": a share, or else on a scale that holds these `signed` values."""
    options: dict[str, Any] = {"cmap": RAMP, "clim": (0, 1)}
    if signed is not None:
        most = float(abs(signed).max()) or 1.0
        options = {"cmap": hv.plotting.util.polylinear_gradient(_SIGNED, 25), "clim": (-most, most)}
    return styled(element, {"tools": ["hover"]}, {}, colorbar=True, clabel="", **options)


def _lattice_image(sites: Lattice, values: Array, pixels: int) -> Any:
    """Each pixel has the mean of its sites, and is blank if it has none."""

    def mean(cells: Array) -> Array:
        return _reduced(cells.mean(axis=0) if cells.ndim == 3 else np.atleast_2d(cells), pixels)

    if sites.mask is None:
        plane = mean(values)
    else:
        with np.errstate(invalid="ignore"):
            plane = mean(np.where(sites.mask, values, 0)) / mean(sites.mask)
    return hv.Image(plane, bounds=(0, 0, *(*sites.shape[::-1], 1)[:2]), vdims="value")


def _reduced(plane: Array, pixels: int) -> Array:
    """Averaged over blocks, so that there is no moiré."""
    for axis, side in enumerate(plane.shape):
        if side > pixels:
            edges = np.arange(0, side, -(-side // pixels))
            counts = np.expand_dims(np.diff(edges, append=side), 1 - axis)
            plane = np.add.reduceat(plane, edges, axis, np.float64) / counts
    return plane.astype(np.float32)


@lru_cache(4)
def _places(sites: Points | Network | Distances) -> tuple[Array, Array]:
    """Where the sites are drawn, and the pairs that are linked."""
    if isinstance(sites, Points):
        return np.pad(sites.xy, ((0, 0), (0, 1)))[:, :2], np.empty((0, 2), int)
    layout = describe(sites)
    places, links = np.frombuffer(layout["places"], "<f4"), np.frombuffer(layout["links"], "<i4")
    return places.reshape(-1, 2) * [1, -1], links.reshape(-1, 2)


def _discs(sites: Points | Network | Distances, values: Array) -> list[Any]:
    places, links = _places(sites)
    order = np.argsort(-sites.area, kind="stable")  # the small ones go on top
    widths = np.clip(min(160 / sites.size**0.5, 14) * np.sqrt(sites.area / np.median(sites.area)), 2.5, 36)
    names = np.array(sites.labels or np.arange(sites.size))
    columns = (*places[order].T, values[order].astype(float), names[order], widths[order])
    discs = hv.Points(columns, vdims=["value", "site", "width"])
    bokeh = {"size": "width", "line_alpha": 0, "hover_tooltips": [("site", "@site"), ("value", "@value")]}
    layers = [styled(discs, bokeh, {"s": 0.5 * hv.dim("width") ** 2}, color="value")]
    if 0 < len(links) <= _MOST_LINKS:
        layers.insert(0, styled(hv.Segments(places[links].reshape(-1, 4)), {}, {}, color=COLOURS["edge"]))
    return layers


def _binned(places: Array, values: Array, bins: int) -> Any:
    counts, ys, xs = np.histogram2d(places[:, 1], places[:, 0], bins)
    sums = np.histogram2d(places[:, 1], places[:, 0], (ys, xs), weights=values)[0]
    means = np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)
    return hv.Image(means[::-1].astype(np.float32), bounds=(xs[0], ys[0], xs[-1], ys[-1]), vdims="value")


def _keep_proportions(plot: Any, _: object) -> None:
    """In a frame of any shape, which HoloViews's own `data_aspect` cannot do."""
    ranges = {name: DataRange1d(range_padding=0.05) for name in ("x_range", "y_range")}
    plot.state.update(match_aspect=True, **ranges)
