from dataclasses import dataclass

import scipy

from spinleap.core.arrays import Doubles
from spinleap.methods.method import RateFunction, Stepping


@dataclass(frozen=True)
class TauLeap(Stepping):
    """Naive tau-leaping: each step adds Poisson(δ(1 − x)q⁺) to a site, and takes away Poisson(δxq⁻).

    That takes sites out of {0, 1}. They are clamped, and the run's `clamped` counts how often.

    Args:
        step: The length δ of a step.

    Example:
        >>> simulate(model, TauLeap(0.1), start=0.1, until=5).clamped
    """

    def frozen_rates(self, rates: RateFunction, state: Doubles) -> tuple[Doubles, Doubles]:
        up, down = rates(state)
        return (1 - state) * up, state * down

    def take_step(self, rates: RateFunction, state: Doubles, uniforms: Doubles) -> Doubles:
        gains, losses = (
            scipy.stats.poisson.isf(uniforms, self.step * rate) for rate in self.frozen_rates(rates, state)
        )
        moved: Doubles = state + gains - losses
        return moved.clip(0, 1)
