"""Reading a scenario's start, model, methods, changes and swept values; and the tables that describe a run."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core import checks
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs import Change, arguments
from spinleap.runs.changes import ACTIONS
from spinleap.runs.starts import central_seed, half_and_half
from spinleap.sites import Sites, Survey, unmistakable
from spinleap.storage.kinds import (
    KERNEL_KINDS,
    METHOD_KINDS,
    MODEL_KINDS,
    RUN_KEYS,
    Tables,
    built,
    check_keys,
    checked_table,
    table_of,
    within,
)
from spinleap.storage.scenario_sites import SitesReader, sites_table
from spinleap.studies.sweep import sweepable

FORMAT = 1
_TABLES = ("sites", "kernel", "model", "method", "methods", "changes", "sweep", "fit", "view", "lesson")
_NAMED_STARTS = {"centre": central_seed, "half": half_and_half}
_MOST_SWEPT_VALUES = 10_000


def tables_of(
    model: Model,
    methods: Method | Iterable[Method],
    kinds: Mapping[str, type[Model]] = MODEL_KINDS,
    survey: Survey | None = None,
    **keys: Any,
) -> Tables:
    """The tables that describe a run, with its arrays left as they are."""
    tables = {"format": FORMAT, **keys, "changes": change_tables(keys.get("changes") or ()) or None}
    tables["sites"] = sites_table(arguments.checked_model(model).sites, survey)
    tables |= model_tables(model, kinds) | method_tables(methods)
    return {key: value for key, value in tables.items() if value is not None}


def model_tables(model: Model, kinds: Mapping[str, type[Model]] = MODEL_KINDS) -> Tables:
    return {"kernel": model.kernel and table_of(model.kernel, KERNEL_KINDS), "model": table_of(model, kinds)}


def method_tables(methods: Method | Iterable[Method]) -> Tables:
    if isinstance(methods, Method):
        return {"method": table_of(methods, METHOD_KINDS), "methods": None}
    return {"method": None, "methods": [table_of(own, METHOD_KINDS) for own in arguments.checked_methods(methods)]}


def change_tables(changes: Iterable[Change | Tables]) -> list[Tables]:
    """TOML has no None, so `false` turns off a parameter that is optional."""
    tables = (change.arguments if isinstance(change, Change) else change for change in changes)
    return [{name: False if value is None else value for name, value in table.items()} for table in tables]


def check_top(tables: Mapping[str, Any]) -> None:
    if (given := checks.whole("format", tables.get("format", FORMAT), minimum=1)) > FORMAT:
        raise ValueError(
            f"format is {checks.shown(given)}, which is newer than this release of spinleap reads ({FORMAT}). "
            "Upgrade spinleap."
        )
    check_keys(tables, (*RUN_KEYS, "times", *_TABLES))
    for name in ("sites", "model"):
        if name not in tables:
            raise ValueError(f"A scenario needs a [{name}] table.")
    for name in ("sites", "fit", "view", "lesson"):
        with within(f"[{name}]"):
            checked_table(tables.get(name, {}))
    for key, example in ("start", 0.1), ("until", 10):
        if key not in tables and "fit" not in tables and (key == "start" or "times" not in tables):
            raise ValueError(f"{key} must be given, above the first heading: for example {key} = {example}.")


def model_in(tables: Mapping[str, Any], sites: Sites, kinds: Mapping[str, type[Model]], reader: SitesReader) -> Model:
    with within("[kernel]"):
        kernel = built(tables["kernel"], KERNEL_KINDS) if "kernel" in tables else None
    with within("[model]"):
        try:
            return built(reader.with_rasters(tables["model"], sites), kinds, sites=sites, kernel=kernel)
        except TypeError as error:
            if kernel is None and str(error).startswith("kernel"):
                raise ValueError("needs a [kernel] table, such as kind = 'gaussian' with scale = 8.") from None
            raise


def start_in(given: Any, model: Model, survey: Survey | None) -> arguments.Start:
    start: arguments.Start
    if not isinstance(given, str):
        start = arguments.checked_start(model, given)
    elif checks.choice("start", given, [*_NAMED_STARTS, "observed"]) != "observed":
        start = _NAMED_STARTS[given](model.sites)
    elif survey:
        start = survey.start()
    else:
        raise ValueError("start = 'observed' needs a survey of the sites.")
    if isinstance(start, float):
        return start
    array: NDArray[Any] = (start == 1 if ((start == 0) | (start == 1)).all() else start).reshape(model.sites.shape)
    array.flags.writeable = False
    return array


def _numbered(tables: Mapping[str, Any], name: str) -> Iterator[tuple[str, Any]]:
    """Each of a list of tables, with the words that say where it is."""
    if not isinstance(listed := tables.get(name, []), list | tuple):
        raise ValueError(f"{name} must be a list of tables. Write [[{name}]], in double brackets, above each.")
    return ((f"[[{name}]] number {number}:", table) for number, table in enumerate(listed, 1))


def methods_in(tables: Mapping[str, Any]) -> tuple[Method, ...]:
    if "method" in tables and "methods" in tables:
        raise ValueError("Give a [method] to run alone, or [[methods]] to run beside the exact run, but not both.")
    methods = []
    for place, table in [("[method]", tables["method"])] if "method" in tables else _numbered(tables, "methods"):
        with within(place):
            methods.append(built(table, METHOD_KINDS))
    return tuple(methods)


def changes_in(tables: Mapping[str, Any], model: Model, is_typed: bool) -> list[Change]:
    """Only where a person may have typed them can the positions of sites have been meant as labels."""
    changes, known = [], ["at", "every", *ACTIONS, *model.parameter_values()]
    optional = {name for name, parameter in model.parameters().items() if parameter.optional}
    for place, table in _numbered(tables, "changes"):
        with within(place):
            check_keys(checked_table(table), known, ["at"])
            turned_off = {name: None for name in optional if table.get(name) is False}
            change = Change(**table | turned_off)
            numbered = [name for name in ACTIONS if isinstance(getattr(change, name), np.ndarray) and not is_typed]
            positions: Tables = {name: unmistakable(model.sites, getattr(change, name)) for name in numbered}
            changes.append(Change(**change.arguments | positions) if positions else change)
    return changes


def sweep_in(tables: Mapping[str, Any], model: Model, methods: tuple[Method, ...]) -> dict[str, tuple[float, ...]]:
    with within("[sweep]"):
        check_keys(table := checked_table(tables.get("sweep", {})), sweepable(model, (*methods, Exact())[0]))
        if len(table) > 2:
            raise ValueError(f"takes one or two parameters, got {', '.join(table)}.")
        return {name: _swept_values(name, given) for name, given in table.items()}


def _swept_values(name: str, given: Any) -> tuple[float, ...]:
    if isinstance(given, Mapping):
        with within(f"{name}:"):
            check_keys(given, ["from", "to", "count"], ["from", "to", "count"])
            count = min(checks.whole("count", given["count"], minimum=2), _MOST_SWEPT_VALUES + 1)
            spaced = np.linspace(checks.number("from", given["from"]), checks.number("to", given["to"]), count)
        given = [float(f"{value:.14g}") for value in spaced]  # 0.3, and not 0.30000000000000004
    values = checks.numbers_array(name, given)
    if values.ndim != 1 or not 1 <= len(values) <= _MOST_SWEPT_VALUES:
        raise ValueError(
            f"{name} must be a list of 1 to {_MOST_SWEPT_VALUES:,} values, or {{from = 0, to = 2, count = 11}}."
        )
    if len(np.unique(values)) < len(values):
        raise ValueError(f"{name} must have no value twice, got {checks.shown(given)}.")
    return tuple((values.astype(np.bool_) if np.asarray(given).dtype == np.bool_ else values).tolist())
