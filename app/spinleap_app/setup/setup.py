"""A set-up is a value: an edit makes a new one, or raises an error and leaves the old one be."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from spinleap import Lattice, Network, Points, Survey, checks, generated
from spinleap.methods import Method
from spinleap.models import Model
from spinleap.runs.starts import central_seed, half_and_half
from spinleap.sites import Sites
from spinleap.theory import scales
from spinleap_app.setup import presets
from spinleap_app.setup.control import Control
from spinleap_app.setup.controls import LATTICES, all_controls
from spinleap_app.setup.upload import Upload

_landscape, _small_world = lru_cache(4)(generated.landscape), lru_cache(4)(generated.small_world)
_KEPT_ACROSS_MODELS = ("method", "step", "seed", "coupling")
_LINE = 1024  # sites, unless another length is asked for


@dataclass(frozen=True, eq=False)
class Setup:
    values: Mapping[str, Any] = field(default_factory=lambda: presets.preset("sis"))
    upload: Upload | None = None
    removed: frozenset[int] = frozenset()  # patches
    unsuited: frozenset[str] = frozenset()  # values that `suit` has yet to choose for these sites
    suited: Mapping[str, float] = field(default_factory=dict)  # and those that it chose

    def controls(self) -> list[tuple[Control, Any]]:
        return [(control, self.values[control.key]) for control, shown in all_controls(self) if shown]

    def edited(self, key: str, raw: object) -> Self:
        known = {control.key: control for control, _ in all_controls(self)}
        value = known[checks.choice("The setting", key, known)].read(raw)
        if key == "model":
            return self._with_model(value)
        if key == "sites":
            return self._with_sites(value)
        edited = replace(self, values={**self.values, key: value}, unsuited=self.unsuited - {key})
        if key == "patches":
            edited = replace(edited, removed=frozenset())
        if key == "spread":
            edited = replace(edited, unsuited=edited.unsuited | {self._first_parameter})
        if key == "reach":
            checks.positive(key, value, "It is the kernel's scale, or a top hat's radius.")
        edited.model()
        return edited

    def _with_model(self, model: str) -> Self:
        """The model's own preset, but on the sites that the visitor chose, if they chose any."""
        old, usual = self.values, presets.preset(self.values["model"])
        values = presets.preset(model) | {key: old[key] for key in _KEPT_ACROSS_MODELS}
        changed = replace(self, values=values, removed=frozenset(), unsuited=frozenset(), suited={})
        if old["sites"] == usual["sites"] != values["sites"] or (old["sites"], old["size"]) == (
            usual["sites"],
            usual["size"],
        ):
            return changed
        changed = changed._with_sites(old["sites"])
        return replace(
            changed, values={**changed.values, **{key: old[key] for key in ("size", "patches", "spread", "nodes")}}
        )

    def _with_sites(self, sites: str) -> Self:
        usual = presets.preset(self.values["model"])
        tuned = {"reach", "extinction", self._first_parameter} & usual.keys()
        values = {
            **self.values,
            "sites": sites,
            "size": _LINE if sites == "line" else usual["size"],
            "date": "0",
        }
        if sites == usual["sites"] or (sites in LATTICES and self.values["sites"] not in LATTICES):
            values |= {key: usual[key] for key in tuned}
        if sites == "file" and self.upload and self.upload.survey:
            values["start"] = "observed"
        elif values["start"] == "observed":
            values["start"] = usual["start"]
        unsuited = frozenset(() if sites == usual["sites"] else tuned)
        return replace(self, values=values, removed=frozenset(), unsuited=unsuited, suited={})

    def with_upload(self, upload: Upload) -> Self:
        """Run on a file's sites. A table of patches takes the opening epidemic over to Hanski's model."""
        setup = replace(self, upload=upload)
        if self.values["sites"] in LATTICES and isinstance(upload.sites, Points):
            is_habitat = upload.survey is None or upload.columns["area"] is not None
            setup = setup._with_model("hanski") if is_habitat and self.values["model"] == "sis" else setup
        return setup._with_sites("file")

    def with_patch_toggled(self, patch: object) -> Self:
        sites, index = self.all_sites(), checks.whole("The patch", patch, minimum=0)
        if not self.has_patches or index >= sites.size:
            raise ValueError(f"There is no patch {index} to remove.")
        if len(self.removed ^ {index}) == sites.size:
            raise ValueError("That is the last patch. Restore another before removing it.")
        return replace(self, removed=self.removed ^ {index})

    @property
    def _first_parameter(self) -> str:
        return str(next(iter(presets.MODELS[self.values["model"]].parameters())))

    def suit(self) -> tuple[Self, Model]:
        """Choose the reach and rates that are still open, so that something happens on these sites. Slow."""
        chosen: dict[str, float] = {}

        def choose(key: str, value: float) -> None:
            if key in self.unsuited:
                chosen[key] = float(f"{value:.2g}")

        if isinstance(sites := self.all_sites(), Points) and self.unsuited:
            widening = {"top-hat": 1.6, "exponential": 0.8}.get(self.values["kernel"], 1.2)
            choose("reach", widening * scales.typical_spacing(sites))
            choose("extinction", 0.5 * scales.typical_area(sites))
        elif self.values["sites"] == "line" and self.values["kernel"] != "top-hat":
            choose("reach", 3 * presets.preset(self.values["model"])["reach"])
        trial = replace(self, values={**self.values, **chosen}).model()  # while it lives, its weights are reused
        if (strength := presets.strength(self.values["model"])) and self._first_parameter in self.unsuited:
            choose(self._first_parameter, strength / scales.typical_potential(trial))
        setup = replace(self, values={**self.values, **chosen}, unsuited=frozenset(), suited={**self.suited, **chosen})
        model = setup.model()
        model.weights  # noqa: B018
        return setup, model

    def all_sites(self) -> Sites:
        """The sites, including any removed patches."""
        values = self.values
        if values["sites"] in LATTICES:
            shape = (values["size"],) * (2 if values["sites"] == "lattice" else 1)
            return Lattice(shape, periodic=values["boundary"] == "periodic")
        if values["sites"] == "landscape":
            return _landscape(values["patches"], area_spread=values["spread"])
        if values["sites"] == "network":
            return _small_world(values["nodes"])
        return cast(Sites, self.upload and self.upload.sites)

    @property
    def has_patches(self) -> bool:
        return self.values["model"] == "hanski" and isinstance(self.all_sites(), Points)

    @property
    def kept(self) -> np.ndarray | slice:
        return np.setdiff1d(np.arange(self.all_sites().size), list(self.removed)) if self.removed else slice(None)

    @property
    def survey(self) -> Survey | None:
        return self.upload.survey if self.upload and self.values["start"] == "observed" else None

    def model(self) -> Model:
        values, sites, kernel = self.values, self.all_sites(), None
        if self.removed and isinstance(sites, Points):
            sites = Points(sites.xy[self.kept], sites.area[self.kept])
        if not isinstance(sites, Network):
            tail = [values["exponent"]] if values["kernel"] == "power-law" else []
            kernel = presets.KERNELS[values["kernel"]](values["reach"], *tail)
        model = presets.MODELS[values["model"]]
        arguments = {
            name: values[name] or (None if known.optional else values[name])
            for name, known in model.parameters().items()
        }
        return cast(Model, model(sites, kernel, **arguments))

    def methods(self) -> list[Method]:
        return [presets.METHODS[kind](self.values["step"]) for kind in self.values["method"]]

    def start(self) -> ArrayLike:
        if self.values["start"] == "random":
            return float(self.values["chance"])
        if self.survey:
            return self.survey.start(int(self.values["date"]))[self.kept]
        return (central_seed if self.values["start"] == "centre" else half_and_half)(self.all_sites())[self.kept]
