"""Timing, and the rows of the report."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from unittest import mock

Work = Callable[[], object]


@dataclass(frozen=True)
class Row:
    what: str
    value: float
    detail: str = ""
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self) -> bool:
        return self.at_least <= self.value <= self.at_most

    def __str__(self) -> str:
        bounds = [
            f"{sign} {bound:,g}" for sign, bound in (("≥", self.at_least), ("≤", self.at_most)) if math.isfinite(bound)
        ]
        value = f"{self.value:,.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        return f"| {self.what} | {value}{'' if self.met else ' **missed**'} | {', '.join(bounds)} | {self.detail} |"


def duration(seconds: float) -> str:
    return (
        f"{seconds:,.3g} s"
        if 1 <= seconds < 1000
        else f"{seconds:,.0f} s"
        if seconds > 1
        else f"{1000 * seconds:.3g} ms"
    )


def ratio(what: str, slow: float, fast: float, **target: float) -> Row:
    return Row(what, slow / fast, f"{duration(slow)} / {duration(fast)}", **target)


def once(work: Work, clock: Callable[[], float] = time.perf_counter) -> float:
    began = clock()
    work()
    return clock() - began


def least(*works: Work, repeats: int = 5, clock: Callable[[], float] = time.perf_counter) -> list[float]:
    """The least time of each work, after one call to warm up. They take turns, so a busy spell slows all alike."""
    rounds = [[once(work, clock) for work in works] for _ in range(repeats + 1)]
    return [min(times) for times in zip(*rounds[1:], strict=True)]


def least_of_processor(*works: Work, repeats: int = 3) -> list[float]:
    return least(*works, repeats=repeats, clock=time.process_time)


@contextmanager
def threads(count: int) -> Iterator[None]:
    with mock.patch.dict(os.environ, SPINLEAP_THREADS=str(count)):
        yield


def peak_memory(warm_up: str, work: str) -> float:
    """How many bytes some statements add to the peak resident size of a fresh process."""
    program = (
        f"import psutil, resource, sys, spinleap as sl\nfrom benchmarks.workloads import *\n{warm_up}\n"
        f"before = psutil.Process().memory_info().rss\n{work}\n"
        "status = open('/proc/self/status').read() if sys.platform == 'linux' else ''\n"
        "peak = int(status.split('VmHWM:')[1].split()[0]) * 1024 if status else resource.getrusage(0).ru_maxrss\n"
        "print(peak - before)"
    )
    return float(subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout)
