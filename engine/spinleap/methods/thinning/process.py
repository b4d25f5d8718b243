"""A thinned run, which does for the event loop whatever takes whole arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.methods.potentials import Potentials
from spinleap.methods.process import Process, State, require_finite_work
from spinleap.methods.thinning import loop
from spinleap.methods.thinning.bounds import Bounds
from spinleap.methods.thinning.proposals import Proposals
from spinleap.models.law import DOWN, UP
from spinleap.native.randomness import Key

_FOLLOW_COST = 100  # nanoseconds to follow one flip


class Thinned(Process):
    """Rates follow the flips at the next multiple of `step`: at once if it is 0, which is the exact law."""

    def __init__(self, potentials: Potentials, start: State, key: Key, step: float) -> None:
        self._potentials = potentials
        self._model = model = potentials.model
        self.state = start.copy()
        self._proposals, self._bounds = Proposals.of(model, key), Bounds.of(model)
        tiling = model.weights.tiling
        on = np.add.reduceat(start.take(tiling.members), tiling.starts[:-1], dtype=np.int32)
        self._bounds.cells["able"][DOWN::2], self._bounds.cells["able"][UP::2] = (
            on,
            np.diff(tiling.starts) - on,
        )

        cost = model.fast_sum.cost + 0.3 * len(start) + 60 * len(on) + 30_000
        self._clock = np.zeros(1, loop.CLOCK)[0]
        self._clock.on, self._clock.answer = on.sum(), math.nan
        room = int(min(cost / _FOLLOW_COST, len(start))) + 1 if potentials.follows_flips else 0
        self._path = loop.Path(
            self._clock, self.state, potentials.source, potentials.values, step,
            np.empty(room, loop.FLIP), cost / 2, model.absorbing_counts,
        )  # fmt: skip
        self._log = np.empty(0, loop.FLIP)
        self._frozen = False
        if self.count in model.absorbing_counts:
            self.absorbed_at = 0.0

    @property
    def count(self) -> int:
        return int(self._clock.on)

    @property
    def caution(self) -> str | None:
        return self._potentials.caution

    def keep_flips(self) -> None:
        self._log = np.empty(1024, loop.FLIP)

    def take_flips(self) -> NDArray[Any]:
        """The flips since this was last called, in order. They are overwritten when the run goes on."""
        logged, self._clock.logged = self._clock.logged, 0
        return self._log[:logged]

    def require_reachable(self, until: float) -> None:
        if self.absorbed_at is None:
            remedy = "Lower the rates or until, or simulate with Euler alone, whose cost ignores the rates."
            require_finite_work(self._model, until, self._model.pace, "proposals for each site", remedy)

    def advance(self, until: float) -> None:
        model, clock, potentials = self._model, self._clock, self._potentials
        self.require_reachable(until)
        wish = loop.BREATHE if self._frozen else loop.FREEZE
        self._frozen = True
        while self.absorbed_at is None and wish != loop.ARRIVED:
            if wish == loop.FREEZE:
                potentials.freeze(self.state)
                self._start_afresh()
            elif wish == loop.SUM:
                potentials.sum()
                self._start_afresh()
            elif wish == loop.PRECISE:
                clock.answer = potentials.precise(np.array([clock.asked]))[0]
            elif wish == loop.LOG_FULL:
                self._log = np.concatenate([self._log, np.empty_like(self._log)]).view(loop.FLIP)
            wish = loop.run(model.law, model.weights.reach, self._proposals, self._bounds, self._path, self._log, until)
            if wish == loop.ABSORBED:
                self.absorbed_at = float(clock.now)
        self.time = until

    def _start_afresh(self) -> None:
        clock, potentials = self._clock, self._potentials
        self._model.weights.tile_ranges(potentials.values, *self._bounds.ranges)
        clock.fresh, clock.error, clock.source_error = True, potentials.error, potentials.source_error
