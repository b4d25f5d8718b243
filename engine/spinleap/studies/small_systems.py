"""Many exact runs of a small system in one compiled loop, since Python would spend longer setting each one up.

Each path is the one that `simulate` gives for the replicate's seed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core.arrays import Doubles, Integers, State
from spinleap.core.jit import Record, compiled, inlined, record
from spinleap.core.randomness import Key
from spinleap.loops.flips import ABSORBED, ARRIVED, FLIP, GIVE_UP, PAUSED, AnyPath, Log, System
from spinleap.loops.process import SAME_TIME
from spinleap.loops.table import small_exact_system
from spinleap.models import Model
from spinleap.runs.arguments import START_STREAM, Start, draw_sites, start_chances
from spinleap.runs.coupling import proposal_stream
from spinleap.runs.processes import never
from spinleap.studies.keys import stream_keys

MOST_SITES = 1024
_LOG = 20_000  # flips; several slabs of proposals
_WORK = 500_000  # flips and records between returns to Python
_PLACE = record(row=np.int64, records=np.int64, on=np.int64, begun=np.bool_)


class HandedOver(Exception):
    """A replicate would go on by another loop, so the batch must be run one replicate at a time."""


class Batch(NamedTuple):
    """What is kept of some replicates."""

    density: Doubles
    absorbed_at: Doubles
    on_counts: NDArray[np.uint16]  # by time and site; it has no rows if it is not wanted


class Stretch(NamedTuple):
    """The time between two changes, through which the replicates are taken one after another."""

    since: float
    until: float
    times: Doubles  # of all records
    records: tuple[int, int]  # the first in the stretch, and the first after it
    keys: NDArray[Key]  # by replicate
    states: State  # by replicate and site
    absorbing: tuple[int, int]
    place: Record  # the replicate under way, and how far its records have got


class SmallReplicates:
    """A batch of replicates, which the driver takes from change to change. It writes its own records.

    A run's numbers begin afresh at a change, and only there. So the work waits until a change is really made.
    """

    caution: str | None = None

    def __init__(self, model: Model, start: Start, seeds: Integers, times: Doubles, batch: Batch) -> None:
        self.time = self._since = 0.0
        self._seeds, self._times, self._batch, self._recorded = seeds, times, batch, 0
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
        """It cannot stop short, so `interrupted` must raise."""
        self.time, self._breathe = until, interrupted

    def _catch_up(self) -> None:
        """Records at the present time wait for any change there."""
        if self.time == self._since:
            return
        records = self._recorded, int(np.searchsorted(self._times * (1 + SAME_TIME), self.time))
        stretch = Stretch(
            self._since, self.time, self._times, records, self._keys, self._states, self.model.absorbing_counts,
            np.zeros(1, _PLACE)[0],
        )  # fmt: skip
        self._run(stretch)
        self._since, self._recorded = self.time, records[1]

    def _run(self, stretch: Stretch) -> None:
        (system, path), log = small_exact_system(self.model), np.empty(_LOG, FLIP)
        while (status := run_replicates(system, path, log, stretch, self._batch)) != ARRIVED:
            if status == GIVE_UP:
                raise HandedOver
            self._breathe()

    def finish(self, _: slice) -> None:
        """Take the last records."""
        self._catch_up()
        self._batch.density[:, self._recorded :] = self._states.mean(axis=1, keepdims=True)
        self._batch.on_counts[self._recorded :] = self._states.sum(axis=0)

    def paint(self, sites: ArrayLike, on: bool) -> None:
        self._catch_up()
        chosen = self.model.sites.site_numbers(sites)
        self._batch.absorbed_at[(self._states[:, chosen] != on).any(axis=1)] = np.inf
        self._states[:, chosen] = on
        self._note_absorption()

    def change_model(self, model: Model) -> None:
        if model != self.model:
            self._catch_up()
            self._take_up(model)


@compiled
def _draw_starts(keys: NDArray[Key], chances: Doubles, states: State) -> None:
    for row in range(len(keys)):
        draw_sites(keys[row], chances, states[row], 0, states.shape[1])


@compiled
def run_replicates(system: System, path: AnyPath, log: Log, stretch: Stretch, batch: Batch) -> int:
    """Go on for a while. A replicate's row of `states` follows its log of flips, and is recorded on the way."""
    place, work = stretch.place, 0
    while place.row < len(stretch.keys):
        if work > _WORK:
            return PAUSED
        state = stretch.states[place.row]
        if not place.begun:
            place.begun, place.records, place.on = True, stretch.records[0], 0
            for site in range(len(state)):
                path.state[site] = state[site]
                place.on += state[site]
            path.clock.on = place.on
            system.restart(path, stretch.keys[place.row], stretch.since)
        path.clock.logged = 0
        status = system.run_until(path, log, stretch.until)
        if status == GIVE_UP:
            return GIVE_UP
        for flip in log[: path.clock.logged]:
            _record_before(flip.time, stretch, state, batch)
            state[np.uint32(flip.site)] = flip.state
            place.on += 2 * flip.state - 1
            if place.on in stretch.absorbing:
                batch.absorbed_at[place.row] = flip.time
        work += _WORK // 2 if status == PAUSED else path.clock.logged
        if status in (ARRIVED, ABSORBED):
            _record_before(np.inf, stretch, state, batch)
            place.row, place.begun, work = place.row + 1, False, work + place.records + len(state)
    return ARRIVED


@inlined
def _record_before(time: float, stretch: Stretch, state: State, batch: Batch) -> None:
    place = stretch.place
    while place.records < stretch.records[1] and stretch.times[place.records] < time:
        batch.density[place.row, place.records] = place.on / len(state)
        if place.on and len(batch.on_counts):
            counts = batch.on_counts[place.records]
            for site in range(len(state)):
                counts[site] += state[site]
        place.records += 1
