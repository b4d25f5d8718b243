"""How every figure looks. Figures are made in the light theme's colours, and the page swaps those for the dark."""

import re
from collections.abc import Callable
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_hex

from spinleap.plots.palette import PALETTE
from spinleap.plots.wording import number

__all__ = ["COLOURS", "SITES_RAMP", "TO_DARK", "band", "colour_of", "dots", "line", "log_axis", "panel", "styled"]

_SHADES = 24
_DASHES = {"solid": "-", "dashed": "--", "dotted": ":"}


def _theme(dark: bool) -> dict[str, str]:
    colours = {name: pair[dark] for name, pair in PALETTE.items()}
    for name, ends in {"shade": ("share-low", "share-high"), "sites": ("off", "on")}.items():
        ramp = LinearSegmentedColormap.from_list("", [colours[end] for end in ends])
        colours |= {f"{name}-{k}": to_hex(ramp(share)) for k, share in enumerate(np.linspace(0, 1, _SHADES))}
    return colours


COLOURS = _theme(dark=False)
RAMP = [COLOURS[f"shade-{k}"] for k in range(_SHADES)]
"""The colour map for a share, from none to all."""
SITES_RAMP = [COLOURS[f"sites-{k}"] for k in range(_SHADES)]
"""The same in the colours of sites, from off to on."""
_DARK = _theme(dark=True)
TO_DARK = {COLOURS[name]: _DARK[name] for name in reversed(COLOURS)}  # the first name wins


def colour_of(method: object) -> str:
    """The colour of a method or of its class, which is the same in every plot. `Gillespie` is grey."""
    name = (method if isinstance(method, type) else type(method)).__name__
    return COLOURS.get(re.sub(r"(?<=.)(?=[A-Z])", "-", name).lower(), COLOURS["quiet"])


def styled(element: Any, bokeh: dict[str, Any], matplotlib: dict[str, Any], **both: Any) -> Any:
    """Give options to each backend that is loaded."""
    for backend, options in (("bokeh", bokeh), ("matplotlib", matplotlib)):
        if backend in hv.Store.renderers:
            element = element.opts(backend=backend, **options, **both)
    return element


def line(x: Any, y: Any, colour: str, label: str = "", dash: str = "solid", width: float = 2) -> Any:
    """A curve. One with a label is named in the legend."""
    bokeh, matplotlib = {"line_width": width, "line_dash": dash}, {"linewidth": 0.8 * width, "linestyle": _DASHES[dash]}
    return styled(hv.Curve((x, y), label=label), bokeh, matplotlib, color=colour)


def band(x: Any, low: Any, high: Any, colour: str, alpha: float = 0.16) -> Any:
    area = hv.Area((x, low, high), vdims=["y", "high"])
    bokeh = {"line_alpha": 0, "fill_alpha": alpha, "color": colour}
    return styled(area, bokeh, {"linewidth": 0, "alpha": alpha, "facecolor": colour})


def dots(x: Any, y: Any, colour: str, label: str = "", hollow: bool = False, size: float = 8) -> Any:
    fill = COLOURS["card"] if hollow else colour
    bokeh = {"size": size, "fill_color": fill, "line_color": colour, "line_width": 1.5}
    matplotlib = {"s": 0.5 * size**2, "color": fill, "edgecolors": colour, "linewidth": 1.2}
    return styled(hv.Scatter((x, y), label=label), bokeh, matplotlib)


def log_axis(axis: str, values: Any, ticks: Any = None, label: Callable[[float], str] = number) -> dict[str, Any]:
    """The options of `panel` for a log axis, "x" or "y", that holds some positive values. Its ticks are plain words."""
    low, high = np.log10(np.min(values)), np.log10(np.max(values))
    margin = max(0.08 * (high - low), 0.3 - (high - low) / 2)
    low, high = 10 ** (low - margin), 10 ** (high + margin)
    if ticks is None:
        digits = (1,) if high > 300 * low else (1, 3) if high > 30 * low else (1, 2, 5)
        powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))))
        ticks = [tick for power in powers for digit in digits if low <= (tick := float(f"{digit}e{power}")) <= high]
    # Bokeh finds a tick's label by its text, and JavaScript writes 1.0 as "1".
    named = [(int(tick) if tick == int(tick) else tick, label(tick)) for tick in ticks]
    return {f"log{axis}": True, f"{axis}lim": (low, high), f"{axis}ticks": named}


def pickable(element: Any, name: str) -> Any:
    """Let a click on a mark reach `Card.on_pick`, with the value of its dimension "pick". Hovering names it."""
    return element.opts(backend="bokeh", tools=["tap", "hover"], hover_tooltips=[(name, "@pick")])


def panel(layers: list[Any], title: str, x: str, y: str, **options: Any) -> Any:
    """Layers on one pair of axes. A figure is a panel, or several in a `hv.Layout`."""
    overlay = hv.Overlay(layers)
    return styled(overlay, {}, {}, **{"title": title, "xlabel": x, "ylabel": y, "show_grid": True, **options})
