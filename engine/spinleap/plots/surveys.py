"""Figures of sites, and of what a survey saw at them."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from spinleap.plots.site_maps import site_map
from spinleap.plots.style import COLOURS, dots, line, panel
from spinleap.sites import Sites
from spinleap.sites.survey import Survey

__all__ = ["figure", "sites_map"]

Observed = Sequence[tuple[float, float, str]]
"""The time, the density and the name of each date."""
_TICK_LETTERS = 32  # that fit along a narrow panel


def date_axis(observed: Observed) -> dict[str, Any]:
    """The options of `panel` that name the times by their dates, as many as fit."""
    if len(observed) < 2:
        return {}
    room = (observed[-1][0] - observed[0][0]) * (max(len(date) for *_, date in observed) + 2) / _TICK_LETTERS
    ticks: list[tuple[float, str]] = []
    for time, _, date in observed:
        if not ticks or time >= ticks[-1][0] + room:
            ticks.append((int(time) if time == int(time) else time, date))  # JavaScript writes 1.0 as "1"
    return {"xticks": ticks, "xlabel": "date", "padding": (0.025, 0.08)}  # the first and last circles stay whole


def observed_dots(observed: Observed) -> Any:
    times, shares, _ = zip(*observed, strict=True)
    return dots(times, shares, COLOURS["text"], "observed", hollow=True, size=7)


def sites_map(sites: Sites) -> Any:
    return site_map(sites, np.ones(sites.shape), f"{sites.size:,} sites", colour_bar=False)


def figure(survey: Survey) -> Any:
    """A map of how often each site was on, and the density at each date."""
    recorded = np.maximum((~np.isnan(survey.presence)).sum(axis=0), 1)
    title = "Share of its visits at which each site was on" if len(survey.dates) > 1 else "The sites that were on"
    panels = [site_map(survey.sites, np.nansum(survey.presence, axis=0) / recorded, title)]
    if len(survey.dates) > 1:
        observed = list(zip(survey.times.tolist(), survey.density.tolist(), survey.dates, strict=True))
        layers = [line(survey.times, survey.density, COLOURS["edge"], width=1), observed_dots(observed)]
        panels.append(
            panel(layers, "Share of the visited sites that were on", "", "share", ylim=(0, None), **date_axis(observed))
        )
    return hv.Layout(panels)
