"""Figures of fits. Those that take several fits show one survey by several methods."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from spinleap.fitting import Check, Fit, Statistic
from spinleap.methods import Exact
from spinleap.plots.style import COLOURS, band, colour_of, dots, line, panel, styled
from spinleap.plots.surveys import date_axis
from spinleap.plots.wording import kind_name, parameter_name
from spinleap.studies.ensemble_result import Ensemble

__all__ = ["check_panels", "estimate_panel", "forecast_panels", "kernel_panel", "trace_panel"]

_BINS, _MOST_TRACED = 30, 1000
_PLAN_COLOURS = ("exact", "accent")
_CHAIN_COLOURS = ("exact", "wrongly-on", "wrongly-off", "quiet")


def estimate_panel(fits: Sequence[Fit], name: str, truth: float | None = None) -> Any:
    """One parameter: a row with each fit's estimate and interval, over the draws of the exact fit if there is one."""
    rows, layers = [fit for fit in fits if name not in fit.unsettled], []
    for row, fit in enumerate(rows):
        colour = colour_of(fit.method)
        if fit.method is Exact:
            draws = fit.samples[name].ravel()
            counts, edges = np.histogram(draws, _BINS, tuple(np.quantile(draws, [0.002, 0.998])))
            heights = row + 0.7 * np.repeat(counts, 2) / counts.max()
            layers.append(band(np.repeat(edges, 2)[1:-1], np.full(2 * _BINS, row), heights, colour))
        layers += [
            line(list(fit.intervals[name]), [row, row], colour, width=3),
            dots([fit.estimates[name]], [row], colour),
        ]
    top = max(len(rows), 1) - 0.1
    if truth is not None:
        layers.append(line([truth, truth], [-0.5, top], COLOURS["wrongly-off"], "the truth", "dashed"))
    label = parameter_name(fits[0].model, name)
    title = label if rows else f"{label}: the survey does not settle it"
    ticks = [(row, kind_name(fit.method)) for row, fit in enumerate(rows)] or [(0, "")]
    layers = layers or [line([], [], COLOURS["quiet"])]
    return panel(layers, title, "estimate and 95% interval", "", yticks=ticks, ylim=(-0.5, top), padding=0.08)


def kernel_panel(fits: Sequence[Fit]) -> Any:
    """Each fit's kernel in its band, over the distances that the last of them reaches."""
    distances, layers = fits[-1].kernel_band().distance, []
    for fit in fits:
        found, colour = fit.kernel_band(distances), colour_of(fit.method)
        shown = slice(0 if set(fit.unsettled) & set(vars(fit.model.kernel)) else None)  # else it has only a band
        layers += [
            band(distances, found.low, found.high, colour),
            line(distances[shown], found.estimate[shown], colour, kind_name(fit.method)),
        ]
    return panel(layers, "The kernel, with its 95% band", "distance", "weight", ylim=(0, None))


def trace_panel(fit: Fit, name: str) -> Any:
    """Each chain's draws in their order. Chains that have mixed look alike."""
    draws = fit.samples[name]
    shown = np.arange(0, draws.shape[1], 1 + draws.shape[1] // _MOST_TRACED)
    layers = [
        styled(line(shown, chain[shown], COLOURS[colour], width=1), {}, {}, alpha=0.7)
        for chain, colour in zip(draws, _CHAIN_COLOURS, strict=False)
    ]
    return panel(layers, f"{parameter_name(fit.model, name)}, by chain", "draw", name)


def _statistic_panel(name: str, statistic: Statistic) -> Any:
    at, outside, colour = statistic.at, statistic.outside, COLOURS["accent"]
    if len(at) == 1:  # a band needs a width
        layers = [line([at[0]] * 2, [statistic.low[0], statistic.high[0]], colour, "simulated")]
    else:
        layers = [band(at, statistic.low, statistic.high, colour), line(at, statistic.median, colour, "simulated")]
    for chosen, shade, label in ((~outside, "text", "observed"), (outside, "wrongly-off", "outside the band")):
        if chosen.any():
            layers.append(dots(at[chosen], statistic.observed[chosen], COLOURS[shade], label, size=6))
    title = f"{name.capitalize()}: {np.sum(~outside)} of {len(at)} inside"
    dates = list(zip(at.tolist(), statistic.observed.tolist(), statistic.labels, strict=True))
    ticks = date_axis(dates) if statistic.axis == "time" else {}
    return panel(layers, title, statistic.axis, statistic.title, **{**ticks, "padding": 0.08})


def check_panels(check: Check) -> list[Any]:
    """A panel for each statistic."""
    return [_statistic_panel(name, statistic) for name, statistic in check.statistics.items() if len(statistic.at)]


def forecast_panels(plans: Mapping[str, Ensemble]) -> list[Any]:
    """The density under each plan, by its name; and the survival, if any run died out."""
    first, pairs = next(iter(plans.values())), list(zip(plans.items(), _PLAN_COLOURS, strict=False))
    densities, survivals = [], []
    for (name, runs), shade in pairs:
        times, colour = runs.times, COLOURS[shade]
        densities += [band(times, *runs.spread(), colour), line(times, runs.mean, colour, name)]
        survivals += [band(times, *runs.survival_band(), colour), line(times, runs.survival, colour, name)]
    axis = "time since the last date"
    panels = [panel(densities, "The mean, and where 9 runs in 10 lie", axis, f"share {first.model.words.on}")]
    if any(runs.survival[-1] < 1 for runs in plans.values()):
        title = "Survival, with 95% intervals"
        panels.append(panel(survivals, title, axis, "share of runs not extinct", ylim=(-0.03, 1.03)))
    return panels


def offers_of_fit(fit: Fit, record: int) -> tuple[dict[str, Callable[[], list[Any]]], list[str]]:
    """The panels that `Fit.plot` can show, and the usual ones."""
    return {
        "estimates": lambda: [estimate_panel([fit], name) for name in fit.free],
        "kernel": lambda: [kernel_panel([fit])],
        "chains": lambda: [trace_panel(fit, name) for name in fit.free],
        "check": lambda: check_panels(fit.check()),
    }, ["estimates", *["kernel"] * (fit.model.kernel is not None)]
