"""A stepping method of the user's own, run by the NumPy that states it."""

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles, Indices, State
from spinleap.core.randomness import Key
from spinleap.loops.driven.drive import Drive, Piece
from spinleap.loops.driven.steps import Steps
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import SAME_TIME, Saved, name_of, step_around
from spinleap.methods import Stepping
from spinleap.methods.method import flip_chance
from spinleap.models import Model


def _just_after(time: float) -> float:
    """A step ends a hair early, so that a record at 0.3 comes after the third `take_step` of 0.1."""
    return time * (1 + SAME_TIME / 2)


class OwnSteps(Steps):
    """Through a step, the sites move at the method's `frozen_rates`. Its own `take_step` then has the last word.

    That is given uniform numbers which agree with those moves: below the chance of a flip just where a site flipped.
    They are still independent and uniform, so the method keeps its law, and is coupled to the other runs.
    """

    headroom = 2.0
    tabulate = Drive.tabulate

    def __init__(self, method: Stepping, model: Model, start: State) -> None:
        super().__init__(Potentials(model), start, method.step)
        self._method, self._name = method, type(method).__name__
        self._painted: State | None = None  # if a change has come inside this step, the sites that were set

    def _rates(self, state: Doubles) -> tuple[Doubles, Doubles]:
        state = checks.probabilities(f"The state that {self._name} gave to rates", state, self._frozen.shape)
        return self.model.rates_at(self.model.precise_potential(state), self.model.law.traits)

    def piece(self) -> Piece:
        rates = np.empty((1, 2, len(self._frozen)))
        rates[0, 1], rates[0, 0] = self._method.frozen_rates(self._rates, self._frozen.astype(np.float64))
        greatest = self.headroom * self.model.limits.greatest_rate[self.model.weights.tile_of].T
        for direction, site in np.argwhere(~((rates[0] >= 0) & (rates[0] <= greatest)))[:1]:
            raise ValueError(
                f"{self._name}.frozen_rates gave {rates[0, direction, site]:g} as the rate {('down', 'up')[direction]} "
                f"of site {site}. It must be from 0 to {greatest[direction, site]:g}, which is twice the model's "
                "greatest there. Clip it, or use a smaller step."
            )
        begins, ends = step_around(_just_after(self._time), self.step)
        self._piece = Piece(begins, ends * (1 - SAME_TIME / 4), rates)
        return self._piece

    def last_flips(self, time: float, state: State, key: Key) -> Indices:
        if not self._method.overrides("take_step"):
            return super().last_flips(time, state, key)
        before, uniforms = (
            self._frozen.astype(np.float64),
            np.random.default_rng([int(key), name_of(time)]).random(len(state)),
        )
        if self._painted is None:
            down, up = self._piece.rates[0]
            chances = flip_chance(before, up, down, self.step)
            uniforms = np.where(state != self._frozen, chances * uniforms, chances + (1 - chances) * uniforms)
        after = np.asarray(self._method.take_step(self._rates, before, uniforms))
        if after.shape != state.shape or not np.isin(after, (0, 1)).all():
            raise ValueError(
                f"{self._name}.take_step must return 0 or 1 for all {len(state):,} sites, got {checks.shown(after)}."
            )
        flips = after != state
        for fixed in self._painted, self.model.removed:
            flips &= True if fixed is None else ~fixed
        return np.flatnonzero(flips).astype(np.int32)

    def turn(self, time: float, state: State) -> None:
        super().turn(time, state)
        self._painted = None

    def paint(self, time: float, sites: Indices, on: bool) -> None:
        super().paint(_just_after(time), sites, on)
        self._time = time
        if not self.is_of(time, self._frozen):
            self._painted = np.zeros_like(self._frozen) if self._painted is None else self._painted
            self._painted[sites] = True

    def is_of(self, time: float, state: State) -> bool:
        return super().is_of(_just_after(time), state)

    def save(self) -> Saved:
        return super().save() | {"painted": self._painted}

    def load(self, saved: Saved) -> None:
        super().load(saved)
        self._painted = saved["painted"]
