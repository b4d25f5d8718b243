"""Many runs of Euler or midpoint on a small system in one compiled loop. Each path is the one that `simulate` gives."""

from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Integers, State
from spinleap.core.jit import Record, compiled, inlined, record
from spinleap.core.randomness import bits
from spinleap.loops import dense_leaps, table
from spinleap.loops.dense_leaps import DenseSteps, Frozen, forget, freeze, look
from spinleap.loops.halfway import clipping_caution
from spinleap.loops.process import SAME_TIME, name_of, place_in_steps
from spinleap.methods import Method, step_of
from spinleap.models import Model
from spinleap.runs.arguments import Start
from spinleap.studies.ensemble_result import inside_step_caution
from spinleap.studies.small_systems import Batch, HandedOver, SmallReplicates, Stretch

_WORK = 1_000_000  # steps and records, times the sites, between returns to Python
_PLACE = record(row=np.int64, records=np.int64, done=np.int64, begun=np.bool_)


def suits(model: Model, method: Method) -> bool:
    return table.leaps_alone(method, model) and dense_leaps.suits(model, step_of(method))


class _FirstStep(NamedTuple):
    """The step in which a stretch begins. After a change inside it, the rest is drawn afresh at the frozen state."""

    number: int
    interrupted: bool
    name: int  # of the time of the change
    frozen: State  # by replicate and site; on the way out, those of the last step


class SmallSteps(SmallReplicates):
    def __init__(
        self, method: Method, model: Model, start: Start, seeds: Integers, times: Doubles, batch: Batch
    ) -> None:
        self._method, self._step = method, step_of(method)
        super().__init__(model, start, seeds, times, batch)
        self._frozen = self._states.copy()

    def _note_absorption(self) -> None:
        """Inside a step, frozen rates can still undo it."""
        noted = np.isfinite(self._batch.absorbed_at)
        super()._note_absorption()
        if place_in_steps(self.time, self._step)[1]:
            self._batch.absorbed_at[~noted] = np.inf

    def _run(self, stretch: Stretch) -> None:
        if not suits(self.model, self._method):
            raise HandedOver
        system, frozen = DenseSteps.of(self.model, self._method), Frozen.of(self.model.sites.size)
        first = _FirstStep(*place_in_steps(stretch.since, self._step), name_of(stretch.since), self._frozen)
        place, seen = np.zeros(1, _PLACE)[0], np.empty_like(frozen.state)
        while not _run_replicates(system, frozen, stretch, first, place, seen, self._batch):
            self._breathe()
        if frozen.tally.clipped:
            self.caution = clipping_caution(self.model, self._step)

    def finish(self, records: slice) -> None:
        super().finish(records)
        uncounted = ~self._states.any(axis=1) & np.isinf(self._batch.absorbed_at)
        if self.model.absorbing_counts[0] == 0 and uncounted.any():
            self.caution = self.caution or inside_step_caution(self.time, self._step)


@compiled
def _run_replicates(
    system: DenseSteps, frozen: Frozen, stretch: Stretch, first: _FirstStep, place: Record, seen: State, batch: Batch
) -> bool:
    """Go on for a while, a step at a time. Returns whether all replicates are through the stretch."""
    work = 0
    while place.row < len(stretch.keys) and work < _WORK:
        state, records = stretch.states[place.row], place.records
        if not place.begun:
            place.begun, place.records, place.done, records = True, stretch.records[0], first.number, stretch.records[0]
            forget(frozen)
        if batch.absorbed_at[place.row] < np.inf or not _take_step(system, frozen, stretch, first, place, seen, batch):
            while place.records < stretch.records[1]:
                _record(state, place, batch)
            place.row, place.begun = place.row + 1, False
        work += len(state) * (1 + place.records - records)
    return bool(place.row == len(stretch.keys))


@inlined
def _take_step(
    system: DenseSteps, frozen: Frozen, stretch: Stretch, first: _FirstStep, place: Record, seen: State, batch: Batch
) -> bool:
    """Record a step of a replicate, and take as much of it as is in the stretch. Returns whether that was all."""
    state, kept, step, done = stretch.states[place.row], first.frozen[place.row], system.step, place.done
    size, key = step, bits(stretch.keys[place.row], done)
    if first.interrupted and done == first.number:
        size, key = (done + 1) * step - stretch.since, bits(key, -first.name)
    else:
        _copy(state, kept)
    ends = stretch.until / step * (1 + SAME_TIME) >= done + 1
    if not ends and stretch.until / step - done <= SAME_TIME * done:
        return False
    freeze(system, frozen, kept, key)
    while place.records < stretch.records[1] and stretch.times[place.records] / step * (1 + SAME_TIME) < done + 1:
        time = stretch.times[place.records]
        share = time / step - done
        if share > SAME_TIME * done and time > stretch.since:
            look(system, frozen, key, size, (1 - share) * step, state, seen)
        else:
            _copy(state, seen)
        _record(seen, place, batch)
    look(system, frozen, key, size, 0.0 if ends else (1 - (stretch.until / step - done)) * step, state, seen)
    _copy(seen, state)
    if ends:
        place.done += 1
        if _count(state) in stretch.absorbing:
            batch.absorbed_at[place.row] = min(place.done * step, stretch.until)
            _copy(state, kept)
    return bool(ends)


@inlined
def _copy(source: State, target: State) -> None:
    for site in range(len(source)):
        target[site] = source[site]


@inlined
def _count(state: State) -> int:
    count = 0
    for site in range(len(state)):
        count += state[site]
    return count


@inlined
def _record(state: State, place: Record, batch: Batch) -> None:
    batch.density[place.row, place.records] = _count(state) / len(state)
    if len(batch.on_counts):
        counts = batch.on_counts[place.records]
        for site in range(len(state)):
            counts[site] += state[site]
    place.records += 1
