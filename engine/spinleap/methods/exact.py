from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from spinleap.core.arrays import Doubles
from spinleap.methods.method import Method


@dataclass(frozen=True)
class Exact(Method):
    """The true law, with no step and no error. It is the default method.

    Example:
        >>> simulate(model, Exact(), start=0.1, until=5, keep_events=True).events
    """

    is_exact = True

    def flips(
        self, rate: Callable[[Doubles, int], float], state: Doubles, proposals: Iterable[tuple[float, int, int, float]]
    ) -> Iterator[tuple[float, int, int]]:
        """Thinning, after Lewis and Shedler (1979), which changes `state` as it goes.

        `proposals` is a unit-rate Poisson process of (time, site, new state, mark) in order of time, and
        `rate(state, site)` is the rate at which one site leaves its present state.
        """
        for time, site, new_state, mark in proposals:
            if state[site] != new_state and mark < rate(state, site):
                state[site] = new_state
                yield time, site, new_state
