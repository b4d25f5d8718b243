from dataclasses import dataclass

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.core.exponential import ONE
from spinleap.core.formulas import formula
from spinleap.methods.method import RateFunction, Stepping, flip_chance


@formula
def halfway(state: Doubles, up: Doubles, down: Doubles, half_step: float) -> Doubles:
    """The paper's p^δ: z = x + ½δ((1 − x)q⁺ − xq⁻). The compiled loops call it too, and `ONE` keeps them in float32."""
    return state + half_step * ((ONE - state) * up - state * down)


@dataclass(frozen=True)
class Midpoint(Stepping):
    """Algorithm 2 of McVinish and Hodgkinson: for each step, freeze the rates at the state z expected halfway.

    A large step takes z outside [0, 1]. It is then clipped, with a warning.

    Args:
        step: The length δ of a step. The bias is of order δ², and the paper takes n^−¼ for n sites.

    Example:
        >>> simulate(model, Midpoint(0.2), start=0.1, until=5)
    """

    def frozen_rates(self, rates: RateFunction, state: Doubles) -> tuple[Doubles, Doubles]:
        return rates(halfway(state, *rates(state), self.step / 2).clip(0, 1))

    def take_step(self, rates: RateFunction, state: Doubles, uniforms: Doubles) -> Doubles:
        up, down = self.frozen_rates(rates, state)
        # Which rate flips a site is still decided by its actual state, and not by z.
        return np.where(uniforms < flip_chance(state, up, down, self.step), 1 - state, state)
