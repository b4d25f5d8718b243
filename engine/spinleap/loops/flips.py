"""Runs that make one flip at a time, and can list them."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from spinleap.core import checks
from spinleap.core.arrays import Indices, State
from spinleap.core.jit import Record, compiled_method, inlined, record
from spinleap.core.randomness import Key
from spinleap.loops.process import Process
from spinleap.models import Model

FLIP = record(time=np.float64, site=np.int32, state=np.int32)
Log = NDArray[Any]  # of flips; with no room at all, nothing is logged

# Why a loop returned: what it wants of Python before it is called again.
ARRIVED, ABSORBED, PAUSED, LOG_FULL, SUM, FREEZE, PRECISE, GIVE_UP = range(8)


def clock_with(**fields: type) -> np.dtype[np.void]:
    """A loop's running totals: the sites that are on, the flips in its log, and any of its own."""
    return record(on=np.int64, logged=np.int64, **fields)


class Path(NamedTuple):
    clock: Record
    state: State


AnyPath = Any  # a NamedTuple with at least the fields of a `Path`


class System(Protocol):
    """A model, made ready for a loop that needs no help from Python. Each kind is a NamedTuple."""

    def restart(self, path: AnyPath, key: Key, time: float) -> None:
        """Set off at a time, from the path's state."""

    def run_until(self, path: AnyPath, log: Log, until: float) -> int:
        """Go on towards `until` for a while, and return why it stopped."""


for _name in ("restart", "run_until"):
    compiled_method(_name, getattr(System, _name))


@inlined
def flip(path: AnyPath, log: Log, site: int, state: int, time: float) -> None:
    """Put a site that is not in this state into it."""
    path.state[np.uint32(site)] = state
    path.clock.on += 2 * state - 1
    if len(log):
        entry = log[np.uint64(path.clock.logged)]
        entry.time, entry.site, entry.state = time, site, state
        path.clock.logged += 1


@inlined
def is_full(path: AnyPath, log: Log) -> bool:
    return bool(0 < len(log) == path.clock.logged)


class FlipByFlip(Process):
    _log: Log = np.empty(0, FLIP)

    def __init__(self, model: Model, start: State, clock: np.dtype[np.void]) -> None:
        self.model, self.state, self._clock = model, start, np.zeros(1, clock)[0]
        self._clock.on = np.count_nonzero(start)

    @property
    def count(self) -> int:
        return int(self._clock["on"])  # which is quicker than as an attribute

    def keep_flips(self) -> None:
        self._log = np.empty(1024, FLIP)

    def take_flips(self) -> Log:
        logged, self._clock.logged = self._clock.logged, 0
        return self._log[:logged]

    def _make_room_in_log(self, flips: int = 1) -> None:
        while 0 < len(self._log) < self._clock.logged + flips:
            remedy = "Leave keep_events off, or use a smaller until."
            checks.require_memory(f"Keeping {len(self._log):,} flips", 4 * self._log.nbytes, remedy)
            self._log = np.tile(self._log.view(np.uint8), 2).view(FLIP)  # bytes are quicker to copy

    def paint(self, sites: Indices, on: bool) -> None:
        if len(sites):
            self._clock.on += len(sites) * on - np.count_nonzero(self.state[sites])
            super().paint(sites, on)
