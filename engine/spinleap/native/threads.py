"""Sharing work between cores. The pieces never depend on each other, so neither does any result."""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

Result = TypeVar("Result")
_WORTH_A_THREAD = 150_000  # nanoseconds of work; waking a thread takes tens of thousands
_BATCH = 100_000_000


def thread_count() -> int:
    """SPINLEAP_THREADS if it is set, or else the cores that this process may use, up to 8."""
    if asked := os.environ.get("SPINLEAP_THREADS"):
        if not asked.isdecimal() or int(asked) < 1:
            raise ValueError(f"SPINLEAP_THREADS must be a whole number from 1 up, got {asked!r}.")
        return int(asked)
    return min(8, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child inherits the pool without its threads."""
    return ThreadPoolExecutor(threads - 1, thread_name_prefix="spinleap-core")


def together(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run jobs at once. The caller takes back any that no thread has begun, so it never queues."""
    if len(jobs) == 1 or (threads := thread_count()) == 1:
        return [job() for job in jobs]
    others = [(job, _pool(threads, os.getpid()).submit(job)) for job in jobs[1:]]
    results = {0: jobs[0]()}
    for index, (job, future) in reversed(list(enumerate(others, 1))):
        if future.cancel():
            results[index] = job()
    return [results[index] if index in results else others[index - 1][1].result() for index in range(len(jobs))]


def pieces(cost: float) -> int:
    """How many threads to use on `cost` nanoseconds of work."""
    return 1 if cost < 2 * _WORTH_A_THREAD else min(thread_count(), int(cost / _WORTH_A_THREAD))


def split(work: Callable[[int, int], Result], count: int, cost: float) -> list[Result]:
    """Call `work(first, last)` on ranges that cover `range(count)`; `cost` is the whole, in nanoseconds."""
    parts = max(1, min(pieces(cost), count))
    edges = [count * part // parts for part in range(parts + 1)]
    return together([functools.partial(work, first, last) for first, last in pairwise(edges)])


def split_in_batches(work: Callable[[int, int], object], count: int, cost: float) -> None:
    """As `split`, for work that may be long: Python gets to hear Ctrl-C between the batches."""
    batches = max(1, min(int(cost / _BATCH), count // 8))
    for batch in range(batches):
        start, stop = count * batch // batches, count * (batch + 1) // batches
        split(functools.partial(_shifted, work, start), stop - start, cost / batches)


def _shifted(work: Callable[[int, int], object], start: int, first: int, last: int) -> None:
    work(start + first, start + last)
