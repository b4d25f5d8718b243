"""A scenario as the values of the page's controls, and the one that each model opens with."""

import secrets
from dataclasses import astuple
from functools import cache
from typing import Any

from spinleap import Lattice
from spinleap.storage.kinds import kind_of
from spinleap.storage.scenario import Scenario, read_scenario
from spinleap_app import assets
from spinleap_app.setup.methods import TITLES, Chosen

# For controls of which a scenario may say nothing.
_OTHERWISE = {
    "size": 256, "boundary": "open", "patches": 900, "spread": 0.7, "nodes": 500, "lost": 0.0,
    "kernel": "gaussian", "reach": 4.0, "exponent": 3.0, "chance": 0.1, "date": "0",
    "speed": 1.0, "meanfield": False, "bias": False, "accuracy": 0.01,
}  # fmt: skip


@cache
def _scenario(model: str) -> Scenario:
    return read_scenario(assets.STATIC / f"scenarios/{model}.toml")


def strength(model: str) -> float | None:
    return _scenario(model).tables["view"].get("strength")  # type: ignore[no-any-return]


@cache
def preset(model: str) -> dict[str, Any]:
    tables = _scenario(model).tables
    return values_of(_scenario(model), tables) | {"speed": tables["view"]["speed"]}


def _sites(scenario: Scenario, table: dict[str, Any]) -> dict[str, Any]:
    """Sites that the controls cannot describe count as a file's."""
    sites = scenario.model.sites
    if isinstance(sites, Lattice) and sites.spacing == 1 and len(set(sites.shape)) == 1:
        kind = "line" if len(sites.shape) == 1 else "lattice"
        return {"sites": kind, "size": sites.shape[0], "boundary": "periodic" if sites.periodic else "open"}
    if table["kind"] == "landscape" and not table.get("seed"):
        return {"sites": "landscape", "patches": sites.size, "spread": table.get("area_spread", _OTHERWISE["spread"])}
    if table["kind"] == "small-world" and table.keys() == {"kind", "nodes"}:
        return {"sites": "network", "nodes": sites.size}
    return {"sites": "file"}


def _methods(scenario: Scenario) -> dict[str, Any]:
    """The page always shows the exact run, so a scenario with no other gets Euler and midpoint beside it."""
    kinds = [(kind_of(type(method)), getattr(method, "step", None)) for method in scenario.methods]
    kinds = [(kind, step) for kind, step in kinds if kind in TITLES and (scenario.compares or kind != "exact")]
    common = next((step for _, step in kinds if step), 0.5)
    chosen = tuple(Chosen(kind, None if step == common else step) for kind, step in kinds)
    return {"method": chosen or (Chosen("euler"), Chosen("midpoint")), "step": common}


def values_of(scenario: Scenario, tables: dict[str, Any]) -> dict[str, Any]:
    model, start = scenario.model, tables["start"]
    values = _OTHERWISE | _sites(scenario, tables["sites"]) | _methods(scenario)
    values |= {name: 0 if (value := getattr(model, name)) is None else value for name in model.parameters()}
    if model.kernel:
        values |= zip(
            ("kernel", "reach", "exponent"), (kind_of(type(model.kernel)), *astuple(model.kernel)), strict=False
        )
    if isinstance(scenario.start, float):
        values |= {"start": "random", "chance": scenario.start}
    else:
        values |= {"start": start} if start in ("centre", "half") else {"start": "given", "sites": "file"}
    return values | {
        "model": kind_of(type(model)),
        "seed": secrets.randbelow(10**6) if scenario.seed is None else scenario.seed,
        "coupling": scenario.coupling,
        "until": scenario.until,
    }
