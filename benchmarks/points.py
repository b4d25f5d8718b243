"""Sums and runs on clustered points."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

import spinleap as sl
from benchmarks.report import Row, Work, duration, least, once, peak_memory, ratio
from benchmarks.workloads import clustered, run
from spinleap.core.randomness import Key
from spinleap.kernels import Kernel
from spinleap.loops.table import begin
from spinleap.summation import summations_for
from spinleap.theory.scales import typical_potential

SIZE = 100_000
TARGETS = {sl.Gaussian(3): 500, sl.Exponential(3): 50, sl.PowerLaw(1, 2.5): 50}


def summing(points: sl.Points, kernel: Kernel, summation: str = "auto") -> Work:
    state = np.random.default_rng(1).random(points.size) < 0.5
    return partial(sl.Contact(points, kernel, birth=1, summation=summation).potential, state)


def in_numpy(points: sl.Points, kernel: Kernel, rows: int = 400) -> float:
    """Seconds for blocked direct summation, from the first rows, in blocks small enough to stay in the cache."""
    state = 1.0 * (np.random.default_rng(1).random(points.size) < 0.5)
    (seconds,) = least(
        lambda: [kernel(cdist(points.xy[i : i + 4], points.xy)) @ state for i in range(0, rows, 4)], repeats=2
    )
    return seconds * points.size / rows


def against_numpy(points: sl.Points) -> Iterator[Row]:
    many = clustered(10 * SIZE)
    for kernel, target in TARGETS.items():
        name, plain = type(kernel).__name__, in_numpy(points, kernel)
        (first,) = least(lambda kernel=kernel: summing(points, kernel)(), repeats=2)  # type: ignore[misc]
        small, large = least(summing(points, kernel), summing(many, kernel), repeats=2)
        yield ratio(f"{name}: one sum over direct NumPy", plain, small, at_least=target)
        yield ratio(f"{name}: the same, with the model and its plan made afresh", plain, first)
        yield ratio(f"{name}: time on 10⁶ points over 10⁵", large, small, at_most=15)
        call = f"sl.Contact(clustered({{0}}), sl.{kernel}, birth=1).potential(np.arange({{0}}) % 2)"
        few, lots = (peak_memory(call.format(5000), call.format(size)) for size in (SIZE, 10 * SIZE))
        yield Row(
            f"{name}: memory on 10⁶ points over 10⁵",
            lots / few,
            f"{lots / 1e6:.0f} MB / {few / 1e6:.0f} MB",
            at_most=15,
        )


def choice() -> Iterator[Row]:
    kernels = [
        *(sl.Gaussian(scale) for scale in (0.02, 0.3, 3, 30)),
        *(sl.Exponential(scale) for scale in (0.05, 1, 30)),
    ]
    for size in 1000, 20_000:
        points, over_best, over_direct = clustered(size), [], []
        for kernel in *kernels, sl.PowerLaw(1, 2.5), sl.TopHat(3):
            names = summations_for(points, kernel)
            # One at a time, since a sum of microseconds would feel the cold cache that a slow one leaves.
            times = {name: least(summing(points, kernel, name), repeats=8)[0] for name in names}
            detail = f"`{kernel}`: {duration(times['auto'])}"
            over_best.append((times["auto"] / min(times.values()), detail))
            over_direct.append((times["auto"] / times["direct"], detail))
        yield Row(f'{size:,} points: "auto" over the best, at worst', *max(over_best), at_most=2)
        yield Row(f'{size:,} points: "auto" over direct, at worst (1 if it chose that)', *max(over_direct))


def against_gillespie(points: sl.Points) -> Iterator[Row]:
    for kernel in sl.Gaussian(3), sl.Exponential(0.1), sl.Exponential(3):
        unit = sl.Hanski(points, kernel, colonisation=1, extinction=1)
        model = sl.Hanski(points, kernel, colonisation=2 / typical_potential(unit), extinction=1)
        plain = begin(sl.Gillespie(), "alone", model, np.random.default_rng(1).random(SIZE) < 0.5, Key(1))
        (exact,) = least(run(model, sl.Exact()), repeats=1)
        title = f"Hanski with `{kernel}`: `Exact` over `Gillespie`"
        yield ratio(title, once(partial(plain.advance, 0.004)) / 0.004, exact, at_least=100)


def measure() -> Iterator[Row]:
    points = clustered(SIZE)
    yield from against_numpy(points)
    yield from choice()
    yield from against_gillespie(points)
