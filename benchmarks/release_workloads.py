"""Prints the times of work that release 0.1.0 can do too, by whichever spinleap is on the path.

They are processor times, or with the argument `waits` the clock's times of large comparisons.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import spinleap as sl
from benchmarks.report import Work
from benchmarks.workloads import clustered


def exact(model: Any, start: Any, until: float) -> Work:
    return partial(sl.simulate, model, start=start, until=until, every=until, seed=1)


def beside(model: Any, start: Any, until: float, step: float = 0.5) -> Work:
    return partial(sl.compare, model, [sl.Euler(step), sl.Midpoint(step)], start=start, until=until, seed=1)


def waits() -> Iterator[tuple[str, Work]]:
    magnet = sl.IsingKac(sl.Lattice((512, 512)), sl.Gaussian(8), beta=1)
    epidemic = sl.SIS(sl.Lattice((1024, 1024)), sl.Gaussian(16), infection=1.5, recovery=0.5)
    yield "`compare`, Ising–Kac on 512², the wait on all cores", beside(magnet, 0.5, 1, step=0.25)
    yield "`compare`, SIS on 1024², the wait on all cores", beside(epidemic, 0.6, 1)


def works() -> Iterator[tuple[str, Work]]:
    plane, narrow, sis = sl.Lattice((256, 256)), sl.Gaussian(4), partial(sl.SIS, infection=1.5, recovery=0.5)
    centre = np.pad(np.ones((8, 8), np.bool_), 124)
    links = sparse.random_array((20_000, 20_000), density=2.5e-4, rng=0) > 0
    network, points = sl.Network((links + links.T) * 1.0), clustered(5000)
    yield "`compare` on the page's default scene", beside(sis(plane, narrow), centre, 30)
    yield "`compare`, a wide kernel", beside(sis(plane, sl.Gaussian(20)), 0.3, 4)
    yield "`compare`, a network", beside(sis(network, infection=3), 0.3, 4)
    yield "`compare`, 5,000 points", beside(sis(points, sl.Exponential(2), infection=6), 0.3, 10)
    yield "Cold Ising–Kac, β = 1.6", exact(sl.IsingKac(plane, narrow, beta=1.6), 0.9, 10)
    yield "Cold Ising–Kac, β = 3", exact(sl.IsingKac(plane, narrow, beta=3), 0.5, 10)
    yield "Cold Ising–Kac on a network", exact(sl.IsingKac(network, beta=8), 0.5, 10)
    yield "Dense SIS, infection 200", exact(sis(plane, narrow, infection=200), 0.9, 2)
    yield "Dense SIS on a network", exact(sis(network, infection=200), 0.9, 2)
    yield "A front with no recovery", exact(sis(plane, sl.Gaussian(1), recovery=0), centre, 60)
    yield "Voters on a line, coarsening", exact(sl.Voter(sl.Lattice(20_000), sl.TopHat(1)), 0.5, 1000)
    saturating = sl.Hanski(points, sl.Exponential(1), colonisation=2, extinction=1, half_saturation=5)
    yield "Saturating Hanski on 5,000 points", exact(saturating, 0.5, 5)


def seconds(work: Work, clock: Callable[[], float]) -> float:
    began = clock()
    work()
    return clock() - began


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    chosen, clock = (waits, time.perf_counter) if "waits" in sys.argv else (works, time.process_time)
    print(json.dumps({name: min(seconds(work, clock) for _ in range(4)) for name, work in chosen()}))
