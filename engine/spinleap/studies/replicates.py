"""What a worker does: run some replicates, and reduce their states as they come."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Integers
from spinleap.core.randomness import stream_key
from spinleap.loops.process import Process
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.race import RUN_STREAM
from spinleap.studies import small_systems
from spinleap.studies.ensemble_result import replicate_seeds
from spinleap.studies.small_systems import Batch, SmallSystem

MOST_IN_BATCH = np.iinfo(np.uint16).max
_STRIDE_SECONDS = 0.05
_MANY_SITES = 50_000  # from here on, a run is nearly all compiled work


class Report(NamedTuple):
    indices: Integers
    batch: Batch
    clamped: int
    caution: str | None
    seconds: float


@dataclass(frozen=True, eq=False)
class Job:
    model: Model
    method: Method
    start: float | NDArray[np.bool_] | Doubles
    times: Doubles
    seed: int
    by_site: bool

    @property
    def is_small(self) -> bool:
        return self.method == Exact() and self.model.sites.size <= small_systems.MOST_SITES

    @property
    def suits_threads(self) -> bool:
        """Whether it seldom needs Python's lock."""
        return self.is_small or self.model.sites.size >= _MANY_SITES

    @cached_property
    def _small_system(self) -> SmallSystem:
        return SmallSystem.of(self.model, arguments.start_chances(self.model, self.start).ravel(), self.times)

    def run(self, indices: Integers, breathe: Callable[[], object] = lambda: None) -> Report:
        """`breathe` is called several times a second. It may wait, or stop the work by raising."""
        began, clamped, caution = time.perf_counter(), 0, None
        seeds, records = replicate_seeds(self.seed, indices), len(self.times)
        batch = Batch(
            np.empty((len(seeds), records)),
            np.full(len(seeds), np.inf),
            np.zeros((records * self.by_site, self.model.sites.size), np.uint16),
        )
        if self.is_small:
            small_systems.fill(batch, self.model, self._small_system, seeds, breathe)
        else:
            strides = _Strides(self.model, breathe)
            for row, seed in enumerate(seeds.tolist()):
                process = self._run_one(batch, row, seed, strides)
                clamped, caution = clamped + process.clamped, process.caution or caution
        return Report(indices, batch, clamped, caution, time.perf_counter() - began)

    def _run_one(self, batch: Batch, row: int, seed: int, strides: "_Strides") -> Process:
        start = arguments.draw_start(self.model, self.start, seed)
        process = self.method.alone(self.model, start, stream_key(seed, RUN_STREAM))
        for index, until in enumerate(self.times.tolist()):
            strides.advance(process, until)
            records = slice(index, index + 1 if process.absorbed_at is None else None)
            batch.density[row, records] = process.count / len(start)
            batch.on_counts[records] += process.state
            if process.absorbed_at is not None:
                batch.absorbed_at[row] = process.absorbed_at
                break
        return process


class _Strides:
    """Advances in brief strides, because a thread does not hear Ctrl-C and must ask whether to stop."""

    def __init__(self, model: Model, breathe: Callable[[], object]) -> None:
        self._stride, self._breathe = min(100, 100_000 / model.sites.size) / max(model.pace, 1e-100), breathe

    def advance(self, process: Process, until: float) -> None:
        while True:
            self._breathe()
            began, target = time.perf_counter(), min(until, process.time + self._stride)
            process.advance(target)
            if (seconds := time.perf_counter() - began) > 4 * _STRIDE_SECONDS:
                self._stride = max(self._stride / 2, 1e-9 * target)
            elif seconds < _STRIDE_SECONDS and target < until:
                self._stride *= 2
            if target == until or process.absorbed_at is not None:
                return
