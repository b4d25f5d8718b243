"""Whether the advice on the step holds: the bias at the suggested step, from runs that played no part in it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import spinleap as sl
from benchmarks.report import Row
from spinleap.models import Model
from spinleap.sites.generated import landscape
from spinleap.theory import advise_step

_NOISE = 0.2  # of the tolerance: the standard error to which the bias is measured
_FIRST_RUNS, _MOST_UPDATES = 32, 1e10  # of a site in a step, over all runs
_MORE_EXACT = 4  # exact runs for each of the others, since they are far quicker


class SetUp(NamedTuple):
    name: str
    model: Model
    method: type[sl.Euler] | type[sl.Midpoint]
    start: float
    until: float
    tolerance: float = 0.01


def set_ups() -> list[SetUp]:
    ring, square = sl.Lattice(401, periodic=True), sl.Lattice((48, 48), periodic=True)
    rng, size = np.random.default_rng(0), 1000
    links = rng.random((size, size)) < 2 / size
    network = sl.Network((links | links.T) & ~np.eye(size, dtype=bool))
    on_links = sl.SIS(network, infection=0.5, recovery=1, normalise=False)
    patches = sl.Hanski(landscape(300), sl.Exponential(1), colonisation=0.1, extinction=0.3)
    allee = sl.SpinSystem(square, sl.Gaussian(1.5), up="4 * v^2 / (v^2 + 0.09)", down=1)

    def sis(reach: float, infection: float) -> Model:
        return sl.SIS(square, sl.Gaussian(reach), infection=infection, recovery=1)

    return [
        SetUp("critical contact process on a ring", sl.Contact(ring, birth=1.6489), sl.Midpoint, 1, 100),
        SetUp("contact process on a ring, growing", sl.Contact(ring, birth=3), sl.Euler, 0.1, 10),
        SetUp("critical contact process on a square", sl.Contact(square, birth=0.4122), sl.Midpoint, 1, 30),
        SetUp("SIS, long reach", sis(8, 2), sl.Euler, 0.1, 5),
        SetUp("SIS, long reach, an early outbreak", sis(8, 3), sl.Midpoint, 0.05, 100, 0.005),
        SetUp("SIS, long reach, at its threshold", sis(8, 1), sl.Midpoint, 0.5, 20, 0.005),
        SetUp("SIS, short reach, near its threshold", sis(1, 1.4), sl.Midpoint, 0.5, 30),
        SetUp("SIS on a sparse network", on_links, sl.Midpoint, 0.1, 10),
        SetUp("Ising, nearest neighbours, critical", sl.IsingKac(square, sl.TopHat(1), beta=1.763), sl.Midpoint, 1, 30),
        SetUp("Ising–Kac, long reach, cold", sl.IsingKac(square, sl.Gaussian(6), beta=1.5), sl.Euler, 0.6, 10),
        SetUp("Hanski, 300 patches", patches, sl.Midpoint, 0.5, 30),
        SetUp("an Allee effect near its tipping point", allee, sl.Midpoint, 0.03, 10, 0.02),
    ]  # fmt: skip


def peak_bias(set_up: SetUp, step: float) -> tuple[float, float, int]:
    """The largest bias, its standard error and the runs, from two ensembles that share no random numbers.

    The time of the peak is picked from half of the runs, and its height is read from the others. Otherwise the
    largest of many noisy values would overstate it.
    """
    _, model, method, start, until, tolerance = set_up
    times, runs = np.unique(np.append(np.linspace(0, until, 41), np.geomspace(until / 200, until, 40))), _FIRST_RUNS
    most = int(_MOST_UPDATES * step / until / model.sites.size)
    while True:
        exact, stepped = (
            sl.ensemble(model, one, start=start, times=times, replicates=count, seed=seed).density
            for one, count, seed in ((sl.Exact(), _MORE_EXACT * runs, 1001), (method(step), runs, 1002))
        )
        gaps = exact.reshape(runs, _MORE_EXACT, -1).mean(axis=1) - stepped
        noise = float(gaps.std(axis=0, ddof=1).max()) / runs**0.5
        if noise <= _NOISE * tolerance or runs >= most:
            halves = gaps[::2].mean(axis=0), gaps[1::2].mean(axis=0)
            peaks = [other[at := abs(one).argmax()] * np.sign(one[at]) for one, other in (halves, halves[::-1])]
            return abs(float(np.mean(peaks))), noise, runs
        runs = min(int(1.2 * runs * (noise / (_NOISE * tolerance)) ** 2), most)


def row(set_up: SetUp) -> Row:
    name, model, method, start, until, tolerance = set_up
    step, caution = advise_step(model, method, start=start, until=until, tolerance=tolerance)
    first = advise_step(model, method, start=start, until=until, tolerance=tolerance, effort=0).step
    bias, noise, runs = peak_bias(set_up, step)
    detail = (
        f"{method.__name__}({step:.3g}), from the twin's {first:.3g}{', with a warning' * bool(caution)}; "
        f"{bias:.4f} ± {noise:.4f} in {runs:,} runs"
    )
    return Row(f"Bias over the tolerance of {tolerance:g}: {name}", bias / tolerance, detail, at_most=1.5)


def measure() -> Iterator[Row]:
    return map(row, set_ups())
