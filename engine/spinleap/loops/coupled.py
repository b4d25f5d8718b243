"""A run that can go beside others: it reads shared random numbers, lists its flips, and takes interventions."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Indices
from spinleap.core.jit import Record
from spinleap.loops.process import Process
from spinleap.loops.thinning.loop import FLIP
from spinleap.models import Model

Saved = dict[str, Any]  # numbers, text and arrays, by name


def step_around(time: float, step: float) -> tuple[float, float]:
    """The multiples of the step on either side of a time: the first is not after it, and the second is."""
    index = math.floor(time / step)
    index += int((index + 1) * step <= time) - int(index * step > time)
    return index * step, (index + 1) * step


def begins_step(time: float, step: float) -> bool:
    """Whether rates that are frozen for a step at a time would be frozen then. 0.9 is three steps of 0.3."""
    return not step or time - step_around(time, step)[0] <= 1e-13 * time


class Coupled(Process):
    _model: Model
    _clock: Record  # with the fields `on` and `logged`
    _log: NDArray[Any] = np.empty(0, FLIP)  # with no room at all, nothing is logged

    @property
    def count(self) -> int:
        return int(self._clock.on)

    def keep_flips(self) -> None:
        self._log = np.empty(1024, FLIP)

    def take_flips(self) -> NDArray[Any]:
        logged, self._clock.logged = self._clock.logged, 0
        return self._log[:logged]

    def _make_room_in_log(self) -> None:
        if 0 < len(self._log) == self._clock.logged:
            self._log = np.concatenate([self._log, np.empty_like(self._log)]).view(FLIP)

    @abstractmethod
    def require_reachable(self, until: float) -> None:
        """Refuse a time that the run would never get to."""

    def paint(self, sites: Indices, on: bool) -> None:
        """Set some distinct sites now. With none, this only lets go of the rates, so that they may be changed."""
        changed = sites[self.state[sites] != on]
        if len(changed):
            self.state[changed], self.absorbed_at = on, None
            self._clock.on += len(changed) if on else -len(changed)

    def save(self) -> Saved:
        """All that the future depends on, besides the model and the key. The arrays are not copied."""
        return {"time": self.time, "state": self.state, "absorbed_at": self.absorbed_at}

    @abstractmethod
    def load(self, saved: Saved) -> None:
        """Make a new run, which was started from the saved state, go on as the saved one would."""
        self.time = saved["time"]
        self.absorbed_at = saved["absorbed_at"] if self.count in self._model.absorbing_counts else None

    def _note_absorption(self) -> None:
        """To be called when the rates are those of the present state."""
        if self.absorbed_at is None and self.count in self._model.absorbing_counts:
            self.absorbed_at = self.time
