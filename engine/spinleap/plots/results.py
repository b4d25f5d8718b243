"""What `result.plot()` draws."""

from collections.abc import Callable
from typing import Any

import holoviews as hv
import numpy as np

from spinleap.core import checks
from spinleap.fitting import Fit
from spinleap.plots import fits, studies
from spinleap.plots.site_maps import is_line, line_history, site_map
from spinleap.plots.style import COLOURS, band, line, panel, styled
from spinleap.plots.wording import method_name
from spinleap.runs.results import Comparison, Run
from spinleap.studies.ensemble_result import Ensemble
from spinleap.studies.sweep import Sweep
from spinleap.theory.euler_error import EulerError
from spinleap.theory.mean_field import MeanField

Drawings = dict[str, Callable[[], list[Any]]]
"""The panels that a result can show, by name."""


def plot(result: Any, *what: str, time: float | None = None, **options: Any) -> Any:
    """The named panels, or the usual ones. Maps are of the record nearest to `time`, or of the last.

    The `options` are those of HoloViews, such as `logy=True`, and go to each panel.
    """
    record = -1 if time is None else _record_at(result, time)
    drawings, usual = next(offer for kind, offer in _OFFERS.items() if isinstance(result, kind))(result, record)
    names = [checks.choice("what to plot", name, drawings) for name in what] or usual
    return framed(lambda: [one for name in names for one in drawings[name]()], **options)


def framed(draw: Callable[[], list[Any]], **options: Any) -> Any:
    """One figure of the panels that `draw` makes, once there is a backend to style them for."""
    if not getattr(hv.extension, "_loaded", False):
        hv.extension("bokeh", logo=False)
    frame = {"width": 460, "height": 380, "legend_position": "bottom", "legend_cols": 2, "toolbar": "above"}
    panels = [styled(one, frame, {}).opts(**options) for one in draw()]
    return panels[0] if len(panels) == 1 else styled(hv.Layout(panels).cols(2), {}, {}, shared_axes=False)


def _record_at(result: Any, time: float) -> int:
    if checks.number("time", time, minimum=0) > (until := result.times[-1]):
        raise ValueError(f"time must be {until:g} or less, where the result ends, got {time:g}.")
    return int(np.argmin(abs(result.times - time)))


def _curves(runs: tuple[Run, ...], values: Any, title: str, y: str) -> list[Any]:
    looks = studies.lines_of([run.method for run in runs])
    layers = [line(runs[0].times, row, **look) for row, look in zip(values, looks, strict=True)]
    return [panel(layers, title, "time", y)]


def _states(result: Any, record: int, title: str, signed: bool = False) -> Any:
    if is_line(sites := result.model.sites):
        return line_history(result.times, result.states, title, signed=signed)
    return site_map(sites, result.states[record], f"{title} at time {result.times[record]:g}", signed=signed)


def _state_of_run(run: Run, record: int) -> Any:
    if run.states is None and (is_line(run.model.sites) or run.times[record] < run.times[-1]):
        run = run.replay(keep_states=True)
    if run.states is None:
        return site_map(run.model.sites, run.final, f"{method_name(run.method)} at time {run.times[-1]:g}")
    return _states(run, record, method_name(run.method))


def _of_run(run: Run, record: int) -> tuple[Drawings, list[str]]:
    return {
        "density": lambda: _curves((run,), [run.density], run.model.words.title, f"share {run.model.words.on}"),
        "state": lambda: [_state_of_run(run, record)],
    }, ["density"]


def _of_comparison(race: Comparison, record: int) -> tuple[Drawings, list[str]]:
    runs, words, wrong = (race.exact, *race.runs), race.model.words, f"Wrong sites, {race.coupling} coupling"
    drawings: Drawings = {
        "density": lambda: _curves(runs, [run.density for run in runs], words.title, f"share {words.on}"),
        "state": lambda: [_state_of_run(run, record) for run in runs],
    }
    if not race.runs:
        return drawings, ["density"]
    return drawings | {
        "error": lambda: _curves(race.runs, race.error, wrong, "share of sites"),
        "max_error": lambda: _curves(race.runs, race.max_error, wrong, "largest share so far"),
        "bias": lambda: _curves(race.runs, race.bias, "Bias", "exact density − approximate"),
    }, ["density", "error"]


def _of_ensemble(result: Ensemble, record: int) -> tuple[Drawings, list[str]]:
    words, (look,) = result.model.words, studies.lines_of([result.method])
    title = f"Share of runs {words.on}" + f" at time {result.times[record]:g}" * (not is_line(result.model.sites))

    def mean() -> list[Any]:
        layers = [
            band(result.times, *result.confidence_band(), look["colour"]),
            line(result.times, result.mean, **look),
        ]
        return [panel(layers, "The mean, with its 95% interval", "time", f"share {words.on}")]

    return {
        "density": lambda: [studies.fan_chart([result])],
        "mean": mean,
        "survival": lambda: [studies.survival_curve([result])],
        "occupancy": lambda: [studies.occupancy_map(result, record, title)],
    }, ["density", *["survival"] * bool(result.survival[-1] < 1), "occupancy"]


def _of_sweep(sweep: Sweep, record: int) -> tuple[Drawings, list[str]]:
    return {
        "late_density": lambda: studies.phase_diagram([sweep], "late_density"),
        "extinction_risk": lambda: studies.phase_diagram([sweep], "extinction_risk"),
    }, ["late_density", *["extinction_risk"] * bool((sweep["extinction_risk"] > 0).any())]


def _of_mean_field(field: Any, record: int) -> tuple[Drawings, list[str]]:
    curve = line(field.times, field.density, COLOURS["mean-field"], "Mean field", "dashed")
    return {
        "density": lambda: [panel([curve], "Mean field", "time", f"share {field.model.words.on}")],
        "state": lambda: [_states(field, record, "Mean field")],
    }, ["density"]


def _of_euler_error(error: Any, record: int) -> tuple[Drawings, list[str]]:
    curve = line(error.times, error.mean, COLOURS["euler"], "Predicted", "dashed")
    return {
        "mean": lambda: [panel([curve], "Euler’s error", "time", "bias / step")],
        "state": lambda: [_states(error, record, "Euler’s error", signed=True)],
    }, ["mean"]


_OFFERS: dict[type, Callable[[Any, int], tuple[Drawings, list[str]]]] = {
    Run: _of_run,
    Comparison: _of_comparison,
    Ensemble: _of_ensemble,
    Sweep: _of_sweep,
    Fit: fits.offers_of_fit,
    MeanField: _of_mean_field,
    EulerError: _of_euler_error,
}
