"""A set-up from a scenario, and a scenario from a set-up. What only the page knows is in the [view] table."""

from dataclasses import replace
from typing import Any

from spinleap import Lattice
from spinleap.core import checks
from spinleap.storage.kinds import check_keys, within
from spinleap.storage.scenario import Scenario, parse_scenario, tables_of
from spinleap_app import limits
from spinleap_app.setup import history, presets
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.setup import Setup
from spinleap_app.setup.upload import Given

_VIEW = ("speed", "meanfield", "bias")


def read_upload(name: str, data: bytes) -> Setup:
    with within(f"{name}:"):
        scenario = parse_scenario(data, most_lattice_sites=limits.MAX_SIDE**2, most_points=limits.MAX_POINTS)
        return setup_of(scenario, name)


def setup_of(scenario: Scenario, name: str = "The scenario", lesson_name: str = "") -> Setup:
    sites, tables = scenario.model.sites, scenario.tables
    if isinstance(sites, Lattice) and len(sites.shape) > 2:
        raise ValueError("The page cannot draw a lattice in 3-D. Run it with `spinleap run`, or from Python.")
    values = presets.values_of(scenario, tables)
    given = Given(name, sites, scenario.start if values["start"] == "given" else None)
    sliders = {key: values[key] for key in ("reach", *scenario.model.parameters())}
    setup = Setup(values, given if values["sites"] == "file" else None, suited=sliders)
    for control, value in setup.controls():
        control.read(control.written(value))  # the page's limits are tighter than the library's
    with within("[view]"):
        setup = _with_view(setup, tables.get("view", {}))
    with within("[lesson]"):
        return replace(setup, lesson=Lesson.of(lesson_name, tables["lesson"], setup)) if "lesson" in tables else setup


def _with_view(setup: Setup, view: dict[str, Any]) -> Setup:
    check_keys(view, [*_VIEW, "strength", "history"])
    for key in view.keys() & _VIEW:
        setup = setup.edited(key, view[key])
    if not isinstance(events := view.get("history", []), list):
        raise ValueError(f"history must be a list of events, got {checks.shown(events)}.")
    return setup.with_history(tuple(history.read_event(event, setup.all_sites().size) for event in events))


def scenario_of(setup: Setup) -> Scenario:
    """It holds the sites themselves, unless a few numbers describe them. The model has the latest rates."""
    values = setup.values
    view = {key: values[key] for key in _VIEW}
    tables = tables_of(
        setup.model(), setup.methods(), seed=values["seed"], until=values["until"], coupling=values["coupling"],
        start=values["start"] if values["start"] in ("centre", "half") and not setup.removed else setup.start(),
        view=view | {"history": list(map(history.event_table, setup.history))} if setup.history else view,
    )  # fmt: skip
    if values["sites"] == "landscape" and not setup.removed:
        tables["sites"] = {"kind": "landscape", "patches": values["patches"], "area_spread": values["spread"]}
    elif values["sites"] == "network":
        tables["sites"] = {"kind": "small-world", "nodes": values["nodes"]}
    return Scenario.from_tables(tables)
