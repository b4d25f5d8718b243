"""The four figures of McVinish and Hodgkinson, drawn from their measurements."""

from functools import singledispatch
from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from spinleap import Exact, Gillespie
from spinleap.experiments import EulerBias, LargestErrors, SpaceTime, SpeedUps
from spinleap.methods import step_of
from spinleap.plots import wording
from spinleap.plots.style import COLOURS, SITES_RAMP, band, colour_of, dots, line, log_axis, panel, styled

_SITES_IN_A_PIXEL = 5


@singledispatch
def figure(result: object) -> Any:
    """The panels of one figure, as a `hv.Layout`."""
    raise TypeError(f"There is no figure of {result!r}.")


def _spells(wrong: NDArray[np.bool_], times: NDArray[Any], colour: str) -> Any:
    """A stroke for each spell that a site is wrong. A reduced image would lose most of them."""
    edges = np.diff(np.pad(wrong.T, ((0, 0), (1, 1))).astype(int))
    (sites, first), (_, last) = np.nonzero(edges == 1), np.nonzero(edges == -1)
    ends = np.append(times, times[-1] + times[1]) - times[1] / 2
    strokes = hv.Segments((sites, ends[first], sites, ends[last]), label=colour.replace("-", " "))
    return styled(strokes, {"line_width": 1}, {"linewidth": 0.6}, color=COLOURS[colour])


@figure.register
def _space_time(result: SpaceTime) -> Any:
    times, size, panels = result.times, result.exact.shape[1], []
    axes = {"xlim": (0, size), "ylim": (0, times[-1]), "show_grid": False}
    for method, run, error in zip(result.scenario.methods, result.runs, result.mean_error, strict=True):
        shares = run.reshape(len(times), -1, _SITES_IN_A_PIXEL).mean(axis=2, dtype=np.float32)
        middles = (np.arange(shares.shape[1]) + 0.5) * _SITES_IN_A_PIXEL
        picture = styled(hv.Image((middles, times, shares)), {}, {}, cmap=SITES_RAMP, clim=(0, 1))
        wrong = [_spells(result.exact & ~run, times, "wrongly-off"), _spells(run & ~result.exact, times, "wrongly-on")]
        name = wording.kind_name(type(method))
        panels.append(panel([picture], f"{name}: occupied sites", "site", "time", **axes))
        panels.append(panel(wrong, f"{name}: {wording.percent(error)} wrong", "site", "time", **axes))
    return hv.Layout(panels).cols(2)


@figure.register
def _largest_errors(result: LargestErrors) -> Any:
    top, panels = 108 * max((start.mean + start.spread).max() for start in result.starts), []
    for scenario, means, spreads, _ in result.starts:
        layers = []
        for method, mean, spread in zip(scenario.methods, 100 * means, 100 * spreads, strict=True):
            dash = "solid" if step_of(method) == step_of(scenario.methods[0]) else "dashed"
            layers.append(band(result.times, mean - spread, mean + spread, colour_of(method)))
            layers.append(line(result.times, mean, colour_of(method), wording.method_name(method), dash))
        title = f"From {scenario.start:.0%} occupied, {scenario.coupling} coupling"
        panels.append(panel(layers, title, "time", "most sites wrong so far (%)", ylim=(0, top)))
    return hv.Layout(panels)


@figure.register
def _euler_bias(result: EulerBias) -> Any:
    times, panels = result.times, []
    for bias in result.sizes:
        method, margin = bias.scenario.methods[0], 2 * bias.standard_error
        layers = [
            line(times, bias.one_run, COLOURS["edge"], f"one run, {bias.scenario.coupling}", width=1.5),
            band(times, bias.mean - margin, bias.mean + margin, colour_of(method)),
            line(times, bias.mean, colour_of(method), f"mean of {wording.runs(bias.replicates)}"),
            line(times, bias.predicted, COLOURS["exact"], "predicted", "dashed"),
        ]
        title = f"{bias.scenario.model.sites.size:,} sites, step {wording.number(step_of(method))}"
        panels.append(panel(layers, title, "time", "Euler’s bias / step"))
    return hv.Layout(panels)


@figure.register
def _speed_ups(result: SpeedUps) -> Any:
    sites = np.array([size.scenario.model.sites.size for size in result.sizes])
    guessed = np.array([size.extrapolated for size in result.sizes])
    by_side = log_axis("x", sites, sites.tolist(), lambda size: f"{size**0.5:.0f}²")
    gains = {kind: np.array([size.speed_ups[kind] for size in result.sizes]) for kind in result.sizes[0].speed_ups}
    baseline = np.array([size.baseline.seconds for size in result.sizes])
    seconds = {kind: baseline / gain for kind, gain in gains.items()} | {Gillespie: baseline}

    def curves(values: dict[Any, NDArray[Any]], rest_on_baseline: Any) -> list[Any]:
        layers = []
        for kind, y in values.items():
            hollow = guessed & (kind in rest_on_baseline)
            layers.append(
                line(sites, y, colour_of(kind), wording.kind_name(kind), "dashed" if kind is Exact else "solid")
            )
            layers.append(dots(sites[~hollow], y[~hollow], colour_of(kind), size=6))
            layers.append(dots(sites[hollow], y[hollow], colour_of(kind), hollow=True, size=7))
        key = dots([np.nan], [np.nan], COLOURS["quiet"], "Gillespie’s time extrapolated", hollow=True)
        return [*layers, key] if guessed.any() else layers

    left = {**by_side, **log_axis("y", list(gains.values()))}
    right = {**by_side, **log_axis("y", list(seconds.values()), label=wording.duration)}
    return hv.Layout([
        panel(curves(gains, gains), "Speed-up over Doob–Gillespie", "sites", "times as fast", **left),
        panel(curves(seconds, [Gillespie]), "Time taken, up to t = 1", "sites", "time on one core", **right),
    ])  # fmt: skip
