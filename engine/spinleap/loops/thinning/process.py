"""A thinned run, which does for the event loop whatever takes whole arrays."""

import numpy as np

from spinleap.core.arrays import Indices, State
from spinleap.core.randomness import Key
from spinleap.loops.flips import ABSORBED, ARRIVED, FREEZE, LOG_FULL, PAUSED, SUM, FlipByFlip
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import Saved, begins_step, step_around
from spinleap.loops.thinning import loop
from spinleap.loops.thinning.bounds import Bounds
from spinleap.loops.thinning.proposals import Proposals
from spinleap.models import Model
from spinleap.models.law import DOWN, UP


class Thinned(FlipByFlip):
    """Rates follow the flips at the next multiple of `step`, as Euler's do; or at once, which is the exact law.

    The proposals are a function of the key and the time, so the state and the frozen state fix the future.
    All else is derived from them when the run sets off.
    """

    def __init__(self, model: Model, start: State, key: Key, step: float = 0.0) -> None:
        super().__init__(model, start, loop.CLOCK)
        self._potentials, self.step = Potentials(model), step
        self._frozen = start.copy() if step else self.state  # what the rates are those of
        self._proposals, self._bounds = Proposals.of(model, key), Bounds.of(model)
        self._bounds.running.hold(0, self._potentials)
        unseen = np.empty(self._bounds.running.flips_worth_a_sum, loop.UNSEEN)
        self._path = loop.ThinnedPath(self._clock, self.state, step, unseen, model.absorbing_counts)
        self._under_way = False
        self._note_absorption()

    def advance(self, until: float) -> None:
        law, reach, potentials, status = self.model.law, self.model.weights.reach, self._potentials, PAUSED
        self.require_reachable(until)
        if self.absorbed_at is None and not self._under_way:
            self._set_off()
        while self.absorbed_at is None and status != ARRIVED:
            status = loop.run(law, reach, self._proposals, self._bounds, self._path, self._log, until)
            if status == FREEZE:
                potentials.freeze(self.state)
                self._start_afresh()
            elif status == SUM:
                potentials.sum()
                self._start_afresh()
            elif status == LOG_FULL:
                self._make_room_in_log()
            elif status == ABSORBED:
                np.copyto(self._frozen, self.state)
                self.absorbed_at, self._under_way = float(self._clock.now), False
        self.time = until

    def _set_off(self) -> None:
        tiling, clock, able = self.model.weights.tiling, self._clock, self._bounds.cells["able"]
        able[DOWN::2] = np.add.reduceat(self.state.take(tiling.members), tiling.starts[:-1], dtype=np.int32)
        able[UP::2] = tiling.sizes() - able[DOWN::2]
        self._proposals.seek(self.time)
        clock.now, clock.unseen = self.time, 0
        if self.step and self.time:  # more unseen flips than the list holds make the loop ask to freeze anew
            clock.unseen, clock.reveal_at = len(self._path.unseen) + 1, step_around(self.time, self.step)[1]
        self._potentials.freeze(self._frozen)
        self._start_afresh()
        self._under_way = True

    def _start_afresh(self) -> None:
        self.model.weights.tile_ranges(self._potentials.values, *self._bounds.ranges)
        self._bounds.running.note_sum(0, self._potentials)
        self._clock.fresh = True

    def _read_frozen(self) -> State:
        if self.step and self._under_way:
            np.not_equal(self._potentials.source, 0, out=self._frozen)
        return self._frozen

    def paint(self, sites: Indices, on: bool) -> None:
        self._read_frozen()
        self._under_way = False
        super().paint(sites, on)
        if begins_step(self.time, self.step):
            self._frozen[sites] = on
            self._note_absorption()

    def save(self) -> Saved:
        return super().save() | ({"frozen": self._read_frozen()} if self.step else {})

    def load(self, saved: Saved) -> None:
        super().load(saved)
        if self.step:
            self._frozen = saved["frozen"].copy()
        if begins_step(self.time, self.step):
            self._note_absorption()
