"""Figures of ensembles and sweeps. Each takes one result for each method that it shows."""

from collections.abc import Iterator, Sequence
from typing import Any

import holoviews as hv
import numpy as np

from spinleap.methods import Method
from spinleap.plots.site_maps import is_line, line_history, shaded, site_map
from spinleap.plots.style import COLOURS, band, colour_of, dots, line, panel, pickable, styled
from spinleap.plots.surveys import Observed, date_axis, observed_dots
from spinleap.plots.wording import kind_name, method_name, parameter_name, runs
from spinleap.studies.ensemble_result import Ensemble
from spinleap.studies.sweep import Sweep

__all__ = ["fan_chart", "occupancy_map", "phase_diagram", "survival_curve"]

MOST_DRAWN = 30
_ALL_SHARES = (-0.03, 1.03)


def lines_of(methods: Sequence[Method]) -> Iterator[dict[str, Any]]:
    """How each method's line looks. A colour that comes again is dashed, then dotted."""
    colours = [colour_of(method) for method in methods]
    for index, (method, colour) in enumerate(zip(methods, colours, strict=True)):
        dash = ("solid", "dashed", "dotted")[min(colours[:index].count(colour), 2)]
        yield {"colour": colour, "label": method_name(method), "dash": dash}


def _looks(ensembles: Sequence[Ensemble]) -> list[dict[str, Any]]:
    """Runs without the changes of the first are grey and dashed."""
    unchanged = {"colour": COLOURS["quiet"], "label": "Without the changes", "dash": "dashed"}
    looks = zip(ensembles, lines_of([result.method for result in ensembles]), strict=True)
    return [unchanged if ensembles[0].changes and not result.changes else look for result, look in looks]


def fan_chart(ensembles: Sequence[Ensemble], observed: Observed = ()) -> Any:
    """The mean of each, in the range of nine replicates in ten, over the first replicates of the first."""
    first, looks = ensembles[0], _looks(ensembles)
    paths = [
        {"x": first.times, "y": density, "pick": int(index)}
        for index, density in zip(first.indices[:MOST_DRAWN], first.density, strict=False)
    ]
    bokeh = {"line_width": 1, "line_alpha": 0.3, "hover_line_alpha": 1, "hover_line_width": 2.5}
    replicates = styled(
        hv.Contours(paths, vdims="pick"), bokeh, {"linewidth": 0.6, "alpha": 0.3},
        color=looks[0]["colour"], show_legend=False,
    )  # fmt: skip
    pairs, until = list(zip(ensembles, looks, strict=True)), first.times[-1]
    observed = [seen for seen in observed if seen[0] <= until * 1.0001]
    layers = [
        *(band(result.times, *result.spread(), look["colour"]) for result, look in pairs),
        pickable(replicates, "replicate"),
        *(line(result.times, result.mean, **look) for result, look in pairs),
        *([observed_dots(observed)] if observed else []),
    ]
    title = f"The mean of {runs(len(first))}, and where 9 in 10 lie"
    return panel(layers, title, "time", f"share {first.model.words.on}", **date_axis(observed))


def survival_curve(ensembles: Sequence[Ensemble], observed: Observed = ()) -> Any:
    pairs = list(zip(ensembles, _looks(ensembles), strict=True))
    layers = [
        *(band(result.times, *result.survival_band(), look["colour"], 0.12) for result, look in pairs),
        *(line(result.times, result.survival, **look) for result, look in pairs),
    ]
    title = "Survival, with 95% intervals"
    return panel(layers, title, "time", "share of runs not extinct", ylim=_ALL_SHARES, **date_axis(observed))


def occupancy_map(result: Ensemble, record: int, title: str, pixels: int = 512) -> Any:
    """At one record. A line shows them all."""
    if is_line(result.model.sites):
        return line_history(result.times, result.occupancy, title, pixels=pixels)
    return site_map(result.model.sites, result.on_counts[record] / len(result), title, pixels=pixels)


def phase_diagram(sweeps: Sequence[Sweep], quantity: str) -> list[Any]:
    """Panels of "late_density" or "extinction_risk": curves on one, or for two parameters a map for each sweep."""
    first = sweeps[0]
    across, *up = first.parameters
    axes = [parameter_name(first.model, name) for name in first.parameters]
    what = f"Late share {first.model.words.on}"
    if quantity == "extinction_risk":
        what = f"Risk of extinction by time {first.times[-1]:g}"
    names = [kind_name(type(s.method)) if "step" in first.parameters else method_name(s.method) for s in sweeps]
    if up:
        titles = [f"{name}: {what[0].lower()}{what[1:]}" for name in names]
        return [
            panel([_cells(sweep[quantity])], title, *axes, show_grid=False, padding=0)
            for sweep, title in zip(sweeps, titles, strict=True)
        ]
    layers = []
    for sweep, name, look in zip(sweeps, names, lines_of([sweep.method for sweep in sweeps]), strict=True):
        found = sweep[quantity].sortby(across)
        x, y = found[across].values.astype(float), found.values
        layers += [line(x, y, look["colour"], name, look["dash"]), dots(x, y, look["colour"], size=5)]
    return [panel(layers, what, axes[0], "share", ylim=_ALL_SHARES, xlim=tuple(_edges(x)[[0, -1]]))]


def _edges(values: Any) -> Any:
    """Of cells around sorted values, which may be unevenly spaced."""
    gaps = np.diff(values) if len(values) > 1 else np.ones(1)
    return np.concatenate([[values[0] - gaps[0] / 2], (values[1:] + values[:-1]) / 2, [values[-1] + gaps[-1] / 2]])


def _cells(found: Any) -> Any:
    found = found.sortby(list(found.dims))
    x, y = (_edges(found[name].values.astype(float)) for name in found.dims)
    cells = hv.QuadMesh((x, y, found.values.T), vdims="value")
    return styled(shaded(cells), {"line_alpha": 0}, {}, xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
