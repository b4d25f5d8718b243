"""The approximations that share one loop, and what Python does for that loop: all that takes whole arrays."""

import math
from collections.abc import Sequence

import numpy as np

from spinleap.core import threads
from spinleap.core.arrays import Indices, State
from spinleap.core.randomness import Key
from spinleap.loops.driven.drive import Drive
from spinleap.loops.driven.process import Driven, DrivenPath
from spinleap.loops.flips import ARRIVED, FLIP, FREEZE, LOG_FULL, PRECISE, SUM, Log
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import Saved, step_around, step_number
from spinleap.loops.running import Running
from spinleap.loops.side_by_side import loop
from spinleap.loops.side_by_side.fresh import DIFFERS, STATE, TRANSITIONS, Fresh, Slab
from spinleap.loops.side_by_side.loop import EXACT, Runs
from spinleap.models import Model
from spinleap.summation.rooms import aligned

_LOG = 8192  # flips that a run logs between returns to Python


class SharedLoop:
    """The arrays of the loop, for an exact path that begins in some state, or for none."""

    def __init__(self, model: Model, drives: Sequence[Drive], exact: State | None, key: Key) -> None:
        size, count, tables = model.sites.size, 1 + len(drives), np.cumsum([0, *(drive.tables for drive in drives)])
        self.model, self.is_stale = model, True
        self.running, self._potentials = Running.of(model, count), Potentials(model)
        self.running.hold(EXACT, self._potentials)
        self._fresh = Fresh.of(model, max(drive.headroom for drive in drives))
        self.runs = runs = Runs(
            clock=np.zeros(1, loop.CLOCK)[0],
            rows=np.zeros(count, loop.RUN),
            states=np.empty((count, size), np.uint8),
            tables=aligned((tables[-1], len(TRANSITIONS), self.running.source.shape[1])),
            summary=np.full(size, STATE | DIFFERS, np.uint8),
            floors=np.empty((len(TRANSITIONS), size), np.uint8),
            ceilings=np.empty((len(TRANSITIONS), size), np.uint8),
            outside=np.zeros((count, size * any(drive.overshoots for drive in drives)), np.bool_),
            unseen=np.empty((count, self.running.flips_worth_a_sum), np.int32),
            logs=np.empty((count, 0), FLIP),
            tile_of=model.weights.tile_of,
            absorbing=model.absorbing_counts,
            steepness=model.steepness,
            sites_differ=bool(model.limits.least_trait.min() != model.limits.greatest_trait.max()),
            slab=Slab.empty(),
        )
        runs.clock.key, runs.rows["table"][1:], runs.states[EXACT] = key, tables[:-1], STATE if exact is None else exact
        self._has_exact = exact is not None

    def keep_flips(self) -> None:
        if not self.runs.logs.size:
            self.runs = self.runs._replace(logs=np.empty((len(self.runs.rows), _LOG), FLIP))
            self.runs.floors[:] = 0

    def count_wrong(self) -> None:
        """To be called when states were changed from outside the loop."""
        runs = self.runs
        wrong = runs.states[1:] != runs.states[EXACT]
        runs.summary[:] = runs.states[EXACT] | wrong.any(axis=0).view(np.uint8) * np.uint8(DIFFERS)
        runs.rows["wrong"][1:] = list(map(np.count_nonzero, wrong))
        np.maximum(runs.rows["most_wrong"], runs.rows["wrong"], out=runs.rows["most_wrong"])

    def paint_exact(self, sites: Indices, on: bool) -> None:
        """After the others have been painted."""
        self.runs.states[EXACT, sites], self.is_stale = on, self.is_stale or len(sites) > 0
        self.count_wrong()

    def note_sum(self, row: int, potentials: Potentials) -> None:
        self.running.note_sum(row, potentials)
        if self.running.has_drift:
            self.running.headroom[row] = 0

    def _sum_exact(self) -> None:
        if self._has_exact:
            self._potentials.freeze(self.runs.summary & STATE == 1)
            self.note_sum(EXACT, self._potentials)

    def advance(self, followers: Sequence["Follower"], flips: Log, until: float, is_busy: bool = False) -> None:
        """Take all the runs to a time, given the exact run's flips up to it."""
        clock, law, reach, time = self.runs.clock, self.model.law, self.model.weights.reach, followers[0].time
        clock.now, clock.next_flip = time, 0
        while time < until:
            jobs = [follower.prepare for follower in followers if follower.ends is None]
            if self.is_stale:
                jobs.append(self._sum_exact)
            threads.together(jobs, brief=True) if is_busy and jobs else [job() for job in jobs]
            is_active = any(follower.absorbed_at is None for follower in followers)
            clock.slab, clock.has_new_rates = step_number(time, self._fresh.duration) if is_active else 0, bool(jobs)
            time, self.is_stale = min(until, *(follower.ends or 0.0 for follower in followers)), False
            while (status := loop.follow(law, reach, self._fresh, self.runs, self.running, flips, time)) != ARRIVED:
                if status == SUM:
                    self._sum_exact()
                elif status == PRECISE:
                    followers[clock.row - 1].supply_precise()
                elif status == FREEZE:
                    followers[clock.row - 1].freeze_anew(float(clock.now))
                elif status == LOG_FULL:
                    for follower in followers:
                        follower.empty_log()
            for follower in followers:
                follower.arrive(time)
        clock.earlier_flips += len(flips)


class Follower(Driven):
    """An approximation in a row of a shared loop."""

    ends: float | None = None
    """Until when the loop knows its rates; None if it must be prepared first."""

    def __init__(self, shared: SharedLoop, row: int, drive: Drive, start: State) -> None:
        super().__init__(drive, start, shared.runs.clock.key)
        runs, self._shared, self._row, self._flips = shared.runs, shared, row, list[Log]()
        runs.states[row], runs.rows[row].on, runs.rows[row].overshoots = start, self.count, drive.overshoots
        self.state, self._clock = runs.states[row].view(np.bool_), runs.rows[row]
        self._path = DrivenPath(self._clock, self.state, runs.outside[row, : len(self._path.outside)])
        self._tables, self._clock.is_curved = runs.tables[self._clock.table :], drive.tables > 1
        if drive.potentials:
            shared.running.hold(row, drive.potentials)

    def advance(self, until: float) -> None:
        """For a run that is alone in its loop."""
        self.require_reachable(until)
        self._shared.advance([self], np.empty(0, FLIP), until)

    def prepare(self) -> None:
        """Give the loop the rates from now on."""
        run, drive, shared = self._clock, self._drive, self._shared
        run.is_active, run.unseen, self.ends = self.absorbed_at is None, 0, math.inf
        if self.absorbed_at is not None:
            return
        run.begins, self.ends, run.doubt, run.roughness = drive.tabulate(self._tables)
        run.ends = self.ends
        if drive.potentials:
            shared.note_sum(self._row, drive.potentials)
        if self.ends == math.inf:  # its steps are so short that the loop itself takes them
            run.step, run.reveal_at = self.step, step_around(self.time, self.step)[1]
            if self.count in self.model.absorbing_counts or not drive.is_of(self.time, self.state):
                run.unseen = shared.runs.unseen.shape[1] + 1  # too many to list, so the loop will ask to freeze anew
                shared.runs.clock.reveal_at = 0.0  # so that it looks

    def supply_precise(self) -> None:
        sums = self._shared.running.rows[self._row]
        assert self._drive.potentials
        sums.precise = self._drive.potentials.precise(np.array([sums.precise_site]))[0]

    def freeze_anew(self, time: float) -> None:
        self.ends = time
        self.arrive(time)
        self.prepare()

    def arrive(self, time: float) -> None:
        self.time = time
        if time == self.ends:
            self._turn()

    def _leave(self) -> None:
        if self.ends == math.inf and self._clock.is_active:
            self._drive.take_back_source()
        self.ends = None

    def _flip_now(self, sites: Indices) -> None:
        self.empty_log()
        self._log = np.empty(len(sites) * bool(self._shared.runs.logs.size), FLIP)
        super()._flip_now(sites)
        self._flips.append(super().take_flips())
        self._shared.count_wrong()

    def keep_flips(self) -> None:
        self._shared.keep_flips()

    def empty_log(self) -> None:
        self._flips.append(self._shared.runs.logs[self._row, : self._clock.logged].copy())
        self._clock.logged = 0

    def take_flips(self) -> Log:
        self.empty_log()
        flips, self._flips = np.concatenate(self._flips).view(FLIP), []
        return flips

    def save(self) -> Saved:
        if self.ends == math.inf and self._clock.is_active:
            self._drive.take_back_source()
        return super().save() | {"earlier_flips": int(self._shared.runs.clock.earlier_flips)}

    def load(self, saved: Saved) -> None:
        super().load(saved)
        self._shared.runs.clock.earlier_flips = saved.get("earlier_flips", 0)
