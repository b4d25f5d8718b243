"""Sharing work between cores. The pieces never depend on each other, so neither does any result."""

import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

import numpy as np

from spinleap.core import resources
from spinleap.core.spin import spin_while

Result = TypeVar("Result")
_WORTH_A_THREAD = 150_000  # nanoseconds of work; waking a thread takes tens of thousands
_BATCH = 100_000_000
_posted = np.zeros(1, np.int64)  # changes whenever tasks are queued
_this_thread = threading.local()


@contextmanager
def alone() -> Iterator[None]:
    """Within this, the calling thread does all of its own work: on a busy server, helpers only get in the way."""
    before, _this_thread.alone = getattr(_this_thread, "alone", False), True
    try:
        yield
    finally:
        _this_thread.alone = before


def thread_count() -> int:
    """SPINLEAP_THREADS if it is set, or else the cores that this process may use, up to 8; but 1 when `alone`."""
    if getattr(_this_thread, "alone", False):
        return 1
    if asked := os.environ.get("SPINLEAP_THREADS"):
        if not asked.isdecimal() or int(asked) < 1:
            raise ValueError(f"SPINLEAP_THREADS must be a whole number from 1 up, got {asked!r}.")
        return int(asked)
    return min(8, resources.cores())


class _Task(Generic[Result]):
    """A job for whichever thread claims it first. It is much quicker to hand over than a `Future`."""

    def __init__(self, job: Callable[[], Result], brief: bool) -> None:
        self.brief, self._done = brief, np.zeros(1, np.int64)
        self._unclaimed, self._running = [job], threading.Lock()
        self._running.acquire()
        self._error: Exception | None = None

    def run(self) -> None:
        try:
            job = self._unclaimed.pop()
        except IndexError:
            return
        try:
            self._result = job()
        except Exception as error:
            self._error = error
        finally:
            self._running.release()
            self._done[0] = 1

    def result(self) -> Result:
        if self.brief and not self._done[0]:
            spin_while(self._done, 0)
        self._running.acquire()
        if self._error:
            raise self._error
        return self._result


@functools.cache
def _helpers(threads: int, process: int) -> SimpleQueue[_Task[Any]]:
    """Keyed by process, because a forked child inherits the queue without its threads."""
    queue: SimpleQueue[_Task[Any]] = SimpleQueue()

    def serve() -> None:
        while True:
            task = queue.get()
            task.run()
            brief, posted = task.brief, _posted[0]
            del task  # or its result would live until the next
            if brief and queue.empty():
                spin_while(_posted, posted)

    for _ in range(threads - 1):
        threading.Thread(target=serve, name="spinleap-core", daemon=True).start()
    return queue


def together(jobs: Sequence[Callable[[], Result]], brief: bool = False) -> list[Result]:
    """Run jobs at once. The caller takes back any that no thread has begun, so it never queues.

    Between `brief` jobs, which come in quick succession, the threads stay awake.
    """
    if len(jobs) == 1 or (threads := thread_count()) == 1:
        return [job() for job in jobs]
    tasks = [_Task(job, brief) for job in jobs[1:]]
    for task in tasks:
        _helpers(threads, os.getpid()).put(task)
    _posted[0] += 1
    first = jobs[0]()
    for task in reversed(tasks):
        task.run()
    return [first, *(task.result() for task in tasks)]


def pieces(cost: float) -> int:
    """How many threads to use on `cost` nanoseconds of work."""
    return 1 if cost < 2 * _WORTH_A_THREAD else min(thread_count(), int(cost / _WORTH_A_THREAD))


def split(work: Callable[[int, int], Result], count: int, cost: float, start: int = 0) -> list[Result]:
    """Call `work(first, last)` on ranges that cover `count` items; `cost` is the whole, in nanoseconds."""
    parts = min(pieces(cost), count)
    if parts <= 1:
        return [work(start, start + count)]
    edges = [start + count * part // parts for part in range(parts + 1)]
    return together([functools.partial(work, first, last) for first, last in pairwise(edges)], brief=True)


def split_in_batches(work: Callable[[int, int], object], count: int, cost: float) -> None:
    """As `split`, for work that may be long: Python gets to hear Ctrl-C between the batches."""
    batches = max(1, min(int(cost / _BATCH), count // 8))
    for first, last in pairwise(count * batch // batches for batch in range(batches + 1)):
        split(work, last - first, cost / batches, start=first)
