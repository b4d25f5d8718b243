"""Turning a figure into what the page draws: a Bokeh plot for each panel, with its title and legend as text."""

import json
from collections.abc import Callable
from typing import Any

import holoviews as hv
from bokeh.document import Document
from bokeh.embed import json_item
from bokeh.models import HoverTool, NoOverlap, TapTool
from bokeh.models.annotations.legends import ColorBar

from spinleap.plots.style import COLOURS, TO_DARK

_TYPE = {"text_font": "Inter, system-ui, sans-serif", "text_font_size": "12px", "text_font_style": "normal"}


def _set_type(model: Any, *parts: str) -> None:
    for part in parts:
        model.update(**{f"{part}_{key}": value for key, value in {**_TYPE, "text_color": COLOURS["quiet"]}.items()})


def _legend_entry(item: Any) -> dict[str, Any]:
    glyph = item.renderers[0].glyph
    fill, dash = getattr(glyph, "fill_color", None), getattr(glyph, "line_dash", None)
    mark = "dot" if fill else "dashed" if dash not in (None, [], "solid") else "line"
    colour = getattr(glyph, "line_color", None) or fill
    return {"label": item.label.value, "mark": mark, "colour": colour, "fill": fill}


def _panel(panel: Any) -> dict[str, Any]:
    # A document of its own, or HoloViews would attach the plot to some visitor's.
    plot = hv.renderer("bokeh").get_plot(panel, doc=Document()).state
    title = plot.title.text if plot.title else ""
    legend = [_legend_entry(item) for box in plot.legend for item in box.items if hasattr(item.label, "value")]
    for box in plot.legend:
        box.update(items=[], visible=False)
    plot.update(
        output_backend="canvas",  # browsers allow few WebGL contexts
        title=None, toolbar_location=None, sizing_mode="stretch_both", width=None, height=None, min_border=6,
        min_border_right=14, background_fill_color=None, border_fill_color=None, outline_line_color=None,
        tools=[tool for tool in plot.tools if isinstance(tool, HoverTool | TapTool)],
    )  # fmt: skip
    plot.toolbar.update(active_drag=None, active_scroll=None)  # so that a finger scrolls the page
    for axis in plot.axis:
        _set_type(axis, "axis_label", "major_label")
        axis.update(axis_line_color=COLOURS["edge"], major_tick_line_color=COLOURS["edge"], minor_tick_line_color=None)
        axis.update(major_tick_in=0, major_label_policy=NoOverlap(min_distance=4))
    for grid in plot.grid:
        grid.grid_line_color = grid.grid_line_color and COLOURS["line"]
    for bar in plot.select(ColorBar):
        _set_type(bar, "title", "major_label")
        bar.update(background_fill_color=None, bar_line_color=None, major_tick_line_color=None, width=10)
    return {"title": title, "legend": legend, "plot": json_item(plot)}


def for_page(figure: Any, pause: Callable[[], None]) -> dict[str, Any]:
    """The panels travel as text, in which the browser swaps colours when the theme changes."""
    panels = []
    for panel in figure if isinstance(figure, hv.Layout) else [figure]:
        panels.append(_panel(panel))
        pause()
    return {"panels": json.dumps(panels), "dark": TO_DARK}
