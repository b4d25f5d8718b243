"""A model's rates at a state of probabilities."""

from typing import NamedTuple

from spinleap.core.arrays import Doubles
from spinleap.models.model import Model

# Below this share of the largest, a potential may be round-off, which ahead of a front would grow into an outbreak.
_NOISE = 1e-14
WORKING_BYTES = 400  # for each site: the solver's stages and the sums


class Rates(NamedTuple):
    potential: Doubles
    up: Doubles
    down: Doubles

    @classmethod
    def at(cls, model: Model, state: Doubles) -> "Rates":
        potential = model.weights.potential(state.clip(0, 1), model.summation, model.tolerance, model.reads_row_sums)
        potential[potential < _NOISE * potential.max()] = 0
        return cls(potential, *model.rates_at(potential, model.law.traits))

    def drift(self, state: Doubles) -> Doubles:
        """q(x) = (1 − x)q⁺ − xq⁻"""
        return (1 - state) * self.up - state * self.down

    def slope(self, state: Doubles) -> tuple[Doubles, Doubles]:
        """The mean field's equation as its solver takes it: the drift, and the rate at which each site relaxes."""
        return self.drift(state), self.up + self.down
