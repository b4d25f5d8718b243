"""Taking turns at the processor, so that every visitor gets an equal share of it when it is short.

Left to the operating system, thirty threads would fight the server's event loop for Python's lock. Here
only as many work as there are cores, and whoever has had the least goes next.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from spinleap.core.threads import thread_count

_LONGEST_TURN, _SHORTEST_TURN = 0.04, 0.004
_ROUND = 0.1  # seconds in which everyone who waits should have a turn
_OVERDUE = 0.06  # a turn that takes longer goes on, but gives up its place
_CREDIT = 0.1  # the most that a rest earns, and the most that one turn costs is ten times that


class _Turn:
    def __init__(self, share: "Share") -> None:
        self.share, self.granted, self.began = share, threading.Event(), 0.0


class Processor:
    def __init__(self, places: int) -> None:
        self._places, self._lock = places, threading.Lock()
        self._waiting: list[_Turn] = []
        self._working: list[_Turn] = []
        self._level = 0.0  # what those who compete have had

    @property
    def turn_seconds(self) -> float:
        """How long a turn should be, with this many waiting."""
        return min(max(_ROUND * self._places / (len(self._waiting) + 1), _SHORTEST_TURN), _LONGEST_TURN)

    @property
    def is_contested(self) -> bool:
        return len(self._waiting) + len(self._working) > 1

    def _grant(self) -> None:
        now = monotonic()
        while self._waiting and sum(now - turn.began < _OVERDUE for turn in self._working) < self._places:
            turn = min(self._waiting, key=lambda turn: turn.share.used)
            self._waiting.remove(turn)
            self._working.append(turn)
            self._level, turn.began = max(self._level, turn.share.used), now
            turn.granted.set()

    def ask(self, share: "Share") -> _Turn:
        turn = _Turn(share)
        with self._lock:
            share.used = max(share.used, self._level - _CREDIT)
            self._waiting.append(turn)
            self._grant()
        return turn

    def wait_for(self, turn: _Turn) -> None:
        while not turn.granted.wait(_OVERDUE):
            with self._lock:
                self._grant()

    def end(self, turn: _Turn) -> None:
        with self._lock:
            turn.share.used += min(monotonic() - turn.began, 10 * _CREDIT)
            self._working.remove(turn)
            self._grant()


PROCESSOR = Processor(thread_count())


class Share:
    """One visitor's claim on the processor, for their live run and their background work together."""

    def __init__(self, processor: Processor = PROCESSOR) -> None:
        self._processor, self.used = processor, 0.0

    @property
    def is_contested(self) -> bool:
        """During a turn: whether anyone else wants the processor."""
        return self._processor.is_contested

    @contextmanager
    def turn(self) -> Iterator[float]:
        """Wait for a turn. It gives the seconds that the turn should take; a longer one is paid for in waiting."""
        self._processor.wait_for(turn := self._processor.ask(self))
        try:
            yield self._processor.turn_seconds
        finally:
            self._processor.end(turn)
