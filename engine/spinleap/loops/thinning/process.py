"""A thinned run, which does for the event loop whatever takes whole arrays."""

import math

import numpy as np

from spinleap.core.arrays import Doubles, Indices, State
from spinleap.core.randomness import Key
from spinleap.loops.flips import ABSORBED, ARRIVED, BREATHE, FREEZE, LOG_FULL, PRECISE, SUM, FlipByFlip
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import Saved, begins_step, step_around
from spinleap.loops.thinning import loop
from spinleap.loops.thinning.bounds import CHEAP, Bounds
from spinleap.loops.thinning.proposals import Proposals
from spinleap.loops.thinning.script import Script
from spinleap.models.law import DOWN, UP
from spinleap.summation.patch import NO_PATCH

_FOLLOW_COST = 100  # nanoseconds to follow one flip


class Thinned(FlipByFlip):
    """Rates follow the flips at the next multiple of `step`: at once if it is 0, which is the exact law.

    The proposals are a function of the key and the time, so the state and the frozen state fix the future.
    All else is derived from them when the run sets off.
    """

    script = Script.blank()

    def __init__(self, potentials: Potentials, start: State, key: Key, step: float) -> None:
        super().__init__(model := potentials.model, start, loop.CLOCK)
        self._potentials, self.step = potentials, step
        self._frozen = start.copy() if step else self.state  # what the rates are those of
        self._proposals = self._own_proposals = Proposals.of(model, key)
        has_patch = not step and model.weights.reach.direct_cost >= CHEAP
        self._bounds = Bounds.of(model, model.weights.patch if has_patch else NO_PATCH)

        cost = model.fast_sum.cost + 0.3 * len(start) + 60 * len(self._bounds.awake) + 30_000
        self._clock.answer = math.nan
        room = int(min(cost / _FOLLOW_COST, len(start))) + 1 if potentials.follows_flips else 0
        self._path = loop.Path(
            clock=self._clock,
            state=self.state,
            source=potentials.source,
            potential=potentials.values,
            step=step,
            unseen=np.empty(room, loop.UNSEEN),
            patience=cost / 2,
            absorbing=model.absorbing_counts,
            retraces=isinstance(self, Retracing),
        )
        self._under_way = False
        self._note_absorption()

    @property
    def caution(self) -> str | None:
        return self._potentials.caution

    def advance(self, until: float) -> None:
        law, reach, clock, potentials = self.model.law, self.model.weights.reach, self._clock, self._potentials
        self.require_reachable(until)
        if self.script.is_whole == (self._proposals is self._own_proposals):
            self._read_frozen()
            self._proposals = self._own_proposals.silenced() if self.script.is_whole else self._own_proposals
            self._under_way = False
        if self.absorbed_at is None and not self._under_way:
            self._set_off()
        wish = BREATHE
        while self.absorbed_at is None and wish != ARRIVED:
            wish = loop.run(law, reach, self._proposals, self.script, self._bounds, self._path, self._log, until)
            if wish == FREEZE:
                np.copyto(self._frozen, self.state)
                potentials.freeze(self.state)
                self._start_afresh()
            elif wish == SUM:
                potentials.sum()
                self._start_afresh()
            elif wish == PRECISE:
                clock.answer = potentials.precise(np.array([clock.asked]))[0]
            elif wish == LOG_FULL:
                self._make_room_in_log()
            elif wish == ABSORBED:
                np.copyto(self._frozen, self.state)
                self.absorbed_at, self._under_way = float(clock.now), False
        self.time = until

    @property
    def takes_long_steps(self) -> bool:
        return self.step >= self._own_proposals.duration

    def add_demand(self, greatest: Doubles, able: State) -> None:
        """Raise the fields of a `Demand` to what it may accept from a whole script, in the rest of its step."""
        if not self._under_way:
            self.script = Script.blank()._replace(is_whole=True)
            self.advance(self.time)
        if self.absorbed_at is None:
            np.maximum(greatest, self._bounds.cells["greatest"], out=greatest)
            able |= self._bounds.cells["able"] > 0

    def _set_off(self) -> None:
        tiling, clock, able = self.model.weights.tiling, self._clock, self._bounds.cells["able"]
        able[DOWN::2] = np.add.reduceat(self.state.take(tiling.members), tiling.starts[:-1], dtype=np.int32)
        able[UP::2] = tiling.sizes() - able[DOWN::2]
        self._own_proposals.seek(self.time)
        clock.now, clock.unseen = self.time, 0
        if self.step and self.time:  # more unseen flips than the list holds make the loop ask to freeze anew
            clock.unseen, clock.reveal_at = len(self._path.unseen) + 1, step_around(self.time, self.step)[1]
        self._potentials.freeze(self._frozen)
        self._start_afresh()
        self._under_way = True

    def _start_afresh(self) -> None:
        clock, potentials = self._clock, self._potentials
        self.model.weights.tile_ranges(potentials.values, *self._bounds.ranges)
        clock.fresh, clock.error, clock.source_error = True, potentials.error, potentials.source_error

    def _read_frozen(self) -> State:
        if self.step and self._under_way and self._potentials.follows_flips:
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
        return super().save() | ({"frozen": self._read_frozen(), "caution": self.caution} if self.step else {})

    def load(self, saved: Saved) -> None:
        super().load(saved)
        if self.step:
            self._frozen, self._potentials.caution = saved["frozen"].copy(), saved["caution"]
        if begins_step(self.time, self.step):
            self._note_absorption()


class Retracing(Thinned):
    """Goes along an exact path that was made without proposals, as a `Writer` of corrections."""

    def horizon(self, time: float) -> float:
        return math.inf

    def stand_at(self, time: float, state: State) -> None:
        self.keep_flips()
        self.time, self.state[:], self._clock.on = time, state, np.count_nonzero(state)
        self._under_way, self.absorbed_at = False, None
        self._note_absorption()

    def script_of(self, own: Script, until: float) -> Script:
        self.script = own
        self.advance(until)
        return self.script._replace(struck=self.take_flips())
