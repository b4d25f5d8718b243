"""Prints the processor times of some work, by whichever spinleap is on the path."""

import json
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import spinleap as sl
from benchmarks.report import Work, least_of_processor
from benchmarks.workloads import beside, clustered, magnet, papers_methods, run


def exact(model: Any, start: Any, until: float) -> Work:
    return partial(sl.simulate, model, start=start, until=until, every=until, seed=1)


def works() -> Iterator[tuple[str, Work]]:
    plane, narrow, sis = sl.Lattice((256, 256)), sl.Gaussian(4), partial(sl.SIS, infection=1.5, recovery=0.5)
    centre = np.pad(np.ones((8, 8), np.bool_), 124)
    links = sparse.random_array((20_000, 20_000), density=2.5e-4, rng=0) > 0
    network, points = sl.Network((links + links.T) * 1.0), clustered(5000)
    yield "`compare` on the page's default scene", beside(sis(plane, narrow), centre, 30)
    yield "`compare`, a wide kernel", beside(sis(plane, sl.Gaussian(20)), 0.3, 4)
    yield "`compare`, a network", beside(sis(network, infection=3), 0.3, 4)
    yield "`compare`, 5,000 points", beside(sis(points, sl.Exponential(2), infection=6), 0.3, 10)
    yield "`compare`, Ising–Kac", beside(magnet(256, sl.Gaussian(8)), 0.5, 4, step=0.25)
    yield "`compare`, a power law", beside(sis(plane, sl.PowerLaw(4, 3)), 0.3, 8)
    large, (_, euler, midpoint) = magnet(512, sl.Gaussian(8)), papers_methods(512)
    yield "`compare`, the paper's steps", partial(sl.compare, large, [euler, midpoint], start=0.5, times=[1], seed=1)
    yield "Euler alone, the paper's step", run(large, euler)
    yield "Midpoint alone, the paper's step", run(large, midpoint)
    yield "Independent sites alone", run(sis(plane, narrow), sl.IndependentSites(), 4)
    yield "Cold Ising–Kac, β = 1.6", exact(sl.IsingKac(plane, narrow, beta=1.6), 0.9, 10)
    yield "Cold Ising–Kac, β = 3", exact(sl.IsingKac(plane, narrow, beta=3), 0.5, 10)
    yield "Cold Ising–Kac on a network", exact(sl.IsingKac(network, beta=8), 0.5, 10)
    yield "Dense SIS, infection 200", exact(sis(plane, narrow, infection=200), 0.9, 2)
    yield "Dense SIS on a network", exact(sis(network, infection=200), 0.9, 2)
    yield "A front with no recovery", exact(sis(plane, sl.Gaussian(1), recovery=0), centre, 60)
    yield "Voters on a line, coarsening", exact(sl.Voter(sl.Lattice(20_000), sl.TopHat(1)), 0.5, 1000)
    saturating = sl.Hanski(points, sl.Exponential(1), colonisation=2, extinction=1, half_saturation=5)
    yield "Saturating Hanski on 5,000 points", exact(saturating, 0.5, 5)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps({name: least_of_processor(work)[0] for name, work in works()}))
