"""One description of a run, for presets, lessons, the command line and saved runs."""

import copy
import os
from collections import deque
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.data.report import naming
from spinleap.data.sources import file_bytes
from spinleap.kernels import Kernel
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.arguments import Start
from spinleap.runs.changes import Change, Schedule
from spinleap.runs.compare import compare
from spinleap.runs.coupling import COUPLINGS
from spinleap.runs.recording import Progress, unwatched
from spinleap.runs.simulate import simulate
from spinleap.sites import MAX_LATTICE_SITES, MAX_POINTS, Sites, Survey
from spinleap.storage import scenario_tables
from spinleap.storage.kinds import KERNEL_KINDS, MODEL_KINDS, Tables, as_meant, table_of, within
from spinleap.storage.packed import Unpacker, plain
from spinleap.storage.scenario_sites import Folder, SitesReader, sites_table
from spinleap.storage.scenario_tables import FORMAT, change_tables, method_tables, model_tables, tables_of
from spinleap.storage.toml_text import format_toml, parse_toml
from spinleap.studies.ensemble import Study, checked_replicates
from spinleap.studies.sweep import SweepStudy

_BYTES_PER_SITE = 64  # of packed arrays, for each site that is allowed


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A checked description of a run. Make one with `read_scenario`, `Scenario.from_tables` or `Scenario.of`.

    Example:
        >>> plan = read_scenario("plan.toml")
        >>> plan.run().extinction_risk(), plan.replace(changes=[]).run().extinction_risk()
    """

    model: Model
    methods: tuple[Method, ...]
    compares: bool
    """Whether the methods run beside the exact run, as `[[methods]]` do, or alone, as a `[method]` does."""
    start: Start
    until: float
    every: float | None
    seed: int | None
    coupling: str
    keep_states: bool
    keep_events: bool
    replicates: int | None
    sweep: Mapping[str, tuple[float, ...]]
    _tables: Tables
    times: Doubles | None = None
    """The times to record, if they are listed in place of `until` and `every`."""
    changes: tuple[Change, ...] = ()
    survey: Survey | None = None
    """What was observed at the sites."""
    _reader: SitesReader = field(default_factory=lambda: SitesReader(None, MAX_LATTICE_SITES, MAX_POINTS))

    _model_kinds: ClassVar[Mapping[str, type[Model]]] = MODEL_KINDS
    _is_typed: ClassVar[bool] = True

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
            tables = Unpacker(_BYTES_PER_SITE * max(most_lattice_sites, most_points)).unpacked(as_meant(tables))
            return cls._read(copy.deepcopy(dict(tables)), SitesReader(folder, most_lattice_sites, most_points))

    @classmethod
    def _read(cls, given: Tables, reader: SitesReader, **known: Any) -> Self:
        """`known` holds those of the sites (with the survey), model and start that need no reading."""
        scenario_tables.check_top(given)
        # A fit needs neither a start nor times, which are then those of the survey.
        get = ({"start": "observed"} | given).get
        with within("[sites]"):
            sites, survey = known.get("sites") or reader.read(given["sites"], _needs_survey(given))
        model = known.get("model") or scenario_tables.model_in(given, sites, cls._model_kinds, reader)
        listed = survey.times if survey and "until" not in given and "times" not in given else get("times")
        times = arguments.record_times(get("until"), get("every"), times=listed)
        methods = scenario_tables.methods_in(given)
        return cls(
            model=model,
            methods=methods,
            compares="methods" in given,
            start=known["start"] if "start" in known else scenario_tables.start_in(get("start"), model, survey),
            until=float(times[-1]),
            every=None if get("every") is None else float(given["every"]),
            times=None if listed is None else times,
            changes=Schedule(model, scenario_tables.changes_in(given, model, cls._is_typed), times[-1]).changes,
            seed=None if get("seed") is None else arguments.checked_seed(given["seed"]),
            coupling=checks.choice("coupling", get("coupling", "basic"), COUPLINGS),
            keep_states=checks.flag("keep_states", get("keep_states", False)),
            keep_events=checks.flag("keep_events", get("keep_events", False)),
            replicates=None if get("replicates") is None else checked_replicates(given["replicates"]),
            sweep=scenario_tables.sweep_in(given, model, methods),
            survey=survey,
            _tables=given,
            _reader=reader,
        )

    def replace(self, **keys: Any) -> Self:
        """A copy with other values for some keys and tables; None takes one out. What is not named is reused.

        `sites`, `survey`, `kernel`, `model`, `method`, `methods` and `changes` may be objects in place of tables.

        Example:
            >>> scenario.replace(seed=2, replicates=100, changes=[Change(5, infection=0.5)])
        """
        model = keys["model"] if isinstance(keys.get("model"), Model) else None
        if model and model.sites is not self.model.sites and model.sites != self.model.sites:
            keys.setdefault("sites", model.sites)
        known: dict[str, Any] = {}
        if isinstance(keys.get("sites"), Sites) or "survey" in keys:
            known["sites"] = keys.get("sites", self.model.sites), keys.pop("survey", None)
            keys["sites"] = sites_table(*known["sites"])
        elif "sites" not in keys and (self.survey or not _needs_survey(keys)):
            known["sites"] = self.model.sites, self.survey
            known |= {} if "start" in keys else {"start": self.start}
            known |= {} if keys.keys() & {"kernel", "model"} else {"model": self.model}
        if isinstance(keys.get("kernel"), Kernel):
            keys["kernel"] = table_of(keys["kernel"], KERNEL_KINDS)
        if model:
            keys, known = keys | model_tables(model), known | {"model": model}
        if (methods := keys.get("method") or keys.get("methods")) is not None and not _is_tables(methods):
            keys |= method_tables(methods)
        if keys.get("changes") is not None and not _is_tables(keys["changes"]):
            keys["changes"] = change_tables(keys["changes"]) or None
        when = {"until": None, "every": None} if keys.get("times") is not None else {}
        when |= {"times": None} if keys.get("until") is not None else {}
        with within():
            tables = {key: value for key, value in (self._tables | when | keys).items() if value is not None}
            return self._read(tables, self._reader, **known)

    @classmethod
    def of(
        cls, model: Model, methods: Method | Iterable[Method] = Exact(), *, start: ArrayLike | str, **keys: Any
    ) -> Self:
        """From the arguments of `simulate` (one method) or `compare` (a list), and any other keys and tables.

        It holds the sites themselves, so it runs anywhere.
        """
        if "changes" in keys and not _is_tables(keys["changes"]):
            keys["changes"] = Schedule(arguments.checked_model(model), keys["changes"]).changes
        if isinstance(keys.get("seed"), np.random.Generator):
            keys["seed"] = arguments.checked_seed(keys["seed"])
        if not isinstance(start, str | list) and np.ndim(start):
            start = arguments.checked_start(model, start)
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
        keys: Tables = self.arguments | {"replicates": self.replicates or 1}
        if not self.sweep:
            return Study(self.model, self.method, **keys)
        with within("[sweep]"):
            return SweepStudy(self.model, self.method, over=self.sweep, **keys)

    def run(self, executor: Executor | None = None, progress: Progress = unwatched) -> Any:
        """Give its `Run`, `Comparison`, `Ensemble` or `Sweep`. A study runs on `executor`, if there is one.

        `progress` is called with the model time of a single run, or the count of a study's finished replicates.
        """
        if self.is_study:
            study = self.study()
            deque(map(progress, study.run(executor)), maxlen=0)
            return study.result()
        keys: Tables = self.arguments | {"keep_states": self.keep_states, "keep_events": self.keep_events}
        if self.compares:
            return compare(self.model, self.methods, coupling=self.coupling, progress=progress, **keys)
        return simulate(self.model, self.method, progress=progress, **keys)

    @property
    def arguments(self) -> dict[str, Any]:
        """Its start, times, changes and seed, as every kind of run takes them."""
        when: Tables = {"until": self.until, "every": self.every} if self.times is None else {"times": self.times}
        return {"start": self.start, **when, "changes": self.changes, "seed": self.seed}

    @property
    def record_times(self) -> Doubles:
        return arguments.record_times(self.until, self.every) if self.times is None else self.times

    def table(self, key: str) -> Any:
        """One of its keys or tables as it was written, or None. It is no copy, and must not be changed."""
        return self._tables.get(key)

    @property
    def tables(self) -> Tables:
        """A copy of what it was made from, in plain dicts and lists."""
        return plain(self._tables)  # type: ignore[no-any-return]

    def to_toml(self) -> str:
        return format_toml({"format": FORMAT} | self.tables)

    def _meaning(self) -> tuple[object, ...]:
        arrays = (None if own is None else np.asarray(own, np.float64).tobytes() for own in (self.start, self.times))
        apart = ("start", "times", "sweep", "survey", "_tables", "_reader")
        simple = (getattr(self, own.name) for own in fields(self) if own.name not in apart)
        return (*arrays, tuple(self.sweep.items()), *simple)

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
    data = file_bytes(file := checks.path(path))
    with naming(file.name):
        return parse_scenario(data, file.parent)


def _is_tables(value: object) -> bool:
    """Whether it is written as TOML would give it: a table, or a list of them."""
    return isinstance(value[0] if isinstance(value, list | tuple) and value else value, Mapping)


def _needs_survey(tables: Mapping[str, Any]) -> bool:
    return tables.get("fit") is not None or (isinstance(start := tables.get("start"), str) and start == "observed")
