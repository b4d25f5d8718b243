"""A set-up is a value: an edit makes a new one, or raises an error and leaves the old one be."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from spinleap import Lattice, Network, Points, Survey
from spinleap.core import checks
from spinleap.methods import Method
from spinleap.models import Model
from spinleap.runs.starts import central_seed, half_and_half
from spinleap.sites import Sites, generated
from spinleap.storage.kinds import KERNEL_KINDS, MODEL_KINDS
from spinleap.theory import scales
from spinleap_app.setup import presets
from spinleap_app.setup.control import Control
from spinleap_app.setup.controls import LATTICES, all_controls
from spinleap_app.setup.history import History, RateChange, Stroke, rate_changes, require_short, values_before
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.methods import Chosen
from spinleap_app.setup.upload import Given, Upload

_landscape, _small_world = lru_cache(4)(generated.landscape), lru_cache(4)(generated.small_world)
_KEPT_ACROSS_MODELS = ("method", "step", "seed", "coupling", "meanfield", "bias", "accuracy")
# With any of these changed, the exact run is the same, so what was done to it by hand is done again.
_BESIDE_THE_EXACT_RUN = ("method", "step", "coupling", "meanfield", "bias", "accuracy", "speed", "until")
_LINE = 1024  # sites, unless another length is asked for


@dataclass(frozen=True, eq=False)
class Setup:
    values: Mapping[str, Any] = field(default_factory=lambda: presets.preset("sis"))
    upload: Upload | Given | None = None
    toggled: frozenset[int] = frozenset()  # patches that were removed, or put back, one by one
    unsuited: frozenset[str] = frozenset()  # values that `suit` has yet to choose for these sites
    suited: Mapping[str, float] = field(default_factory=dict)  # and those that it chose
    history: History = ()
    lesson: Lesson | None = None

    def controls(self, with_actions: bool = False) -> list[tuple[Control, Any]]:
        shown = [control for control, applies in all_controls(self) if applies]
        return [(c, self.values.get(c.key)) for c in shown if with_actions or c.kind != "action"]

    def edited(self, key: str, raw: object) -> Self:
        known = {control.key: control for control, _ in all_controls(self) if control.kind != "action"}
        value = known[checks.choice("The setting", key, known)].read(raw)
        if key == "model":
            return self._with_model(value)
        if key == "sites":
            return self._with_sites(value)
        values = {**self.values, key: value}
        if key == "step":
            values["method"] = tuple(Chosen(chosen.kind) for chosen in values["method"])
        history = self.history if key in _BESIDE_THE_EXACT_RUN else ()
        edited = replace(self, values=values, unsuited=self.unsuited - {key}, history=history)
        if key in ("patches", "lost"):
            edited = replace(edited, toggled=frozenset())
        if key == "spread":
            edited = replace(edited, unsuited=edited.unsuited | {self._first_parameter})
        if key == "reach":
            checks.positive(key, value, "It is the kernel's scale, or a top hat's radius.")
        edited.model()
        return edited

    @property
    def rates(self) -> list[str]:
        """The parameters that can be changed during a run."""
        return [name for name, parameter in MODEL_KINDS[self.values["model"]].parameters().items() if parameter.usual]

    def with_history(self, history: History) -> Self:
        require_short(history)
        if not all(0 <= earlier.time <= later.time < math.inf for earlier, later in pairwise(history[:1] + history)):
            raise ValueError("Its times must be from 0 up, and in order.")
        for done, change in enumerate(changes := rate_changes(history)):
            checks.choice("The rate", change.key, self.rates)
            self.model(values_before(self.values, changes[done:]))
        return replace(self, history=history)

    def with_stroke(self, stroke: Stroke, done: int) -> Self:
        """Painted after `done` events of the history. Any later strokes belong to another future, and are dropped."""
        history = (*self.history[:done], stroke, *rate_changes(self.history[done:]))
        require_short(history)
        return replace(self, history=history)

    def with_rate_changed(self, key: str, raw: object, time: float, done: int) -> Self:
        """Changed after `done` events of the history. Any later strokes, and changes of this rate, are dropped."""
        change = RateChange(time, key, values_before(self.values, self.history[done:])[key])
        later = [other for other in rate_changes(self.history[done:]) if other.key != key]
        return self.edited(key, raw).with_history((*self.history[:done], change, *later))

    def _with_model(self, model: str) -> Self:
        """The model's own preset, but on the sites that the visitor chose, if they chose any."""
        old, usual = self.values, presets.preset(self.values["model"])
        values = presets.preset(model) | {key: old[key] for key in _KEPT_ACROSS_MODELS}
        changed = type(self)(values, self.upload)
        unchosen = old["sites"] == usual["sites"]
        if unchosen and (old["sites"] != values["sites"] or old["size"] == usual["size"]):
            return changed
        changed = changed._with_sites(old["sites"])
        counts = {key: old[key] for key in ("size", "patches", "spread", "nodes")}
        return replace(changed, values={**changed.values, **counts})

    def _with_sites(self, sites: str) -> Self:
        usual = presets.preset(self.values["model"])
        tuned = {"reach", "extinction", self._first_parameter} & usual.keys()
        values = {
            **self.values,
            "sites": sites,
            "size": _LINE if sites == "line" else usual["size"],
            "date": "0",
            "lost": 0.0,
        }
        if sites == usual["sites"] or (sites in LATTICES and self.values["sites"] not in LATTICES):
            values |= {key: usual[key] for key in tuned}
        if sites == "file" and self.upload and self.upload.survey:
            values["start"] = "observed"
        elif values["start"] in ("observed", "given"):
            values["start"] = usual["start"]
        unsuited = frozenset(() if sites == usual["sites"] else tuned)
        return type(self)(values, self.upload, unsuited=unsuited, lesson=self.lesson)

    def with_upload(self, upload: Upload) -> Self:
        """Run on a file's sites. A table of patches takes the opening epidemic over to Hanski's model."""
        setup = replace(self, upload=upload, lesson=None)
        if self.values["sites"] in LATTICES and isinstance(upload.sites, Points):
            is_habitat = upload.survey is None or (upload.sites.area != 1).any()
            setup = setup._with_model("hanski") if is_habitat and self.values["model"] == "sis" else setup
        return setup._with_sites("file")

    def with_patches_toggled(self, patches: set[int]) -> Self:
        size = self.all_sites().size
        if not self.has_patches or not 0 <= min(patches) <= max(patches) < size:
            raise ValueError(f"There is no patch {checks.shown(max(patches, key=abs))} to remove.")
        if len(self.removed ^ patches) == size:
            raise ValueError("That is the last patch. Restore another before removing it.")
        return replace(self, toggled=self.toggled ^ patches, history=())

    @property
    def _first_parameter(self) -> str:
        return str(next(iter(MODEL_KINDS[self.values["model"]].parameters())))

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
        suited = replace(self, values={**self.values, **chosen}, unsuited=frozenset(), suited={**self.suited, **chosen})
        setup = suited if self.unsuited else self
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

    @cached_property
    def removed(self) -> frozenset[int]:
        if not self.has_patches:
            return frozenset()
        size = self.all_sites().size
        share = self.values["lost"]
        lost = np.random.default_rng(0).permutation(size)[: int(share * size)] if share else ()
        return self.toggled ^ frozenset(map(int, lost))

    @cached_property
    def kept(self) -> np.ndarray | slice:
        return np.setdiff1d(np.arange(self.all_sites().size), list(self.removed)) if self.removed else slice(None)

    @property
    def survey(self) -> Survey | None:
        return self.upload.survey if self.upload and self.values["start"] == "observed" else None

    def model(self, values: Mapping[str, Any] | None = None) -> Model:
        """With the latest rates, or else those of some earlier `values`."""
        values, sites, kernel = values or self.values, self.all_sites(), None
        if self.removed and isinstance(sites, Points):
            sites = Points(sites.xy[self.kept], sites.area[self.kept])
        if not isinstance(sites, Network):
            shape = KERNEL_KINDS[values["kernel"]]
            kernel = shape(*[values["reach"], values["exponent"]][: len(fields(shape))])
        return MODEL_KINDS[values["model"]](sites, kernel, **self.arguments(values))

    @staticmethod
    def arguments(values: Mapping[str, Any]) -> dict[str, Any]:
        """The model's parameters. On the page, 0 turns an optional one off."""
        parameters = MODEL_KINDS[values["model"]].parameters()
        return {
            name: None if known.optional and not values[name] else values[name] for name, known in parameters.items()
        }

    def methods(self) -> list[Method]:
        return [chosen.method(self.values["step"]) for chosen in self.values["method"]]

    @property
    def bias_of(self) -> int | None:
        """The run whose predicted bias is shown, counting the exact run as 0."""
        kinds = [chosen.kind for chosen in self.values["method"]]
        return 1 + kinds.index("euler") if self.values["bias"] and "euler" in kinds else None

    def start(self) -> ArrayLike:
        if self.values["start"] == "random":
            return float(self.values["chance"])
        if self.values["start"] == "given" and isinstance(self.upload, Given):
            return cast(ArrayLike, self.upload.start[self.kept])
        if self.survey:
            return self.survey.start(int(self.values["date"]))[self.kept]
        return (central_seed if self.values["start"] == "centre" else half_and_half)(self.all_sites())[self.kept]
