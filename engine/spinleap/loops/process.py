"""A run under way."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Indices, State
from spinleap.core.randomness import Key
from spinleap.models import Model

Saved = dict[str, Any]  # numbers, text and arrays, by name

MOST_TURNS = 1e12  # beyond this, float64 times no longer tell events apart
SAME_TIME = 1e-13  # times that differ by this share are one: 0.9 is three steps of 0.3


def require_finite_work(
    model: Model, until: float, step: float, remedy: str = "Use a larger step, or a smaller until."
) -> None:
    """Refuse a run of too many steps or, with no step, proposals. One that can be absorbed may have any `until`."""
    pace, what = (1 / step, "steps") if step else (model.pace, "proposals for each site")
    turns = pace * (min(until, 1) if max(model.absorbing_counts) >= 0 else until)
    if turns > MOST_TURNS:
        raise ValueError(f"This run would never finish: it takes about {turns:.2g} {what}. {remedy}")


def place_in_steps(time: float, step: float) -> tuple[int, bool]:
    """How many steps are done by a time, and whether another is under way."""
    done = math.floor(time / step * (1 + SAME_TIME))
    return done, time / step - done > SAME_TIME * done


def step_number(time: float, step: float) -> int:
    """Of the last multiple of the step that is not after a time, whatever round-off does to their ratio."""
    index = math.floor(time / step)
    return index + int((index + 1) * step <= time) - int(index * step > time)


def step_around(time: float, step: float) -> tuple[float, float]:
    """The multiples of the step on either side of a time: the first is not after it, and the second is."""
    index = step_number(time, step)
    return index * step, (index + 1) * step


def begins_step(time: float, step: float) -> bool:
    """Whether rates that are frozen for a step at a time were frozen just then."""
    return not step or time - step_around(time, step)[0] <= SAME_TIME * time


def inside_step(time: float, step: float) -> bool:
    """Whether a time is further than round-off from both ends of its step."""
    return not begins_step(time, step) and step_around(time, step)[1] - time > SAME_TIME * time


def name_of(time: float) -> int:
    """A whole number that tells one time from another, to name the random numbers that are drawn from then on."""
    return int(np.float64(time).view(np.int64))


class Process(ABC):
    """Its path is fixed by its key and by what is done to it, and does not depend on where it is paused."""

    model: Model
    step: float = 0.0  # for which it freezes the rates
    time: float = 0.0
    state: State  # flat, at `time`; it changes in place
    absorbed_at: float | None = None  # when all sites came to be alike, if none can then flip

    @abstractmethod
    def advance(self, until: float) -> None:
        """Go on to a time that is not before `time`. Compiled work is in batches, so Ctrl-C is heard."""

    def require_reachable(self, until: float) -> None:
        """Refuse a time that the run would never get to."""
        if self.absorbed_at is None:
            remedy = "Lower the rates or until, or simulate with Euler alone, whose cost ignores the rates."
            require_finite_work(self.model, until, 0, remedy)

    def cheap_pause(self, time: float) -> float:
        """The first time, from this one on, at which pausing costs nothing."""
        return time

    def paint(self, sites: Indices, on: bool) -> None:
        """Set some distinct sites now. With none, this only lets go of the rates, so that they may be changed."""
        if (self.state[sites] != on).any():
            self.state[sites], self.absorbed_at = on, None

    def take_up(self, model: Model, key: Key) -> bool:
        """Go on as a new run of another model would from `save`, if that can be done in place. Says whether it was."""
        return False

    def save(self) -> Saved:
        """All that the future depends on, besides the model and the key. The arrays are not copied."""
        return {"time": self.time, "state": self.state, "absorbed_at": self.absorbed_at}

    def load(self, saved: Saved) -> None:
        """Make a new run, which was started from the saved state, go on as the saved one would."""
        self.time = saved["time"]
        self.absorbed_at = saved["absorbed_at"] if self.count in self.model.absorbing_counts else None

    def _note_absorption(self) -> None:
        """To be called when the rates are those of the present state."""
        if self.absorbed_at is None and self.count in self.model.absorbing_counts:
            self.absorbed_at = self.time

    def absorption_time(self) -> float | None:
        """`absorbed_at` for a run that ends now, when round-off may have put the end of its last step just later."""
        if self.absorbed_at is not None:
            return min(self.absorbed_at, self.time)
        ends_step = self.step > 0 and not begins_step(self.time, self.step) and not inside_step(self.time, self.step)
        return self.time if ends_step and self.count in self.model.absorbing_counts else None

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
