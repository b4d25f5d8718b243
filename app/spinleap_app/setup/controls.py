"""Every control of the page, with the value that it reads from the state."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from spinleap import SpinSystem
from spinleap.models import Model, Parameter
from spinleap.sites import WIDEST_FIREBREAK
from spinleap.storage import KERNEL_KINDS, MODEL_KINDS, kind_of
from spinleap_app import limits
from spinleap_app.setup.control import Control, round_up
from spinleap_app.setup.methods import STEP_LIMITS, TITLES, has_step, write_methods
from spinleap_app.setup.state import OWN_RATES, PageState, site_settings

_RATES, _SITES, _START = "More parameters", "Sites and kernel", "Start"
_STEPS, _THEORY = "Methods and their steps", "Coupling and theory"
LATTICES = ("lattice", "line")
SITE_DEFAULTS = {"size": 256, "boundary": "open", "patches": 900, "spread": 0.7, "nodes": 500, "firebreak": 0.0}
_SITE_KINDS = {
    "lattice": "Lattice, 2-D",
    "line": "Line, 1-D",
    "island": "Map of an island",
    "landscape": "Habitat patches",
    "network": "Contact network",
    "orchard": "Orchard with a made-up survey",
}
_COUPLINGS = {
    "basic": "Every run reads the same random numbers, so they part only where their rates differ.",
    "clocks": "The paper’s own: each run reads a site’s clocks at its own pace, so a lag is kept. For small systems.",
    "independent": "The runs share only their start. This shows what chance alone does.",
}


class Setting(NamedTuple):
    control: Control
    value: Any = None
    applies: bool = True  # one that does not is out of sight, but a link may still name it


def all_settings(state: PageState) -> Iterator[Setting]:
    """In the order of the page."""
    for group in _first_settings, _method_settings, _further_parameters, _site_settings, _start_settings:
        yield from group(state)


def shown_controls(state: PageState) -> list[tuple[Control, Any]]:
    return [(control, value) for control, value, applies in all_settings(state) if applies]


def settings_of(state: PageState) -> dict[str, Any]:
    """The value of each control in sight, and the speed, by the keys of a link."""
    shown = {control.key: value for control, value in shown_controls(state) if control.kind != "action"}
    return shown | {"speed": state.viewing.speed}


def parameters_of(model: Model) -> dict[str, Parameter]:
    """The model's parameters that have one value for all sites. The range of a constant does not follow its value."""
    constants = model.constants if isinstance(model, SpinSystem) else {}
    known = model.parameters() | {name: Parameter(name, usual=(0, 2), main=True) for name in constants}
    return {name: known[name] for name in known if not np.ndim(model.parameter_values()[name])}


def reach_of(model: Model) -> float:
    """The kernel's first argument: its scale, or a top hat's radius."""
    return float(next(iter(vars(model.kernel).values())))


def _span(state: PageState, key: str, usual: tuple[float, float]) -> tuple[float, float]:
    """The usual range, unless the sites or the scenario called for a value that is lost in it."""
    anchor = state.guesses.anchors.get(key, 0)
    if not anchor or (0.05 < abs(anchor) / usual[1] < 0.8 and anchor >= usual[0]):
        return usual
    end = round_up(2.5 * abs(anchor))
    return -end if anchor < 0 else 0, end


def _parameter_settings(state: PageState, main: bool) -> Iterator[Setting]:
    values, group = state.latest_model.parameter_values(), "" if main else _RATES
    for name, parameter in parameters_of(state.base.model).items():
        if parameter.main == main and parameter.usual is None:
            yield Setting(Control(name, parameter.label, "switch", group), values[name])
        elif parameter.main == main and parameter.usual:
            span = _span(state, name, parameter.usual) if main else parameter.usual
            hint = "0 turns it off." if parameter.optional else ""
            yield Setting(Control(name, parameter.label, "slider", group, span=span, hint=hint), values[name] or 0)


def _first_settings(state: PageState) -> Iterator[Setting]:
    model, methods = state.latest_model, write_methods(state.base.methods, state.step)
    titles = {kind: model.words.title for kind, model in MODEL_KINDS.items()} | {OWN_RATES: "Rates of your own"}
    yield Setting(Control("model", "Model", "choice", options=titles), state.model_kind)
    if isinstance(model, SpinSystem):
        yield Setting(Control("up", "Rate of turning on", "formula"), str(model.up))
        yield Setting(Control("down", "Rate of turning off", "formula"), str(model.down))
        yield from _parameter_settings(state, main=True)
    toggles = {kind: TITLES[kind] for kind in ("euler", "midpoint")}
    yield Setting(Control("method", "Method", "several", options=toggles), methods)
    hint = "Moving this resets the methods’ own steps." if ":" in methods else ""
    yield Setting(Control("step", "Step size", "slider", span=(0.01, 1.5), limits=STEP_LIMITS, hint=hint), state.step)
    if not isinstance(model, SpinSystem):
        yield from _parameter_settings(state, main=True)
    span = _span(state, "reach", (0.5, 16) if state.sites_kind in LATTICES else (0, 4))
    reach = reach_of(model) if model.kernel else None
    unit = getattr(getattr(model.sites, "georeference", None), "unit", "")[:20]
    yield Setting(
        Control("reach", f"Reach, in {unit}" if unit else "Reach", "slider", span=span), reach, bool(model.kernel)
    )
    yield Setting(Control("seed", "Seed", "whole", limits=(0, 2**53 - 1)), state.base.seed)
    yield Setting(Control("speed", "Speed", "slider", limits=(0.01, 100)), state.viewing.speed, applies=False)


def _method_settings(state: PageState) -> Iterator[Setting]:
    kinds = [kind_of(type(method)) for method in state.base.methods]
    stepping = any(map(has_step, kinds))
    options = {kind: title + ":" * has_step(kind) for kind, title in TITLES.items()}  # a colon: it takes a step
    methods = write_methods(state.base.methods, state.step)
    yield Setting(Control("method", "Beside the exact run", "methods", _STEPS, options), methods)
    hint = "For n sites: 1/√n for Euler, and 1/∜n for midpoint."
    yield Setting(Control("paper", "Use the paper’s steps", "action", _STEPS, hint=hint), applies=stepping)
    accuracy = Control("accuracy", "Accuracy in density", "slider", _STEPS, span=(0.001, 0.1), limits=(1e-5, 1))
    yield Setting(accuracy, state.viewing.accuracy, stepping)
    hint = "The largest whose bias stays within it, over the time span."
    yield Setting(Control("accurate", "Use steps for this accuracy", "action", _STEPS, hint=hint), applies=stepping)

    couplings, coupling = {name: name.capitalize() for name in _COUPLINGS}, state.base.coupling
    yield Setting(Control("coupling", "Coupling", "choice", _THEORY, couplings, hint=_COUPLINGS[coupling]), coupling)
    hint = "The equation that the run follows when each site feels many others."
    yield Setting(Control("meanfield", "Show the mean field", "switch", _THEORY, hint=hint), state.viewing.meanfield)
    hint = "Step × 𝓔, which the bias tends to for small steps."
    bias = Control("bias", "Show Euler’s predicted bias", "switch", _THEORY, hint=hint)
    yield Setting(bias, state.viewing.bias, "euler" in kinds)


def _further_parameters(state: PageState) -> Iterator[Setting]:
    yield from _parameter_settings(state, main=False)
    if count := len(state.base.changes):
        hint = f"The scenario has {count:,}, which Reset keeps."
        yield Setting(Control("unplan", "Remove the planned changes", "action", _RATES, hint=hint))


def _site_settings(state: PageState) -> Iterator[Setting]:
    kind, kernel = state.sites_kind, state.latest_model.kernel
    kinds = _SITE_KINDS | {own.key: own.name for own in state.shelf.data_sets}
    yield Setting(Control("sites", "Sites", "choice", _SITES, kinds), kind)
    yield Setting(Control("discard", "Remove this data set", "action", _SITES), applies=bool(state.data_set))
    described = {} if state.data_set else site_settings(state.base)
    longest = max(4 * limits.MAX_SIDE, limits.MAX_POINTS) if kind == "line" else limits.MAX_SIDE
    hint, widths = "The standard deviation of the log of area.", (0, WIDEST_FIREBREAK)
    for control in (
        Control("size", "Sites along a side", "whole", _SITES, limits=(8 if kind == "island" else 2, longest)),
        Control("firebreak", "Firebreak, km wide", "slider", _SITES, span=widths, limits=widths),
        Control("boundary", "Boundary", "choice", _SITES, {"open": "Open", "periodic": "Periodic"}),
        Control("patches", "Patches", "whole", _SITES, limits=(2, limits.MAX_POINTS)),
        Control("spread", "Spread of areas", "slider", _SITES, span=(0, 2), limits=(0, 3), hint=hint),
        Control("nodes", "Nodes", "whole", _SITES, limits=(6, limits.MAX_POINTS)),
    ):
        yield Setting(control, described.get(control.key), control.key in described)
    hint = "This share of the patches is removed, at random."
    lost = Control("lost", "Habitat lost", "slider", _SITES, span=(0, 0.9), limits=(0, 0.99), hint=hint)
    yield Setting(lost, state.losses.share, state.has_patches)
    shapes = {kind: kind.replace("-", " ").capitalize() for kind in KERNEL_KINDS}
    yield Setting(Control("kernel", "Kernel", "choice", _SITES, shapes), kernel and kind_of(type(kernel)), bool(kernel))
    exponent = getattr(kernel, "exponent", None)
    yield Setting(Control("exponent", "Tail exponent", "slider", _SITES, span=(1, 6)), exponent, bool(exponent))


def start_kind(state: PageState) -> str:
    if state.date is not None:
        return "observed"
    if isinstance(state.base.start, float):
        return "random"
    return named if isinstance(named := state.base.table("start"), str) else "given"


def _start_settings(state: PageState) -> Iterator[Setting]:
    base, start = state.base, start_kind(state)
    starts = {"random": "Random", "centre": "Central seed", "half": "Half and half"}
    if base.survey:
        starts["observed"] = "Observed"
    if state.data_set and state.data_set.start is not None:
        starts["given"] = "As in the scenario"
    yield Setting(Control("start", "Start from", "choice", _START, starts), start)
    chance = Control("chance", f"Share {base.model.words.on}", "slider", _START, limits=(0, 1))
    yield Setting(chance, base.start, start == "random")
    dates = {str(index): date for index, date in enumerate(base.survey.dates if base.survey else ())}
    date = Control("date", "Observed in", "choice", _START, dates)
    yield Setting(date, str(state.date), start == "observed" and len(dates) > 1)
    hint = "For studies, step advice and a line’s picture. A lesson pauses here."
    until = Control("until", "Time span", "slider", _START, span=(1, 100), limits=(0.001, 1e6), hint=hint)
    yield Setting(until, base.until)
