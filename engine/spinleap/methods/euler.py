from dataclasses import dataclass

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.methods.method import RateFunction, Stepping, flip_chance


@dataclass(frozen=True)
class Euler(Stepping):
    """Algorithm 1 of McVinish and Hodgkinson: for each step, freeze the rates at the state where it begins.

    Args:
        step: The length δ of a step. The error is of order δ, and the paper takes n^−½ for n sites.

    Example:
        >>> simulate(model, Euler(0.1), start=0.1, until=5)
    """

    def frozen_rates(self, rates: RateFunction, state: Doubles) -> tuple[Doubles, Doubles]:
        return rates(state)

    def take_step(self, rates: RateFunction, state: Doubles, uniforms: Doubles) -> Doubles:
        up, down = self.frozen_rates(rates, state)
        return np.where(uniforms < flip_chance(state, up, down, self.step), 1 - state, state)
