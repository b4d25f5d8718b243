from dataclasses import dataclass

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.methods.method import Method, RateFunction


@dataclass(frozen=True)
class Gillespie(Method):
    """The true law, by plain Doob–Gillespie: every potential and rate is updated after every flip.

    It draws its own events, so beside other runs its place is taken by `Exact`, whose law is the same.

    Example:
        >>> simulate(model, Gillespie(), start=0.1, until=5)
    """

    is_exact = True

    def next_flip(self, rates: RateFunction, state: Doubles, uniforms: tuple[float, float]) -> tuple[float, int]:
        """The wait until the next flip, and its site, given two uniform random numbers."""
        up, down = rates(state)
        cumulative = np.cumsum(np.where(state, down, up))
        total = cumulative[-1]
        return -np.log(uniforms[0]) / total, int(np.searchsorted(cumulative, uniforms[1] * total))
