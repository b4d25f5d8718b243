"""What setting each control does to the state."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from spinleap import Change
from spinleap.core import checks
from spinleap.storage import MODEL_KINDS, kind_of
from spinleap_app.setup import switching
from spinleap_app.setup.by_hand import settled
from spinleap_app.setup.controls import SITE_DEFAULTS, all_settings, parameters_of, settings_of
from spinleap_app.setup.existing_sites import Losses
from spinleap_app.setup.methods import read_methods
from spinleap_app.setup.own_rates import RATES, with_rates
from spinleap_app.setup.state import PageState

# Turning one of these on or off decides which values the model's other parameters may have.
_OPTIONAL = [name for model in MODEL_KINDS.values() for name, own in model.parameters().items() if own.optional]
# These decide what the others mean, or would undo any that came before them.
_FIRST = ("model", "sites", "spread", "kernel", "start", *RATES, *dict.fromkeys(_OPTIONAL), "step")
# With any of these changed, the exact run is the same, so its changes of rates are made again too.
_BESIDE_THE_EXACT_RUN = ("method", "step", "coupling", "meanfield", "bias", "accuracy", "speed", "until")
_HIDDEN_BY_A_CHOICE = {"kernel": "exponent", "start": "chance"}


def in_order(settings: Mapping[str, Any]) -> list[str]:
    """The keys, in the order in which they must be set."""
    return [key for key in _FIRST if key in settings] + [key for key in settings if key not in _FIRST]


def with_settings(state: PageState, settings: Mapping[str, Any], now: float = math.inf) -> PageState:
    for key in in_order(settings):
        state = edited(state, key, settings[key], among=settings, now=now)
    return state


def edited(
    state: PageState, key: str, raw: object, among: Mapping[str, Any] | None = None, now: float = math.inf
) -> PageState:
    """With one control set, to a value from a browser or a link.

    `among` are any settings that come with it, and `now` is the time on the screen, whose rates the sliders show.
    """
    known = {setting.control.key: setting for setting in all_settings(state) if setting.control.kind != "action"}
    control, before, applies = known[checks.choice("The setting", key, known)]
    value = control.read(raw)
    if key in ("model", "sites"):
        switch = switching.with_model if key == "model" else switching.with_sites
        return state if value == before else switch(state, value, now)
    state = state if key in _BESIDE_THE_EXACT_RUN else settled(state, now)
    state = state.with_guesses(keys=state.guesses.keys - {key})
    if key in vars(state.viewing):
        return replace(state, viewing=replace(state.viewing, **{key: value}))
    if key in RATES:
        taken = known.keys() - parameters_of(state.base.model).keys()
        return with_rates(state, {**(among or {}), key: value}, taken)
    if not applies:
        return replace(state, shelf=state.shelf.with_values({key: value}))
    if key in getattr(state.base.model, "constants", ()) and not control.span[0] <= value <= control.span[1]:
        state = state.anchored({key: value})
    if (hidden := known.get(_HIDDEN_BY_A_CHOICE.get(key, ""))) and hidden.applies:
        state = replace(state, shelf=state.shelf.with_values({hidden.control.key: hidden.value}))
    return _set(state, key, value)


def _set(state: PageState, key: str, value: Any) -> PageState:
    match key:
        case _ if key in SITE_DEFAULTS:
            return switching.with_site_setting(state, key, value)
        case "lost":
            return replace(state, losses=Losses(value))
        case "method":
            return state.with_base(methods=read_methods(value, state.step))
        case "step":
            kinds = ",".join(kind_of(type(method)) for method in state.base.methods)
            return replace(state.with_base(methods=read_methods(kinds, value)), step=value)
        case "kernel":
            settings: dict[str, Any] = {"exponent": state.shelf.values.get("exponent")} | settings_of(state)
            return state.with_base(kernel=switching.kernel_of(value, settings["reach"], settings["exponent"]))
        case "reach":
            checks.positive("reach", value, "It is the kernel's scale, or a top hat's radius.")
            return _with_parameter(state, next(iter(vars(state.base.model.kernel))), value)
        case "start" | "chance":
            return switching.with_start(state, value)
        case "date":
            return switching.with_start(state, "observed", int(value))
        case "seed" | "coupling" | "until":
            return state.with_base(**{key: value})
    parameter = parameters_of(state.base.model).get(key)
    return _with_parameter(state, key, None if parameter and parameter.optional and not value else value)  # 0 is off


def _with_parameter(state: PageState, name: str, value: Any) -> PageState:
    """A planned change at time 0 would hide the new value, so it takes that value too."""
    changes = [
        Change(**change.arguments | {name: value}) if change.at == 0 and name in change.parameters else change
        for change in state.base.changes
    ]
    return state.with_base(model=state.base.model.with_parameters(**{name: value}), changes=changes)


def with_fitted_rates(state: PageState, estimates: Mapping[str, float], now: float = math.inf) -> PageState:
    """`estimates` are by the keys of their controls. Those that this set-up has no control for are passed over."""
    rates = {key: value for key, value in estimates.items() if key in settings_of(state)}
    return with_settings(state, rates, now).anchored(rates).with_guesses(made_up=False)
