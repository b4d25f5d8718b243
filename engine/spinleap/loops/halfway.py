"""The potentials that midpoint freezes its rates at."""

import numpy as np

from spinleap.core.arrays import Doubles, Floats, Indices, State
from spinleap.core.exponential import ONE, ZERO
from spinleap.core.jit import compiled
from spinleap.loops.potentials import CANCELLATION, Potentials
from spinleap.methods.midpoint import halfway
from spinleap.models import Model
from spinleap.models.law import Law, rough_rates
from spinleap.summation.weights import ROUNDING, Then

_BLOCK = 1024
CLIPPED = 0.5001  # further than this from ½, it is not round-off that took z out of [0, 1]


@compiled
def _move_halfway(
    law: Law, half_step: np.float32, source: Floats, potential: Floats, scratch: Floats, first: int, last: int
) -> bool:
    """Replace the state in `source` by z, clipped to [0, 1], for a range of sites. Returns whether any was clipped."""
    clipped, up, down = False, scratch[0], scratch[1]
    for left in range(first, last, _BLOCK):
        states = source[left : min(left + _BLOCK, last)]
        rough_rates(law, potential[left:], law.rough_traits[left:], up, down, len(states))
        for k in range(len(states)):
            z = halfway(states[k], up[k], down[k], half_step)
            clipped |= abs(z - np.float32(0.5)) > np.float32(CLIPPED)
            states[k] = min(z, ONE) if z > ZERO else ZERO
    return clipped


def clipping_caution(model: Model, step: float) -> str:
    return (
        f"The midpoint step {step:g} is so large that the halfway state left [0, 1], and was "
        f"clipped. A step of {2 / model.limits.greatest_rate.max():.2g} or less avoids that."
    )


class HalfwayPotentials(Potentials):
    """The potentials of z, whose own round-off makes a `source_error`."""

    def __init__(self, model: Model, step: float) -> None:
        super().__init__(model)
        self._step, self._fastest = step, float(model.limits.greatest_rate.max())
        self._state: State = np.empty(model.sites.size, np.bool_)
        self._precise: Doubles | None = None
        # Until this many sites have been asked for in a step, summing around each beats summing everywhere.
        self._asked, self._local_sums = 0, model.sites.size / (2 * model.weights.reach.direct_cost + 2000)

    def freeze(self, state: State, then: Then | None = None) -> None:
        model, half_step = self.model, np.float32(min(self._step / 2, 1e30))

        def move(_: float, first: int, last: int) -> None:
            self._state[first:last], scratch = state[first:last], np.empty((2, _BLOCK), np.float32)
            if _move_halfway(model.law, half_step, self.source, self.values, scratch, first, last):
                self._note_clipping()

        self._precise, self._asked = None, 0
        super().freeze(state, move)
        largest = model.weights.largest_row_sum
        rate_error = model.steepness * (self.error + CANCELLATION * largest) + 2e-6 * self._fastest
        self.source_error = largest * min(self._step / 2 * rate_error + ROUNDING, 1.0)
        self.sum(then)

    def _note_clipping(self) -> None:
        self.caution = clipping_caution(self.model, self._step)

    def precise(self, sites: Indices) -> Doubles:
        weights = self.model.weights
        if self._precise is None:
            self._asked += len(sites)
            if self._asked <= self._local_sums and all(
                nearby := [weights.potential_near(site, self._state) for site in sites]
            ):
                return np.array([near[1] @ self._z(near[0], near[2]) for near in nearby if near])
            self._precise = self.all_precise(self._state)
        return self._precise[sites]

    def all_precise(self, state: State) -> Doubles:
        np.copyto(self._state, state)
        return self.model.precise_potential(self._z(slice(None), self.model.precise_potential(state)))

    def _z(self, sites: Indices | slice, potential: Doubles) -> Doubles:
        up, down = self.model.rates_at(potential, self.model.law.traits[sites])
        z: Doubles = halfway(self._state[sites].astype(np.float64), up, down, self._step / 2)
        if (abs(z - 0.5) > CLIPPED).any():
            self._note_clipping()
        return z.clip(0, 1)
