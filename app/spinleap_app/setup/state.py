"""One set-up of the page: a scenario, and how it is being looked at. An edit makes a new one, or raises an error."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from spinleap import Change, Hanski, Points, Scenario, SpinSystem, Survey, read_scenario
from spinleap.models import Model
from spinleap.storage import MODEL_KINDS, kind_of
from spinleap.theory import first_guess
from spinleap_app import assets
from spinleap_app.setup.data_set import DataSet
from spinleap_app.setup.existing_sites import Losses, as_positions, on_existing_sites, without_patches
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.shelf import Pairing, Shelf

OWN_RATES = kind_of(SpinSystem)


@cache
def preset(model: str) -> Scenario:
    """The scenario that a built-in model opens with. One that has none takes the epidemic's place, half on."""
    if (path := assets.STATIC / f"scenarios/{model}.toml").exists():
        return read_scenario(path)
    epidemic = preset("sis")
    example = MODEL_KINDS[model].example(epidemic.model.sites, epidemic.model.kernel)
    return epidemic.replace(model=example, start="half", view={"speed": 1.0})


@dataclass(frozen=True)
class Viewing:
    """The settings that are no part of a scenario's run. Each field is the key of a control."""

    speed: float = 1.0
    meanfield: bool = False
    bias: bool = False
    accuracy: float = 0.01


@dataclass(frozen=True)
class Guesses:
    """What the page chooses for sites that a model has no preset for."""

    keys: frozenset[str] = frozenset()  # the settings that are the page's to choose, until the visitor sets them
    are_due: bool = False  # `tuning.tuned` has yet to choose them
    made_up: bool = False  # the rates were chosen for the visitor's own sites, and might be taken for a fit
    anchors: Mapping[str, float] = field(default_factory=dict)  # values that the ranges of sliders must suit


@dataclass(frozen=True, eq=False)
class PageState:
    base: Scenario = field(default_factory=lambda: preset("sis"))
    """As it was set up: with all its patches, and without what was done during the run."""
    by_hand: tuple[Change, ...] = ()
    """What was painted and changed during the run, in order of time. Reset drops these, and keeps those of `base`."""
    losses: Losses = field(default_factory=Losses)
    step: float = 0.5  # of the slider; a method may have another
    built_in: str = "sis"  # the model; or, for rates of the visitor's own, the one that they started from
    data_set: DataSet | None = None  # that the sites are from
    date: int | None = None  # of the survey, if the run starts from one
    lesson: Lesson | None = None
    viewing: Viewing = field(default_factory=Viewing)
    guesses: Guesses = field(default_factory=Guesses)
    shelf: Shelf = field(default_factory=Shelf)

    @cached_property
    def scenario(self) -> Scenario:
        """What runs, is studied and is downloaded."""
        scenario, sites = self.base, self.base.model.sites
        if not self.by_hand and not self.removed:
            return scenario
        changes = on_existing_sites([*scenario.changes, *self.by_hand], sites, self.removed)
        if not (self.removed and isinstance(sites, Points)):
            return scenario.replace(changes=as_positions(changes, sites))
        remaining, start, survey = without_patches(sites, self.removed), scenario.start, scenario.survey
        return scenario.replace(
            sites=remaining,
            start=start if isinstance(start, float) else start[self.kept],
            survey=survey and Survey(remaining, survey.dates, survey.times, survey.presence[:, self.kept]),
            changes=as_positions(changes, remaining),
        )

    @cached_property
    def latest_model(self) -> Model:
        """That of `base`, with the rates that the sliders were last moved to."""
        moved = {name: value for change in self.by_hand for name, value in change.parameters.items()}
        return self.base.model.with_parameters(**moved) if moved else self.base.model

    @property
    def model_kind(self) -> str:
        return kind_of(type(self.base.model))

    @property
    def sites_kind(self) -> str:
        """Their value in the list of Sites."""
        return self.data_set.key if self.data_set else site_settings(self.base)["sites"]

    @property
    def pairing(self) -> Pairing:
        return Pairing(self.model_kind, self.built_in, self.sites_kind)

    def with_base(self, **keys: Any) -> Self:
        """With other values for some keys of the scenario."""
        return replace(self, base=self.base.replace(**keys))

    def with_guesses(self, **fields: Any) -> Self:
        return replace(self, guesses=replace(self.guesses, **fields))

    def anchored(self, values: Mapping[str, float]) -> Self:
        """With sliders whose ranges suit these values."""
        return self.with_guesses(anchors={**self.guesses.anchors, **values})

    def at_rest(self) -> Self:
        """The same set-up, to be kept. A model that has run holds its weights, which can be large; a copy does not."""
        return replace(self, base=replace(self.base, model=copy.copy(self.base.model)))

    def draws_the_sites_of(self, other: "PageState") -> bool:
        """Whether a stroke covers the same sites in both."""
        ours, theirs = self.base.model.sites, other.base.model.sites
        return (self.sites_kind, type(ours), ours.shape) == (other.sites_kind, type(theirs), theirs.shape)

    @property
    def has_patches(self) -> bool:
        """Whether patches can be removed, which would renumber any sites that have rates of their own."""
        model = self.base.model
        given = [model.parameter_values(), *(change.parameters for change in self.base.changes)]
        by_site = any(np.ndim(value) for values in given for value in values.values())
        return isinstance(model, Hanski) and isinstance(model.sites, Points) and not by_site

    @cached_property
    def removed(self) -> frozenset[int]:
        has_losses = self.losses != Losses() and self.has_patches
        return self.losses.among(self.base.model.sites.size) if has_losses else frozenset()

    @cached_property
    def kept(self) -> np.ndarray | slice:
        return np.setdiff1d(np.arange(self.base.model.sites.size), list(self.removed)) if self.removed else slice(None)

    @property
    def observed(self) -> list[tuple[float, float, str]]:
        """The model time, the density and the name of each date of the survey, from the one that the run starts at."""
        if self.date is None or not (survey := self.scenario.survey):
            return []
        times = survey.times - survey.times[self.date]
        return list(zip(times.tolist(), first_guess.observed_density(survey).tolist(), survey.dates, strict=True))[
            self.date :
        ]


def site_settings(scenario: Scenario) -> dict[str, Any]:
    """The settings that describe a scenario's sites. Those that no settings describe count as a file's."""
    table, sites = scenario.table("sites"), scenario.model.sites
    is_plain = sites.mask is None and table.get("spacing", 1) == 1 and "georeference" not in table
    if table["kind"] == "lattice" and is_plain and len({*sites.shape}) == 1:
        kind = "line" if len(sites.shape) == 1 else "lattice"
        return {"sites": kind, "size": sites.shape[0], "boundary": "periodic" if table.get("periodic") else "open"}
    if table["kind"] == "island":
        return {"sites": "island", "size": sites.shape[0], "firebreak": float(table.get("firebreak", 0))}
    if table["kind"] == "orchard":
        return {"sites": "orchard"}
    if table["kind"] == "landscape" and not table.get("seed"):
        return {"sites": "landscape", "patches": sites.size, "spread": table.get("area_spread", 0.7)}
    if table["kind"] == "small-world" and table.keys() == {"kind", "nodes"}:
        return {"sites": "network", "nodes": sites.size}
    return {"sites": "file"}
