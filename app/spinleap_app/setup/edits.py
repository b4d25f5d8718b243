"""What setting each control does to the state."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from spinleap import Hanski, Lattice, Network, SpinSystem
from spinleap.core import checks
from spinleap.storage import KERNEL_KINDS, kind_of
from spinleap_app.setup.by_hand import settled
from spinleap_app.setup.controls import LATTICES, SITE_DEFAULTS, all_settings, parameters_of, settings_of, start_kind
from spinleap_app.setup.methods import read_methods
from spinleap_app.setup.own_rates import RATES, with_rates
from spinleap_app.setup.state import OWN_RATES, PageState, preset, site_settings
from spinleap_app.setup.upload import Upload

# These decide what the others mean, or would undo any that came before them.
_FIRST = ("model", "sites", "spread", "kernel", "start", "up", "down", "half_saturation", "step")
# With any of these changed, the exact run is the same, so what was done to it by hand is done again.
_BESIDE_THE_EXACT_RUN = ("method", "step", "coupling", "meanfield", "bias", "accuracy", "speed", "until")
_KEPT_ACROSS_MODELS = ("method", "step", "seed", "coupling", "meanfield", "bias", "accuracy")
_LINE = 1024  # sites, unless another length is asked for


def in_order(settings: Mapping[str, Any]) -> list[str]:
    """The keys, in the order in which they must be set."""
    return [key for key in _FIRST if key in settings] + [key for key in settings if key not in _FIRST]


def with_settings(state: PageState, settings: Mapping[str, Any]) -> PageState:
    for key in in_order(settings):
        state = edited(state, key, settings[key], among=settings)
    return state


def edited(state: PageState, key: str, raw: object, among: Mapping[str, Any] | None = None) -> PageState:
    """With one control set, to a value from a browser or a link. `among` are any settings that come with it."""
    known = {setting.control.key: setting for setting in all_settings(state) if setting.control.kind != "action"}
    control, _, applies = known[checks.choice("The setting", key, known)]
    value = control.read(raw)
    state = state if key in _BESIDE_THE_EXACT_RUN else settled(state)
    state = replace(state, untuned=state.untuned - {key})
    if key in ("speed", "meanfield", "bias", "accuracy"):
        return replace(state, **{key: value})
    if key in RATES:
        return with_rates(
            state, {**(among or {}), key: value}, taken=known.keys() - parameters_of(state.base.model).keys()
        )
    if key in getattr(state.base.model, "constants", ()) and not control.span[0] <= value <= control.span[1]:
        state = replace(state, anchors={**state.anchors, key: value})
    if not applies:
        return _remembering(state, {key: value})
    return _set(_remembering(state, settings_of(state)) if control.kind == "choice" else state, key, value)


def _set(state: PageState, key: str, value: Any) -> PageState:
    base = state.base
    match key:
        case "model" | "sites" if value == settings_of(state)[key]:
            return state
        case "model" if value == OWN_RATES:
            return _with_own_rates(state)
        case "model":
            return _with_model(state, value)
        case "sites":
            return _recalled(_with_sites(state, value))
        case "size" | "boundary" | "patches" | "spread" | "nodes" | "firebreak":
            table = _sites_table(site_settings(base) | {key: value})
            untuned = state.untuned | (_rates_to_tune(state) - {"extinction"} if key == "spread" else set())
            toggled = state.toggled if key == "spread" else frozenset()
            return replace(
                state, base=base.replace(sites=table, changes=[]), untuned=untuned, toggled=toggled, by_hand=()
            )
        case "lost":
            return replace(state, lost=value, toggled=frozenset())
        case "method":
            base = base.replace(methods=read_methods(value, state.step))
        case "step":
            kinds = ",".join(kind_of(type(method)) for method in base.methods)
            return replace(state, step=value, base=base.replace(methods=read_methods(kinds, value)))
        case "kernel" | "reach" | "exponent":
            settings = {"exponent": state.recall("exponent", 3.0)} | settings_of(state) | {key: value}
            base = base.replace(kernel=_kernel(settings["kernel"], settings["reach"], settings["exponent"]))
        case "start" | "chance" | "date":
            return _with_start(state, key, value)
        case "seed" | "coupling" | "until":
            base = base.replace(**{key: value})
        case _:
            base = base.replace(model=base.model.with_parameters(**{key: _parameter_value(state, key, value)}))
    return replace(state, base=base)


def _parameter_value(state: PageState, key: str, value: Any) -> Any:
    """On the page, 0 turns an optional parameter off."""
    return None if parameters_of(state.base.model)[key].optional and not value else value


def _kernel(kind: str, reach: float, exponent: float) -> Any:
    checks.positive("reach", reach, "It is the kernel's scale, or a top hat's radius.")
    return KERNEL_KINDS[kind](*[reach, exponent][: len(fields(KERNEL_KINDS[kind]))])


def _with_start(state: PageState, key: str, value: Any) -> PageState:
    start, date = value, None
    if key == "date" or value == "observed":
        assert state.base.survey
        date = int(
            value if key == "date" else state.recall("date", int(state.base.survey.density.astype(bool).argmax()))
        )
        start = state.base.survey.start(date)
    elif value == "random":
        start = float(state.recall("chance", 0.1))
    elif value == "given" and state.upload:
        start = state.upload.start
    return replace(state, base=state.base.replace(start=start), date=date)


def _remembering(state: PageState, settings: Mapping[str, Any]) -> PageState:
    own = {
        key: settings[key] for key in settings if key not in ("model", "sites", *_KEPT_ACROSS_MODELS, *state.untuned)
    }
    earlier = state.remembered.get(state.memory_key, {})
    return replace(state, remembered={**state.remembered, state.memory_key: {**earlier, **own}})


def _recalled(state: PageState, but_for: Mapping[str, Any] | None = None) -> PageState:
    """With the settings that this model last had on these sites."""
    earlier = {**state.remembered.get(state.memory_key, {}), **(but_for or {})}
    for key in in_order(earlier):
        if key in (now := settings_of(state)) and (earlier[key] != now[key] or key in state.untuned):
            state = edited(state, key, earlier[key], among=earlier)
    return state


def _sites_table(settings: Mapping[str, Any]) -> dict[str, Any]:
    if settings["sites"] in LATTICES:
        shape = [settings["size"]] * (2 if settings["sites"] == "lattice" else 1)
        return {"kind": "lattice", "shape": shape, "periodic": settings["boundary"] == "periodic"}
    if settings["sites"] == "island":
        return {"kind": "island", "size": settings["size"], "firebreak": settings["firebreak"]}
    if settings["sites"] == "orchard":
        return {"kind": "orchard"}
    if settings["sites"] == "landscape":
        return {"kind": "landscape", "patches": settings["patches"], "area_spread": settings["spread"]}
    return {"kind": "small-world", "nodes": settings["nodes"]}


def _rates_to_tune(state: PageState) -> set[str]:
    if isinstance(model := state.base.model, SpinSystem):
        return set()
    return {next(iter(model.parameters())), *["extinction"] * isinstance(model, Hanski)}


def _with_model(state: PageState, kind: str) -> PageState:
    """The model's own preset, but on the sites that the visitor chose, if they chose any."""
    old, usual = state.base, site_settings(preset(state.built_in))
    base = preset(kind).replace(methods=old.methods, seed=old.seed, coupling=old.coupling)
    kept = {key: getattr(state, key) for key in ("step", "meanfield", "bias", "accuracy", "upload", "remembered")}
    changed = PageState(base, speed=base.table("view")["speed"], built_in=kind, **kept)
    sites = {"sites": "file"} if state.on_upload else site_settings(old)
    unchosen = sites["sites"] == usual["sites"]
    if unchosen and (sites["sites"] != changed.sites_kind or sites.get("size") == usual.get("size")):
        return _recalled(changed)
    counts = {key: sites[key] for key in sites.keys() - {"sites", "boundary"}}
    return _recalled(_with_sites(changed, sites["sites"], counts), but_for=counts)


def _with_own_rates(state: PageState) -> PageState:
    """The rates on the screen, as text; or whatever was last typed in their place. Nothing else changes."""
    model = SpinSystem.of(state.base.model)
    own = replace(state, base=state.base.replace(model=model, changes=[]), lesson=None, lost=0.0, toggled=frozenset())
    own = replace(own, untuned=state.untuned & {"reach"}, anchors={**state.anchors, **model.constants})
    typed = ("up", "down", *model.parameters())
    return _recalled(own, but_for={key: value for key, value in settings_of(own).items() if key not in typed})


def _with_sites(state: PageState, kind: str, counts: Mapping[str, Any] | None = None) -> PageState:
    """The reach and the main rates go back to the preset's on its own sites, and are left to be tuned on others."""
    base, usual, upload = state.base, preset(state.built_in), state.upload if kind == "file" else None
    settings = SITE_DEFAULTS | site_settings(usual)
    settings |= {key: value for key, value in site_settings(base).items() if key == "boundary"}
    settings |= {"sites": kind, **({"size": _LINE} if kind == "line" else {}), **(counts or {})}
    at_home, rates = kind == site_settings(usual)["sites"], _rates_to_tune(state)
    model, kernel = base.model, base.model.kernel or usual.model.kernel
    if at_home or (kind in LATTICES and state.sites_kind not in LATTICES):
        model = model.with_parameters(**{name: getattr(usual.model, name) for name in rates})
        kernel = _kernel(kind_of(type(kernel)), usual.table("kernel")["scale"], getattr(kernel, "exponent", 3.0))
    is_network = kind == "network" or bool(upload and isinstance(upload.sites, Network))
    base = base.replace(model=model, changes=[]).replace(
        **{"sites": upload.sites, "survey": upload.survey} if upload else {"sites": _sites_table(settings)},
        kernel=None if is_network else kernel,
        start=(usual if start_kind(state) in ("observed", "given") else base).table("start"),
    )
    untuned = set() if at_home else {"reach", *rates}
    if upload or base.survey:
        untuned |= {"step", "extinction_exponent"} | ({"recovery", "until", "speed"} if base.survey else set())
    state = replace(state, base=base, lost=0.0, toggled=frozenset(), date=None, anchors={}, untuned=frozenset(untuned))
    state = replace(state, on_upload=bool(upload), made_up=bool(upload), by_hand=())
    return _with_start(state, "start", "observed") if base.survey else state


def with_upload(state: PageState, upload: Upload) -> PageState:
    """Run on the visitor's sites. A table of patches takes the opening epidemic over to Hanski's model."""
    state = settled(state)
    if state.model_kind == "sis" and isinstance(state.base.model.sites, Lattice) and upload.is_habitat:
        state = edited(state, "model", "hanski")
    remembered = {key: settings for key, settings in state.remembered.items() if "file" not in key}
    return _with_sites(replace(state, upload=upload, lesson=None, remembered=remembered), "file")


def with_patches_toggled(state: PageState, patches: set[int]) -> PageState:
    size = state.base.model.sites.size
    if not state.has_patches or not 0 <= min(patches) <= max(patches) < size:
        raise ValueError(f"There is no patch {checks.shown(max(patches, key=abs))} to remove.")
    if len(state.removed ^ patches) == size:
        raise ValueError("That is the last patch. Restore another before removing it.")
    return replace(settled(state), toggled=state.toggled ^ patches)
