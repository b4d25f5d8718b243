"""What a worker does: run some replicates, and reduce their states as they come."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Integers
from spinleap.loops.process import Process
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs.arguments import Start
from spinleap.runs.changes import Change, Schedule
from spinleap.runs.driver import Driver
from spinleap.runs.processes import Processes, never
from spinleap.studies import small_steps, small_systems
from spinleap.studies.ensemble_result import drawn_model, inside_step_caution, replicate_seeds
from spinleap.studies.small_steps import SmallSteps
from spinleap.studies.small_systems import Batch, HandedOver, SmallReplicates

MOST_IN_BATCH = np.iinfo(np.uint16).max
_MANY_SITES = 50_000  # from here on, a run is nearly all compiled work


class Report(NamedTuple):
    indices: Integers
    batch: Batch
    clamped: int
    caution: str | None
    seconds: float


@dataclass(frozen=True, eq=False)
class Job:
    """All that is needed to run any of a study's replicates."""

    model: Model
    method: Method
    start: Start
    times: Doubles
    changes: tuple[Change, ...]
    draws: Mapping[str, Doubles]
    seed: int
    by_site: bool

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def is_small(self) -> bool:
        if self.model.sites.size > small_systems.MOST_SITES or self.draws:
            return False
        return self.method == Exact() or small_steps.suits(self.model, self.method)

    @property
    def suits_threads(self) -> bool:
        """Whether it seldom needs Python's lock."""
        return self.is_small or self.model.sites.size >= _MANY_SITES

    @cached_property
    def _schedule(self) -> Schedule:
        return Schedule(self.model, self.changes)

    def run(self, indices: Integers, breathe: Callable[[], object] = never) -> Report:
        """`breathe` is called several times a second. It may wait, or stop the work by raising."""
        began, clamped, caution = time.perf_counter(), 0, None
        seeds, records = replicate_seeds(self.seed, indices), len(self.times)
        batch = Batch(
            density=np.empty((len(seeds), records)),
            absorbed_at=np.full(len(seeds), np.inf),
            on_counts=np.zeros((records * self.by_site, self.model.sites.size), np.uint16),
        )
        if self.is_small and (together := self._run_together(batch, seeds, breathe)):
            caution = together.caution
        else:
            for row, (index, seed) in enumerate(zip(indices.tolist(), seeds.tolist(), strict=True)):
                process = self._run_one(batch, row, index, seed, breathe)
                clamped, caution = clamped + process.clamped, caution or process.caution or _uncounted(process)
        return Report(indices, batch, clamped, caution, time.perf_counter() - began)

    def _run_together(self, batch: Batch, seeds: Integers, breathe: Callable[[], object]) -> SmallReplicates | None:
        """None if that could not be done. The batch is then as it was."""
        set_up = self.model, self.start, seeds, self.times, batch
        together = SmallReplicates(*set_up) if self.method == Exact() else SmallSteps(self.method, *set_up)
        try:
            Driver([together], self._schedule).run(self.times[-1:], [together.finish], breathe)
        except HandedOver:
            batch.absorbed_at[:], batch.on_counts[:] = np.inf, 0
            return None
        return together

    def _run_one(self, batch: Batch, row: int, index: int, seed: int, breathe: Callable[[], object]) -> Process:
        model = drawn_model(self.model, self.draws, index)
        run = Processes(model, [self.method], self.start, seed)
        vars(self)["_latest_weights"] = model.weights  # held, so that the next batch can share them

        def record(records: slice) -> None:
            batch.density[row, records] = run.processes[0].count / model.sites.size
            batch.on_counts[records] += run.processes[0].state

        schedule = Schedule(model, self.changes) if self.draws else self._schedule
        Driver([run], schedule).run(self.times, [record], breathe)
        if (absorbed_at := run.processes[0].absorption_time()) is not None:
            batch.absorbed_at[row] = absorbed_at
        return run.processes[0]


def _uncounted(process: Process) -> str | None:
    """A caution, if the run ends empty inside a step."""
    if process.step and process.count == 0 == process.model.absorbing_counts[0] and process.absorption_time() is None:
        return inside_step_caution(process.time, process.step)
    return None
