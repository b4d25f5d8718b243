"""Opening a scenario on the page, and handing one back. How it is looked at is in its [view] table."""

import secrets
from dataclasses import replace

import numpy as np

from spinleap import Exact, Lattice, Scenario, SpinSystem
from spinleap.core import checks
from spinleap.storage import check_keys, kind_of, parse_scenario, within
from spinleap_app import limits
from spinleap_app.setup import by_hand
from spinleap_app.setup.controls import parameters_of, settings_of, shown_controls, start_kind
from spinleap_app.setup.data_set import DataSet
from spinleap_app.setup.edits import edited
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.methods import TITLES, read_methods, write_methods
from spinleap_app.setup.shelf import Shelf
from spinleap_app.setup.state import OWN_RATES, PageState, site_settings

_VIEW = ("speed", "meanfield", "bias")
_NOT_PLAYED = ("view", "lesson", "every", "replicates", "sweep", "fit", "keep_states", "keep_events")


def read_upload(name: str, data: bytes) -> PageState:
    with within(f"{name}:"):
        scenario = parse_scenario(data, most_lattice_sites=limits.MAX_SIDE**2, most_points=limits.MAX_POINTS)
        return opened(scenario, name)


def opened(scenario: Scenario, name: str = "The scenario", lesson_name: str = "") -> PageState:
    """The page always shows the exact run, so a scenario with no other gets Euler and midpoint beside it."""
    model, sites, survey = scenario.model, scenario.model.sites, scenario.survey
    if isinstance(sites, Lattice) and len(sites.shape) > 2:
        raise ValueError("The page cannot draw a lattice in 3-D. Run it with “spinleap run”, or from Python.")
    shown = [m for m in scenario.methods if kind_of(type(m)) in TITLES and (scenario.compares or m != Exact())]
    step = next((method.step for method in shown if hasattr(method, "step")), 0.5)
    base = scenario.replace(
        methods=read_methods(write_methods(shown) or "euler,midpoint", step),
        seed=secrets.randbelow(10**6) if scenario.seed is None else scenario.seed,
        until=scenario.until,
        **dict.fromkeys(_NOT_PLAYED),
    )
    kind = kind_of(type(model))
    state = PageState(base, step=step, built_in="sis" if kind == OWN_RATES else kind)
    if survey:
        starts = (np.array_equal(scenario.start, survey.start(date)) for date in range(len(survey.dates)))
        state = replace(state, date=next((date for date, same in enumerate(starts) if same), None))
    given = start_kind(state) == "given"
    if given or (survey and state.sites_kind != "orchard") or site_settings(base)["sites"] == "file":
        data_set = DataSet(name, sites, survey, scenario.start if given else None)
        state = replace(state, data_set=data_set, shelf=Shelf((data_set,)))
    if isinstance(model, SpinSystem):
        state = edited(state, "up", model.up)  # which refuses a constant with the name of a control
    for control, value in shown_controls(state):
        if control.kind != "action":
            control.read(control.written(value))  # the page's limits are tighter than the library's
    anchors = {
        key: value for key, value in settings_of(state).items() if key in ("reach", *parameters_of(state.base.model))
    }
    with within("[view]"):
        state = _with_view(state.anchored(anchors), scenario)
    with within("[lesson]"):
        table = scenario.table("lesson")
        return state if table is None else replace(state, lesson=Lesson.of(lesson_name, table, state))


def _with_view(state: PageState, scenario: Scenario) -> PageState:
    check_keys(view := scenario.table("view") or {}, [*_VIEW, "date", "made_up", "strength", "history"])
    for key in view.keys() & {*_VIEW, "date"}:
        state = edited(state, key, view[key])
    state = state.with_guesses(made_up=checks.flag("made_up", view.get("made_up", False)))
    return by_hand.with_history(state, by_hand.read_history(view.get("history", []), scenario.model.sites.size))


def with_view_table(state: PageState) -> Scenario:
    """The scenario to download, which opens as the page is now."""
    view = {key: value for key, value in settings_of(state).items() if key == "date"}
    view |= {key: getattr(state.viewing, key) for key in _VIEW} | ({"made_up": True} if state.guesses.made_up else {})
    return state.scenario.replace(view=view)
