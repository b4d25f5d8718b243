"""One description of a run, for presets, lessons, the command line and saved runs."""

import copy
import os
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.data.table import reading
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.compare import compare
from spinleap.runs.race import COUPLINGS
from spinleap.runs.simulate import simulate
from spinleap.runs.starts import central_seed, half_and_half
from spinleap.sites import MAX_LATTICE_SITES, MAX_POINTS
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
from spinleap.storage.scenario_sites import Folder, SitesReader, sites_table
from spinleap.storage.toml_text import format_toml, parse_toml
from spinleap.studies.ensemble import Study, checked_replicates
from spinleap.studies.sweep import SweepStudy, sweepable

FORMAT = 1
_TABLES = ("sites", "kernel", "model", "method", "methods", "sweep", "view", "lesson")
_NAMED_STARTS = {"centre": central_seed, "half": half_and_half}
_MOST_SWEPT_VALUES = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A checked description of a run. Make one with `read_scenario`, `Scenario.from_tables` or `Scenario.of`."""

    model: Model
    methods: tuple[Method, ...]
    compares: bool
    """Whether the methods run beside the exact run, as `[[methods]]` do, or alone, as a `[method]` does."""
    start: float | NDArray[Any]
    until: float
    every: float | None
    seed: int | None
    coupling: str
    keep_states: bool
    keep_events: bool
    replicates: int | None
    sweep: Mapping[str, tuple[float, ...]]
    _tables: Tables

    _model_kinds: ClassVar[Mapping[str, type[Model]]] = MODEL_KINDS

    @classmethod
    def from_tables(
        cls,
        tables: Mapping[str, Any],
        folder: Folder = None,
        *,
        most_lattice_sites: int = MAX_LATTICE_SITES,
        most_points: int = MAX_POINTS,
    ) -> Self:
        """From what a TOML file holds. A `file` is sought in `folder`, and refused if there is none.

        Every mistake is a ValueError that names its key.
        """
        if not isinstance(tables, Mapping):
            raise TypeError(f"tables must be a dict, got {checks.shown(tables)}.")
        with within():
            _check_top(tables)
            reader = SitesReader(folder, most_lattice_sites, most_points)
            model, start = _model_and_start(tables, reader, cls._model_kinds)
            methods, get = _methods(tables), tables.get
            until = float(arguments.record_times(tables["until"], get("every"))[-1])
            return cls(
                model,
                methods,
                "methods" in tables,
                start,
                until,
                None if get("every") is None else float(tables["every"]),
                None if get("seed") is None else arguments.checked_seed(tables["seed"]),
                checks.choice("coupling", get("coupling", "basic"), COUPLINGS),
                checks.flag("keep_states", get("keep_states", False)),
                checks.flag("keep_events", get("keep_events", False)),
                None if get("replicates") is None else checked_replicates(tables["replicates"]),
                _sweep(get("sweep", {}), model, methods),
                copy.deepcopy(dict(tables)),
            )

    @classmethod
    def of(
        cls, model: Model, methods: Method | Iterable[Method] = Exact(), *, start: ArrayLike | str, **keys: Any
    ) -> Self:
        """From the arguments of `simulate` (one method) or `compare` (a list), and any other keys and tables.

        It holds the sites themselves, so it runs anywhere.
        """
        return cls.from_tables(tables_of(model, methods, start=start, **keys))

    @property
    def method(self) -> Method:
        """The one that runs alone or in a study: the first, or else `Exact()`."""
        return self.methods[0] if self.methods else Exact()

    @property
    def is_study(self) -> bool:
        """Whether it has `replicates` or a `[sweep]`."""
        return self.replicates is not None or bool(self.sweep)

    def study(self) -> Study | SweepStudy:
        """Its replicates or its sweep, not yet begun."""
        if self.keep_states or self.keep_events:
            raise ValueError(
                f"{'keep_states' if self.keep_states else 'keep_events'} is for a single run, and not for "
                "replicates or a [sweep]. Remove it, and replay the replicate that you want with it."
            )
        keys = self._keys(replicates=self.replicates or 1)
        if not self.sweep:
            return Study(self.model, self.method, **keys)
        with within("[sweep]"):
            return SweepStudy(self.model, self.method, over=self.sweep, **keys)

    def run(self, executor: Executor | None = None, progress: Callable[[float], object] = lambda done: None) -> Any:
        """Give its `Run`, `Comparison`, `Ensemble` or `Sweep`. A study runs on `executor`, if there is one.

        `progress` is called with the model time of a single run, or the count of a study's finished replicates.
        """
        if self.is_study:
            study = self.study()
            deque(map(progress, study.run(executor)), maxlen=0)
            return study.result()
        keys = self._keys(keep_states=self.keep_states, keep_events=self.keep_events, progress=progress)
        if self.compares:
            return compare(self.model, self.methods, coupling=self.coupling, **keys)
        return simulate(self.model, self.method, **keys)

    def _keys(self, **more: object) -> dict[str, Any]:
        return {"start": self.start, "until": self.until, "every": self.every, "seed": self.seed, **more}

    @property
    def tables(self) -> Tables:
        """A copy of what it was made from, in plain dicts and lists."""
        return plain(self._tables)  # type: ignore[no-any-return]

    def to_toml(self) -> str:
        return format_toml({"format": FORMAT} | self.tables)

    def _meaning(self) -> tuple[object, ...]:
        start = self.start if isinstance(self.start, float) else self.start.astype(np.float64).tobytes()
        simple = (getattr(self, f.name) for f in fields(self) if f.name not in ("start", "sweep", "_tables"))
        return (start, tuple(self.sweep.items()), *simple)

    def __eq__(self, other: object) -> bool:
        """Scenarios are equal if they describe the same run, however they are written."""
        return isinstance(other, Scenario) and self._meaning() == other._meaning()

    def __hash__(self) -> int:
        return hash(self._meaning())

    def __repr__(self) -> str:
        return (
            f"<Scenario of {type(self.model).__name__} on {self.model.sites.size:,} sites "
            f"by {', '.join(map(str, self.methods)) or self.method} until {self.until:g}>"
        )


def parse_scenario(data: bytes | str, folder: Folder = None, **limits: int) -> Scenario:
    """From the contents of a TOML file. The other arguments are those of `Scenario.from_tables`."""
    return Scenario.from_tables(parse_toml(data), folder, **limits)


def read_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a TOML file. The files that it names are sought beside it."""
    with reading(path) as data:
        return parse_scenario(data, Path(path).expanduser().parent)


def tables_of(
    model: Model, methods: Method | Iterable[Method], kinds: Mapping[str, type[Model]] = MODEL_KINDS, **keys: Any
) -> Tables:
    """The tables that describe a run, with its arrays left as they are."""
    tables = {"format": FORMAT, **{key: value for key, value in keys.items() if value is not None}}
    tables["sites"] = sites_table(arguments.checked_model(model).sites)
    if model.kernel is not None:
        tables["kernel"] = table_of(model.kernel, KERNEL_KINDS)
    tables["model"] = table_of(model, kinds)
    if isinstance(methods, Method):
        return tables | {"method": table_of(methods, METHOD_KINDS)}
    return tables | {"methods": [table_of(method, METHOD_KINDS) for method in arguments.checked_methods(methods)]}


def plain(value: Any) -> Any:
    """A copy in Python's own dicts, lists and numbers. A state becomes zeros and ones."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray) and value.dtype == np.bool_:
        return value.view(np.uint8).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def _check_top(tables: Mapping[str, Any]) -> None:
    if (given := checks.whole("format", tables.get("format", FORMAT), minimum=1)) > FORMAT:
        raise ValueError(
            f"format is {checks.shown(given)}, which is newer than this release of spinleap reads ({FORMAT}). "
            "Upgrade spinleap."
        )
    check_keys(tables, RUN_KEYS + _TABLES)
    for name in ("sites", "model"):
        if name not in tables:
            raise ValueError(f"A scenario needs a [{name}] table.")
    for name in ("sites", "view", "lesson"):
        with within(f"[{name}]"):
            checked_table(tables.get(name, {}))
    for key, example in ("start", 0.1), ("until", 10):
        if key not in tables:
            raise ValueError(f"{key} must be given, above the first heading: for example {key} = {example}.")


def _model_and_start(
    tables: Mapping[str, Any], reader: SitesReader, kinds: Mapping[str, type[Model]]
) -> tuple[Model, float | NDArray[Any]]:
    start = tables["start"]
    named = checks.choice("start", start, [*_NAMED_STARTS, "observed"]) if isinstance(start, str) else None
    if named == "observed" and (tables["sites"].get("kind") != "points" or "file" not in tables["sites"]):
        raise ValueError("start = 'observed' needs points from a file that has a column of presences.")
    with within("[sites]"):
        survey = reader.survey(tables["sites"]) if named == "observed" else None
        sites = survey.sites if survey else reader.sites(tables["sites"])
    with within("[kernel]"):
        kernel = built(tables["kernel"], KERNEL_KINDS) if "kernel" in tables else None
    with within("[model]"):
        try:
            model = built(tables["model"], kinds, sites=sites, kernel=kernel)
        except TypeError as error:
            if kernel is None and str(error).startswith("kernel"):
                raise ValueError("needs a [kernel] table, such as kind = 'gaussian' with scale = 8.") from None
            raise
    if named:
        array: NDArray[Any] = survey.start() if survey else _NAMED_STARTS[named](sites)
    elif (array := arguments.start_chances(model, start)).ndim == 0:
        return model, float(array)
    array = (array == 1 if ((array == 0) | (array == 1)).all() else array).reshape(sites.shape)
    array.flags.writeable = False
    return model, array


def _methods(tables: Mapping[str, Any]) -> tuple[Method, ...]:
    if "method" in tables and "methods" in tables:
        raise ValueError("Give a [method] to run alone, or [[methods]] to run beside the exact run, but not both.")
    if "method" in tables:
        with within("[method]"):
            return (built(tables["method"], METHOD_KINDS),)
    if not isinstance(listed := tables.get("methods", []), list | tuple):
        raise ValueError("methods must be a list of tables. Write [[methods]], in double brackets, above each.")
    methods = []
    for number, table in enumerate(listed, 1):
        with within(f"[[methods]] number {number}:"):
            methods.append(built(table, METHOD_KINDS))
    return tuple(methods)


def _sweep(table: object, model: Model, methods: tuple[Method, ...]) -> dict[str, tuple[float, ...]]:
    with within("[sweep]"):
        check_keys(table := checked_table(table), sweepable(model, (*methods, Exact())[0]))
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
