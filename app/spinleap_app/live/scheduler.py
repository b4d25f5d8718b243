"""Fair scheduling: when processor time is short, every visitor gets an equal share of it.

Left to the operating system, thirty threads would fight the server's event loop for Python's lock. Here
only as many work as there are cores, each for a time slice, and whoever has had the least goes next.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from spinleap.core import threads

_LONGEST_SLICE, _SHORTEST_SLICE = 0.04, 0.003
_ROUND = 0.05  # seconds in which all who wait have a slice; less gives a class more frames, and less model time
_OVERDUE = 0.06  # a slice that takes longer goes on, but no longer keeps others waiting
_CREDIT = 0.1  # the most that a rest earns; the most that one slice costs is ten times that


class _Slice:
    def __init__(self, quota: "Quota") -> None:
        self.quota, self.granted, self.began = quota, threading.Event(), 0.0


class Scheduler:
    def __init__(self, cores: int) -> None:
        self._cores, self._lock = cores, threading.Lock()
        self._waiting: list[_Slice] = []
        self._working: list[_Slice] = []
        self._level = 0.0  # the seconds that those who compete have had

    @property
    def slice_seconds(self) -> float:
        """How long a slice should be, with this many waiting."""
        return min(max(_ROUND * self._cores / (len(self._waiting) + 1), _SHORTEST_SLICE), _LONGEST_SLICE)

    @property
    def is_contested(self) -> bool:
        return len(self._waiting) + len(self._working) > 1

    def _grant(self) -> None:
        now = monotonic()
        while self._waiting and sum(now - other.began < _OVERDUE for other in self._working) < self._cores:
            chosen = min(self._waiting, key=lambda waiting: waiting.quota.used)
            self._waiting.remove(chosen)
            self._working.append(chosen)
            self._level, chosen.began = max(self._level, chosen.quota.used), now
            chosen.granted.set()

    def ask(self, quota: "Quota") -> _Slice:
        asked = _Slice(quota)
        with self._lock:
            quota.used = max(quota.used, self._level - _CREDIT)
            self._waiting.append(asked)
            self._grant()
        return asked

    def wait_for(self, asked: _Slice) -> None:
        """Waiters also look for overdue slices. The longer the queue, the less often each need wake to do so."""
        while not asked.granted.wait(_OVERDUE * max(len(self._waiting) / self._cores, 1)):
            with self._lock:
                self._grant()

    def end(self, ended: _Slice) -> None:
        with self._lock:
            ended.quota.used += min(monotonic() - ended.began, 10 * _CREDIT)
            self._working.remove(ended)
            self._grant()


SCHEDULER = Scheduler(threads.thread_count())


class Quota:
    """One visitor's claim on the processor, for their live run and their background tasks together."""

    def __init__(self, scheduler: Scheduler = SCHEDULER) -> None:
        self._scheduler, self.used = scheduler, 0.0

    @property
    def is_contested(self) -> bool:
        """During a slice: whether anyone else wants the processor."""
        return self._scheduler.is_contested

    @contextmanager
    def time_slice(self) -> Iterator[float]:
        """Wait for a slice. It gives the seconds that the slice should take; a longer one is paid for in waiting."""
        self._scheduler.wait_for(asked := self._scheduler.ask(self))
        try:
            yield self._scheduler.slice_seconds
        finally:
            self._scheduler.end(asked)
