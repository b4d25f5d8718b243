"""Many exact runs of a small system in one compiled loop, since Python would spend longer setting each one up.

The loop reads the same proposals as `Thinned` and accepts the same ones, so each path is that of `simulate`.
It keeps every potential up to date from a dense matrix, and so needs no bounds.
"""

import math
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core.arrays import Doubles, Integers, State
from spinleap.core.jit import Record, compiled, inlined, record
from spinleap.core.randomness import Key
from spinleap.loops.process import SAME_TIME
from spinleap.loops.thinning.proposals import Proposals, draw, slab_end, sort_drawn
from spinleap.models import Model
from spinleap.models.law import Law, rate, rate_range
from spinleap.runs.arguments import START_STREAM, Start, draw_sites, start_chances
from spinleap.runs.coupling import proposal_stream
from spinleap.runs.processes import never
from spinleap.studies.keys import stream_keys
from spinleap.summation.weights import Reach, Weights

MOST_SITES = 1024
_WORK = 1_000_000  # proposals between returns to Python; each return also sums the potentials afresh
_DRIFT = 1e-9  # of a row sum: more than that many additions can lose
_CLOCK = record(row=np.int64, records=np.int64, on=np.int64, begun=np.bool_)


class Batch(NamedTuple):
    """What is kept of some replicates."""

    density: Doubles
    absorbed_at: Doubles
    on_counts: NDArray[np.uint16]  # by time and site; it has no rows if it is not wanted


class SmallSystem(NamedTuple):
    law: Law
    pulls: Doubles  # row j is the pull of site j on each site
    spans: NDArray[np.uint64]  # outside these columns, the row is zero
    offsets: Doubles  # the potentials of the empty state
    slack: Doubles
    greatest_rate: Doubles  # by cell
    absorbing: tuple[int, int]

    @classmethod
    def of(cls, model: Model) -> "SmallSystem":
        if (weights := model.weights) not in _dense_weights:
            pulls = np.zeros((weights.size, weights.size))
            _list_pulls(weights.reach, pulls)
            felt = pulls != 0
            spans = np.column_stack([felt.argmax(axis=1), len(pulls) - felt[:, ::-1].argmax(axis=1)]).astype(np.uint64)
            _dense_weights[weights] = pulls, spans, weights.offsets.copy(), _DRIFT * abs(pulls).sum(axis=0)
        return cls(model.law, *_dense_weights[weights], model.limits.greatest_rate.ravel(), model.absorbing_counts)


_dense_weights: WeakKeyDictionary[Weights, tuple[Doubles, NDArray[np.uint64], Doubles, Doubles]] = WeakKeyDictionary()


class _Stretch(NamedTuple):
    """The time between two changes, through which the replicates are taken one after another."""

    since: float
    until: float
    times: Doubles  # of all records
    records: tuple[int, int]  # the first in the stretch, and the first after it
    keys: NDArray[Key]  # by replicate
    states: State  # by replicate and site


class _Path(NamedTuple):
    clock: Record
    state: State
    potential: Doubles


class SmallReplicates:
    """A batch of replicates, which the driver takes from change to change. It writes its own records."""

    def __init__(self, model: Model, start: Start, seeds: Integers, times: Doubles, batch: Batch) -> None:
        self.time, self._seeds, self._times, self._batch, self._recorded = 0.0, seeds, times, batch, 0
        self._states = np.empty((len(seeds), model.sites.size), np.bool_)
        _draw_starts(stream_keys(seeds, START_STREAM), start_chances(model, start).ravel(), self._states)
        self._take_up(model)

    def _take_up(self, model: Model) -> None:
        self.model, self._keys = model, stream_keys(self._seeds, proposal_stream(self.time))
        self._note_absorption()

    def _note_absorption(self) -> None:
        absorbed, since = np.isin(self._states.sum(axis=1), self.model.absorbing_counts), self._batch.absorbed_at
        since[:] = np.where(absorbed, np.minimum(since, self.time), np.inf)

    def advance(self, until: float, interrupted: Callable[[], bool] = never) -> None:
        """It cannot stop short, so `interrupted` must raise. Records at `until` wait for any change there."""
        if until > self.time:
            self._run(until, int(np.searchsorted(self._times * (1 + SAME_TIME), until)), interrupted)

    def finish(self, _: slice) -> None:
        """Take the last records."""
        self._batch.density[:, self._recorded :] = self._states.mean(axis=1, keepdims=True)
        self._batch.on_counts[self._recorded :] = self._states.sum(axis=0)

    def _run(self, until: float, records: int, breathe: Callable[[], object]) -> None:
        stretch = _Stretch(self.time, until, self._times, (self._recorded, records), self._keys, self._states)
        system, proposals, size = SmallSystem.of(self.model), Proposals.of(self.model, Key(0)), self.model.sites.size
        path = _Path(np.zeros(1, _CLOCK)[0], np.empty(size, np.bool_), np.empty(size))
        while not run_replicates(system, proposals, stretch, path, self._batch, _WORK):
            breathe()
        self.time, self._recorded = until, records

    def paint(self, sites: ArrayLike, on: bool) -> None:
        chosen = self.model.sites.site_numbers(sites)
        self._batch.absorbed_at[(self._states[:, chosen] != on).any(axis=1)] = np.inf
        self._states[:, chosen] = on
        self._note_absorption()

    def change_model(self, model: Model) -> None:
        if model != self.model:
            self._take_up(model)


@compiled
def _draw_starts(keys: NDArray[Key], chances: Doubles, states: State) -> None:
    for row in range(len(keys)):
        draw_sites(keys[row], chances, states[row], 0, states.shape[1])


@compiled
def _list_pulls(reach: Reach, pulls: Doubles) -> None:
    for site in range(len(pulls)):
        reach.add_pull(site, 1, pulls[site])


@compiled
def run_replicates(
    system: SmallSystem, buffers: Proposals, stretch: _Stretch, path: _Path, batch: Batch, budget: int
) -> bool:
    """Go on for a while, a slab at a time. Returns whether all replicates are through the stretch."""
    clock = path.clock
    while clock.row < len(stretch.keys) and budget > 0:
        proposals = Proposals(stretch.keys[clock.row], *buffers[1:])
        if not clock.begun:
            _copy(stretch.states[clock.row], path.state)
            clock.begun, clock.records = True, stretch.records[0]
            proposals.cursor.slab = math.floor(stretch.since / proposals.duration) - 1
            for cell in range(len(proposals.streams)):
                proposals.streams[cell].slab = -1
        _sum_afresh(system, path)
        while clock.begun and budget > 0:
            budget -= _run_slab(system, proposals, stretch, path, batch)
            clock.begun = clock.on not in system.absorbing and slab_end(proposals) <= stretch.until
        if not clock.begun:
            _record_before(np.inf, stretch, path, batch)
            _copy(path.state, stretch.states[clock.row])
            clock.row, budget = clock.row + 1, budget - clock.records
    return bool(clock.row == len(stretch.keys))


@inlined
def _copy(source: State, target: State) -> None:
    for site in range(len(source)):
        target[site] = source[site]


@inlined
def _run_slab(system: SmallSystem, proposals: Proposals, stretch: _Stretch, path: _Path, batch: Batch) -> int:
    clock, count = path.clock, 0
    if clock.on not in system.absorbing:
        proposals.cursor.slab += 1
        for cell in range(len(system.greatest_rate)):
            count = draw(proposals, cell, system.greatest_rate[cell], stretch.since, count)
        sort_drawn(proposals, count)
    for index in range(count):
        proposal = proposals.queue[index]
        if proposal.time > stretch.until:
            break
        site, direction = np.uint32(proposal.site), proposal.cell & 1
        if path.state[site] != direction and _accepts(system, path, site, direction, proposal.mark):
            _record_before(proposal.time, stretch, path, batch)
            path.state[site] = direction
            _add_pull(system, path, site, 2 * direction - 1)
            if clock.on in system.absorbing:
                batch.absorbed_at[clock.row] = proposal.time
                break
    return count + len(system.greatest_rate)


@inlined
def _accepts(system: SmallSystem, path: _Path, site: np.uint32, direction: int, mark: float) -> bool:
    potential, slack, trait = path.potential[site], system.slack[site], system.law.traits[site]
    least, greatest = rate_range(system.law, max(potential - slack, 0.0), potential + slack, trait, direction)
    if not least <= mark < greatest:
        return mark < least
    potential = system.offsets[site]
    for other in range(len(path.state)):
        potential += system.pulls[other, site] * path.state[other]
    return mark < rate(system.law, potential, trait, direction)


@inlined
def _add_pull(system: SmallSystem, path: _Path, site: int | np.uint32, sign: int) -> None:
    path.clock.on += sign
    pulls, potential = system.pulls[site], path.potential
    for other in range(system.spans[site, 0], system.spans[site, 1]):
        potential[other] += sign * pulls[other]


@inlined
def _sum_afresh(system: SmallSystem, path: _Path) -> None:
    path.clock.on = 0
    for site in range(len(path.state)):
        path.potential[site] = system.offsets[site]
    for site in range(len(path.state)):
        if path.state[site]:
            _add_pull(system, path, site, 1)


@inlined
def _record_before(time: float, stretch: _Stretch, path: _Path, batch: Batch) -> None:
    clock, state = path.clock, path.state
    while clock.records < stretch.records[1] and stretch.times[clock.records] < time:
        batch.density[clock.row, clock.records] = clock.on / len(state)
        if clock.on and len(batch.on_counts):
            counts = batch.on_counts[clock.records]
            for site in range(len(state)):
                counts[site] += state[site]
        clock.records += 1
