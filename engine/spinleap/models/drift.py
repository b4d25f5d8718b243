"""A model's rates at a state of probabilities, and the solver for equations that are built on them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import scipy

from spinleap.models.model import Model
from spinleap.summation.weights import Doubles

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


def solve(slope: Callable[[Doubles], Doubles], start: Doubles, times: Doubles) -> Iterator[Doubles]:
    """The solution of y′ = slope(y) at each time. Only the present step is held, so memory is linear."""
    yield start
    solver = scipy.integrate.RK45(lambda _, y: slope(y), 0, start, times[-1], rtol=1e-8, atol=1e-11)
    for time in times[1:]:
        while solver.t < time:
            if failure := solver.step():
                raise ValueError(f"The equations could not be solved past time {solver.t:g}: {failure}")
        yield solver.dense_output()(time)
