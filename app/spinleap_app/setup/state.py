"""What one page holds: a scenario, and how it is being looked at. An edit makes a new state, or raises an error."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from spinleap import Change, Hanski, Points, Scenario, SpinSystem, Survey, read_scenario
from spinleap.models import Model
from spinleap.storage import MODEL_KINDS, kind_of
from spinleap.theory import first_guess
from spinleap_app import assets
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.upload import Upload

OWN_RATES = kind_of(SpinSystem)


@cache
def preset(model: str) -> Scenario:
    """The scenario that a built-in model opens with. One that has none takes the epidemic's place, half on."""
    if (path := assets.STATIC / f"scenarios/{model}.toml").exists():
        return read_scenario(path)
    epidemic = preset("sis")
    example = MODEL_KINDS[model].example(epidemic.model.sites, epidemic.model.kernel)
    return epidemic.replace(model=example, start="half", view={"speed": 1.0})


@dataclass(frozen=True, eq=False)
class PageState:
    base: Scenario = field(default_factory=lambda: preset("sis"))
    """As it was set up: with all its patches, and without what was done during the run."""
    by_hand: tuple[Change, ...] = ()
    """What was painted and changed during the run, in order of time. Reset drops these, and keeps those of `base`."""
    lost: float = 0.0  # the share of the patches that is removed at random
    toggled: frozenset[int] = frozenset()  # patches that were removed, or put back, one by one

    step: float = 0.5  # of the slider; a method may have another
    speed: float = 1.0
    meanfield: bool = False
    bias: bool = False
    accuracy: float = 0.01
    lesson: Lesson | None = None

    upload: Upload | None = None
    on_upload: bool = False  # whether the sites are the upload's
    date: int | None = None  # of the survey, if the run starts from one
    made_up: bool = False  # the rates were chosen by the page, for the visitor's own sites
    built_in: str = "sis"  # the model; or, for rates of the visitor's own, the one that they started from

    untuned: frozenset[str] = frozenset()  # the settings that `tuning.tuned` has yet to choose for these sites
    anchors: Mapping[str, float] = field(default_factory=dict)  # values that the ranges of sliders must suit
    remembered: Mapping[tuple[str, ...], Mapping[str, Any]] = field(default_factory=dict)
    """The settings that each model had on each kind of sites, for when the visitor comes back to it."""

    @cached_property
    def scenario(self) -> Scenario:
        """What runs, is studied and is downloaded."""
        scenario, sites = self.base, self.base.model.sites
        if self.removed and isinstance(sites, Points):
            remaining, start, survey = _without(sites, self.removed), scenario.start, scenario.survey
            scenario = scenario.replace(
                sites=remaining,
                start=start if isinstance(start, float) else start[self.kept],
                survey=survey and Survey(remaining, survey.dates, survey.times, survey.presence[:, self.kept]),
            )
        return scenario.replace(changes=[*scenario.changes, *self.by_hand]) if self.by_hand else scenario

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
        return "file" if self.on_upload else site_settings(self.base)["sites"]

    def recall(self, key: str, otherwise: Any) -> Any:
        """The last value of a setting that the scenario now has no place for."""
        return self.remembered.get(self.memory_key, {}).get(key, otherwise)

    @property
    def memory_key(self) -> tuple[str, ...]:
        return self.model_kind, self.built_in, self.sites_kind

    @property
    def has_patches(self) -> bool:
        """Whether patches can be removed, which would renumber any sites that the scenario names or gives rates."""
        model = self.base.model
        names_sites = any(change.on is not None or change.off is not None for change in self.base.changes)
        by_site = any(map(np.ndim, model.parameter_values().values()))
        return isinstance(model, Hanski) and isinstance(model.sites, Points) and not names_sites and not by_site

    @cached_property
    def removed(self) -> frozenset[int]:
        if not (self.lost or self.toggled) or not self.has_patches:
            return frozenset()
        size = self.base.model.sites.size
        return self.toggled ^ frozenset(np.random.default_rng(0).permutation(size)[: int(self.lost * size)].tolist())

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


@lru_cache(4)
def _without(points: Points, removed: frozenset[int]) -> Points:
    kept = np.setdiff1d(np.arange(points.size), list(removed))
    labels = points.labels and [points.labels[patch] for patch in kept]
    return Points(points.xy[kept], points.area[kept], labels, georeference=points.georeference)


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
