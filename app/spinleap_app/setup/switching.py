"""Going to another model or other sites. What is left goes on the shelf, and is taken from there on coming back."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from spinleap import Network, Scenario, SpinSystem
from spinleap.storage import KERNEL_KINDS, kind_of
from spinleap_app.setup.by_hand import settled
from spinleap_app.setup.controls import LATTICES, SITE_DEFAULTS, reach_of, start_kind
from spinleap_app.setup.data_set import HABITAT_MODEL, OUTBREAK_MODEL, DataSet
from spinleap_app.setup.existing_sites import SITE_ACTIONS, Losses, on_existing_sites, without
from spinleap_app.setup.state import OWN_RATES, Guesses, PageState, Viewing, preset, site_settings

_LINE = 1024  # sites, unless another length is asked for
_USUAL_EXPONENT, _USUAL_CHANCE = 3.0, 0.1


def kernel_of(kind: str, reach: float, exponent: float | None) -> Any:
    return KERNEL_KINDS[kind](*[reach, exponent or _USUAL_EXPONENT][: len(fields(KERNEL_KINDS[kind]))])


def with_start(state: PageState, start: Any, date: int | None = None) -> PageState:
    """`start` is a choice under Start, or a chance. A survey starts from its first date with any site on."""
    if start == "observed":
        survey = state.base.survey
        assert survey
        date = int(survey.density.astype(bool).argmax()) if date is None else date
        start = survey.start(date)
    elif start == "random":
        start = float(state.shelf.values.get("chance", _USUAL_CHANCE))
    elif start == "given" and state.data_set:
        start = state.data_set.start
    return replace(state.with_base(start=start), date=date)


def _leaving(state: PageState, now: float) -> PageState:
    return replace(settled(state, now), shelf=state.shelf.with_setup(state))


def _resumed(earlier: PageState, present: PageState) -> PageState:
    """A set-up from the shelf. One with data comes back whole; any other takes on the methods and the seed."""
    back = replace(earlier, shelf=present.shelf, lesson=present.lesson)
    if earlier.data_set and (latest := present.shelf.data_set(earlier.data_set.key)) not in (None, earlier.data_set):
        return _read_again(back, latest)
    if earlier.data_set or earlier.base.survey:
        return back
    back = back.with_base(methods=present.base.methods, seed=present.base.seed, coupling=present.base.coupling)
    return replace(back, step=present.step, viewing=replace(present.viewing, speed=earlier.viewing.speed))


def _as_it_was_left(fresh: PageState) -> PageState:
    earlier = fresh.shelf.setups.get(fresh.pairing)
    return _resumed(earlier, fresh) if earlier else fresh


def with_model(state: PageState, kind: str, now: float = math.inf) -> PageState:
    """The model's own preset, but on the sites that the visitor chose, if they chose any. Strokes stay on those."""
    state = _leaving(state, now)
    if kind == OWN_RATES:
        return _with_own_rates(state)
    changed, usual = _preset_in_place_of(state, kind), site_settings(preset(state.built_in))
    sites = {"sites": state.sites_kind} if state.data_set else site_settings(state.base)
    unchosen = sites["sites"] == usual["sites"]
    if unchosen and (sites["sites"] != changed.sites_kind or sites.get("size") == usual.get("size")):
        changed = _as_it_was_left(changed)
    else:
        counts = {key: sites[key] for key in sites.keys() - {"sites", "boundary"}}
        changed = _as_it_was_left(_afresh_on(changed, sites["sites"], counts))
        for key in (key for key, count in counts.items() if site_settings(changed.base)[key] != count):
            changed = with_site_setting(changed, key, counts[key])
    if not changed.draws_the_sites_of(state):
        return changed
    rates = [change for change in changed.by_hand if change.parameters]
    return replace(changed, by_hand=tuple(sorted([*state.by_hand, *rates], key=lambda change: change.at)))


def _preset_in_place_of(state: PageState, kind: str) -> PageState:
    base = preset(kind).replace(methods=state.base.methods, seed=state.base.seed, coupling=state.base.coupling)
    return PageState(base, step=state.step, built_in=kind, viewing=_at_speed_of(base, state), shelf=state.shelf)


def _at_speed_of(usual: Scenario, state: PageState) -> Viewing:
    return replace(state.viewing, speed=usual.table("view")["speed"])


def _with_own_rates(state: PageState) -> PageState:
    """The rates on the screen, as text; or whatever was last typed in their place."""
    model = SpinSystem.of(state.base.model)
    if earlier := state.shelf.setups.get(state.pairing._replace(model=OWN_RATES)):
        with contextlib.suppress(ValueError):  # it may have a constant for each of some other number of sites
            model = replace(earlier.latest_model, sites=model.sites, kernel=model.kernel)  # type: ignore[assignment]
    gone = state.base.model.parameter_values().keys() - model.parameter_values().keys()
    own = replace(state.with_base(model=model, changes=without(state.base.changes, gone)), lesson=None, losses=Losses())
    numbers = {name: value for name, value in model.constants.items() if isinstance(value, float)}
    return own.with_guesses(keys=state.guesses.keys & {"reach"}).anchored(numbers)


def with_sites(state: PageState, kind: str, now: float = math.inf) -> PageState:
    """A data set comes back with the model that it last had, and a new one gets the model that suits it."""
    state = _leaving(state, now)
    if not (data_set := state.shelf.data_set(kind)):
        return _as_it_was_left(_afresh_on(state, kind))
    state = replace(state, lesson=None)
    earlier = state.shelf.last_setup_on(kind)
    return _resumed(earlier, state) if earlier else _afresh_on(_with_model_for(state, data_set), kind)


def _with_model_for(state: PageState, data_set: DataSet) -> PageState:
    """The page chooses only between its two models for data. Any other was the visitor's choice."""
    is_open = state.model_kind in (HABITAT_MODEL, OUTBREAK_MODEL) and data_set.suited_model != state.model_kind
    return _preset_in_place_of(state, data_set.suited_model) if is_open and data_set.suited_model else state


def with_site_setting(state: PageState, key: str, value: Any) -> PageState:
    """Strokes and removed patches stay, unless the number of sites changes."""
    planned, table = state.base.changes, _sites_table(site_settings(state.base) | {key: value})
    changed = state.with_base(sites=table, changes=[])
    if key == "spread" and not isinstance(model := state.base.model, SpinSystem):  # areas weigh in the potential
        changed = changed.with_guesses(keys=state.guesses.keys | {next(iter(model.parameters()))}, are_due=True)
    if changed.draws_the_sites_of(state):
        return changed.with_base(changes=on_existing_sites(planned, changed.base.model.sites))
    changed = changed.with_base(changes=without(planned, SITE_ACTIONS))
    return replace(changed, by_hand=tuple(without(state.by_hand, SITE_ACTIONS)), losses=Losses(state.losses.share))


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


def _afresh_on(state: PageState, kind: str, counts: Mapping[str, Any] | None = None) -> PageState:
    """The reach and the main rates go back to the preset's on its own sites, and are left to be guessed on others."""
    base, usual, data_set = state.base, preset(state.built_in), state.shelf.data_set(kind)
    settings = SITE_DEFAULTS | site_settings(usual)
    settings |= {key: value for key, value in site_settings(base).items() if key == "boundary"}
    settings |= {"sites": kind, **({"size": _LINE} if kind == "line" else {}), **(counts or {})}
    at_home, model, kernel = kind == site_settings(usual)["sites"], base.model, base.model.kernel or usual.model.kernel
    rates = {} if isinstance(model, SpinSystem) else model.parameters()
    if at_home or (kind in LATTICES and state.sites_kind not in LATTICES):
        model = model.with_parameters(**{name: getattr(usual.model, name) for name in rates if rates[name].main})
        kernel = kernel_of(kind_of(type(kernel)), reach_of(usual.model), getattr(kernel, "exponent", None))
    is_network = isinstance(data_set.sites, Network) if data_set else kind == "network"
    base = base.replace(model=model, changes=[]).replace(
        **{"sites": data_set.sites, "survey": data_set.survey} if data_set else {"sites": _sites_table(settings)},
        kernel=None if is_network else kernel,
        start=(usual if start_kind(state) in ("observed", "given") else base).table("start"),
    )
    if state.base.survey and {"until", "speed"} <= state.guesses.keys:  # they were guessed from its dates
        base, state = base.replace(until=usual.until), replace(state, viewing=_at_speed_of(usual, state))
    keys = set() if at_home else {"reach", *rates}
    keys |= {"step", "until", "speed"} if data_set or base.survey else set()
    guesses = Guesses(frozenset(keys), are_due=bool(keys), made_up=bool(data_set))
    state = replace(state, base=base, by_hand=(), losses=Losses(), data_set=data_set, date=None, guesses=guesses)
    return with_start(state, "observed") if base.survey else state


def with_data_set(state: PageState, new: DataSet, now: float = math.inf) -> PageState:
    """On a data set that joins the list of Sites."""
    listed = state.shelf.listed(new)
    state = replace(state, shelf=state.shelf.with_data_set(listed))
    return state if state.data_set is listed else with_sites(state, listed.key, now)


def with_revised_data_set(state: PageState, key: str, new: DataSet, now: float = math.inf) -> PageState:
    """On a data set that was read again with other choices, or was completed by another file."""
    old = state.shelf.data_set(key)
    assert old
    state = state if state.data_set is old else with_sites(state, key, now)
    is_same_files = old.files and new.files and old.files.name == new.files.name
    new = replace(new, key=key, name=old.name if is_same_files else new.name)
    return _read_again(replace(state, shelf=state.shelf.with_data_set(new)), new, now)


def _read_again(state: PageState, new: DataSet, now: float = math.inf) -> PageState:
    """What the visitor set or drew stays, as far as it still has a meaning. What the page guessed is guessed again."""
    old = state.data_set
    assert old
    state = settled(state, now)
    changed = _afresh_on(state if new.suited_model == old.suited_model else _with_model_for(state, new), new.key)
    if changed.model_kind == state.model_kind and type(new.sites) is type(old.sites):
        changed = replace(changed, guesses=replace(state.guesses, are_due=True))
    if state.date is not None and new.survey and old.survey and new.survey.dates == old.survey.dates:
        changed = with_start(changed, "observed", state.date)
    return (
        replace(changed, by_hand=state.by_hand, losses=state.losses) if changed.draws_the_sites_of(state) else changed
    )


def without_data_set(state: PageState, key: str) -> PageState:
    """If the run was on it, the page goes back to the set-up that was left last."""
    shelf = state.shelf.without_data_set(key)
    if state.sites_kind != key:
        return replace(state, shelf=shelf)
    fresh = replace(_preset_in_place_of(state, state.built_in), shelf=shelf)
    if not shelf.setups:
        return fresh
    last = shelf.setups[next(reversed(list(shelf.setups)))]
    return _resumed(last, replace(last, shelf=shelf))


def in_place_of(state: PageState, opened: PageState) -> PageState:
    """A set-up from a link, a lesson or a scenario, with all that the visitor has on the shelf."""
    shelf = state.shelf if state.lesson else state.shelf.with_setup(state)
    data_set = opened.data_set and shelf.listed(opened.data_set)
    shelf = shelf.with_data_set(data_set) if data_set else shelf
    shelf = shelf.with_values(opened.shelf.values)
    if data_set and data_set.files and data_set.sites is not opened.base.model.sites:  # its choices have changed since
        return _read_again(replace(opened, shelf=shelf), data_set)
    return replace(opened, data_set=data_set, shelf=shelf)
