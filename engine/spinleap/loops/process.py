"""A run under way."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import State
from spinleap.models import Model

MOST_TURNS = 1e12  # beyond this, float64 times no longer tell events apart


def require_finite_work(model: Model, until: float, pace: float, what: str, remedy: str) -> None:
    """Refuse a run of `pace` turns for each unit of time. One that can be absorbed may be given any `until`."""
    turns = pace * (min(until, 1) if max(model.absorbing_counts) >= 0 else until)
    if turns > MOST_TURNS:
        raise ValueError(f"This run would never finish: it takes about {turns:.2g} {what}. {remedy}")


class Process(ABC):
    """Its path is fixed when it is made, and does not depend on where it is paused."""

    time: float = 0.0
    state: State  # flat, at `time`; it changes in place
    absorbed_at: float | None = None  # when all sites came to be alike, if none can then flip

    @abstractmethod
    def advance(self, until: float) -> None:
        """Go on to a time that is not before `time`. Compiled work is in batches, so Ctrl-C is heard."""

    def keep_flips(self) -> None:
        """List every flip from now on, for `take_flips`."""
        raise ValueError(
            "This method gives no time to each flip when it runs alone, so it has no events to keep. "
            "Use Exact(), or run it in compare, or leave keep_events off."
        )

    def take_flips(self) -> NDArray[Any]:
        """The flips since this was last called, in order. They are overwritten when the run goes on."""
        raise NotImplementedError

    @property
    def count(self) -> int:
        """How many sites are on."""
        return int(np.count_nonzero(self.state))

    @property
    def clamped(self) -> int:
        """How often a site has left {0, 1} in a step, as only tau-leaping lets it."""
        return 0

    @property
    def caution(self) -> str | None:
        """What a user should know about the run so far."""
        return None
