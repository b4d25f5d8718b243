"""What is timed."""

from typing import Any

import numpy as np

import spinleap as sl
from benchmarks.report import Work
from spinleap.kernels import Kernel
from spinleap.methods import Method
from spinleap.models import Model


def magnet(side: int, kernel: Kernel) -> sl.IsingKac:
    return sl.IsingKac(sl.Lattice((side, side)), kernel, beta=1)


def wide(side: int) -> sl.IsingKac:
    """Figure 4 of McVinish and Hodgkinson."""
    return sl.IsingKac(sl.Lattice((side, side)), sl.Gaussian(side / 80**0.5), beta=side**-2, normalise=False)


def narrow(side: int) -> sl.IsingKac:
    return magnet(side, sl.Gaussian(8 * side / 512))


def papers_methods(side: int) -> list[Method]:
    """The paper's steps are n^−½ for Euler and n^−¼ for midpoint."""
    return [sl.Exact(), sl.Euler(1 / side), sl.Midpoint(side**-0.5)]


def run(model: Model, method: Method, until: float = 1) -> Work:
    return lambda: sl.simulate(model, method, start=0.5, until=until, every=until, seed=1)


def epidemic(side: int) -> sl.SIS:
    return sl.SIS(sl.Lattice((side, side)), sl.Gaussian(4), infection=1.5, recovery=0.5)


def beside(model: Model, start: Any, until: float, step: float = 0.5) -> Work:
    methods = sl.Euler(step), sl.Midpoint(step)
    return lambda: sl.compare(model, methods, start=start, until=until, every=step, seed=1)


def clustered(size: int, dimensions: int = 2) -> sl.Points:
    """Twelve round clusters of widths 0.5 to 8, in a square of side 100."""
    rng = np.random.default_rng(0)
    centres, widths, which = rng.uniform(0, 100, (12, dimensions)), rng.uniform(0.5, 8, 12), rng.integers(12, size=size)
    return sl.Points(centres[which] + rng.normal(size=(size, dimensions)) * widths[which, None])


def spread_patches(size: int) -> sl.Hanski:
    """At one density whatever their number, with uneven areas, and too far apart to share tables of neighbours."""
    rng = np.random.default_rng(0)
    patches = sl.Points(rng.uniform(0, size**0.5, (size, 2)), area=rng.lognormal(0, 1, size))
    return sl.Hanski(patches, sl.PowerLaw(0.5, 3), colonisation=1, extinction=0.5, emigration_exponent=0.5)
