"""Choosing the settings that a visitor left open, so that something worth watching happens on their sites."""

from dataclasses import replace

import numpy as np

from spinleap import Distances, Hanski, Lattice, Points
from spinleap.theory import first_guess, typical_area, typical_potential, typical_spacing
from spinleap_app.setup.control import round_up
from spinleap_app.setup.controls import LATTICES, reach_of, settings_of
from spinleap_app.setup.edits import edited
from spinleap_app.setup.methods import STEP_LIMITS
from spinleap_app.setup.state import PageState, preset

_WIDENING = {"top-hat": 1.6, "exponential": 0.8}  # the reach over the spacing of the sites; otherwise 1.2
_REACHES_ACROSS_A_MAP = 80
_SECONDS_TO_PLAY, _STEPS_IN_A_SURVEY = 20, 40


def tuned(state: PageState) -> PageState:
    """Slow: it sums over the sites, and may try some short runs."""
    if not state.guesses.are_due:
        return state
    given, state = state, replace(state, by_hand=()).with_base(changes=[])
    untuned, usual, sites = (
        state.guesses.keys & settings_of(state).keys(),
        preset(state.built_in),
        state.base.model.sites,
    )

    def choose(key: str, value: float, digits: int = 2) -> None:
        nonlocal state
        if key in untuned:
            value = float(f"{value:.{digits}g}")
            state = edited(state, key, value).anchored({key: value})

    kernel = settings_of(state).get("kernel")
    if isinstance(sites, Points | Distances):
        choose("reach", _WIDENING.get(kernel or "", 1.2) * typical_spacing(sites))
    elif isinstance(sites, Lattice) and state.sites_kind not in LATTICES:  # a map, whose cells have a width
        choose("reach", float(np.clip(max(sites.shape) / _REACHES_ACROSS_A_MAP, 1.2, 8)) * sites.spacing)
    elif state.sites_kind == "line" and kernel != "top-hat":
        choose("reach", 3 * reach_of(usual.model))
    if isinstance(model := state.base.model, Hanski) and isinstance(sites, Points | Distances):
        if state.data_set or state.base.survey:
            choose("extinction_exponent", first_guess.extinction_exponent(sites.area))
        choose("extinction", 0.5 * typical_area(sites) ** settings_of(state)["extinction_exponent"])
    elif isinstance(model, Hanski):  # every area is 1, so a rate that suited other patches would not do
        choose("extinction", getattr(usual.model, "extinction", 0.5))
    if strength := usual.table("view").get("strength"):
        choose(next(iter(model.parameters())), strength / typical_potential(state.scenario.model))

    step = usual.table("methods")[0]["step"]
    if len(observed := state.observed) > 1 and (survey := state.scenario.survey):
        for key, value in first_guess.rates_following(state.scenario.model, survey, state.date or 0).items():
            choose(key, value)
        span = min(max(observed[-1][0], 0.001), 1e6)
        choose("until", span, digits=6)
        choose("speed", min(max(round_up(span / _SECONDS_TO_PLAY), 0.01), 100))
        step = span / _STEPS_IN_A_SURVEY
    if "step" in untuned:
        step = min(step, first_guess.unclipped_step(state.scenario.model))
        choose("step", min(max(_round_down(step), STEP_LIMITS[0]), STEP_LIMITS[1]))
    state = replace(state.with_base(changes=given.base.changes), by_hand=given.by_hand)
    return state.with_guesses(keys=given.guesses.keys, are_due=False)


def _round_down(value: float) -> float:
    return 1 / round_up(1 / value * (1 - 1e-9))
