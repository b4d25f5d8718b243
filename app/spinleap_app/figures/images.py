"""Figures as image files. Import this before making a figure, which then gets Matplotlib's options too."""

import io
import math
from typing import Any

import holoviews as hv
import holoviews.plotting.mpl
import matplotlib
from matplotlib.figure import Figure

from spinleap.plots.style import COLOURS

_PANEL_INCHES = 5.2, 3.3
_LOOK: Any = {
    "font.size": 10, "axes.edgecolor": COLOURS["edge"], "axes.spines.top": False, "axes.spines.right": False,
    "grid.color": COLOURS["line"], "text.color": COLOURS["text"], "axes.labelcolor": COLOURS["quiet"],
    "xtick.color": COLOURS["quiet"], "ytick.color": COLOURS["quiet"], "axes.axisbelow": True,
}  # fmt: skip


def as_png(panels: Any, title: str) -> bytes:
    """A layout of panels, two in a row."""
    rows = math.ceil(len(panels) / 2)
    with matplotlib.rc_context(_LOOK):
        sheet = Figure(figsize=(2 * _PANEL_INCHES[0], rows * _PANEL_INCHES[1] + 0.5), layout="constrained")
        for place, panel in enumerate(panels, 1):
            axes = sheet.add_subplot(rows, 2, place)
            hv.renderer("matplotlib").get_plot(panel, fig=sheet, axis=axes, aspect="auto")
            name = axes.get_title()
            axes.set_title("")
            axes.set_title(name, loc="left", fontsize=11)
            axes.minorticks_off()
            if legend := axes.get_legend():
                labels = [text.get_text() for text in legend.get_texts()]
                below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": 3, "columnspacing": 1.2}
                axes.legend(list(filter(None, legend.legend_handles)), labels, frameon=False, fontsize=8.5, **below)
        sheet.suptitle(title, x=0.01, horizontalalignment="left", fontweight="bold")
        image = io.BytesIO()
        sheet.savefig(image, format="png", dpi=110)
    return image.getvalue()
