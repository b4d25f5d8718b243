"""What stepping costs on a mask and in replicates, and where it earns its error. Times are the processor's."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
from scipy import ndimage

import spinleap as sl
from benchmarks.report import Row, Work, duration, least_of_processor, ratio, threads
from benchmarks.workloads import run
from spinleap.methods import Method
from spinleap.models import Model
from spinleap.sites.generated import landscape

_SQUARE = sl.Lattice((512, 512))


def masks() -> Iterator[Row]:
    """Nine cells in ten are sites, so that a mask saves little work to pay for its own."""
    noise, full = (
        np.random.default_rng(0).random(_SQUARE.shape),
        sl.SIS(_SQUARE, sl.Gaussian(8), infection=2, recovery=1),
    )
    for name, height in ("Lakes", ndimage.gaussian_filter(noise, 10)), ("Speckle", noise):
        masked = replace(full, sites=sl.Lattice(_SQUARE.shape, mask=height > np.quantile(height, 0.1)))
        for method in sl.Exact(), sl.Euler(0.005), sl.Euler(0.1), sl.Midpoint(0.1):
            times = least_of_processor(run(masked, method, 2), run(full, method, 2), repeats=11)
            yield ratio(f"{name}: `{method}` on a masked 512² over the full one", *times, at_most=1.3)


def _one_at_a_time(study: Work) -> None:
    with mock.patch("spinleap.studies.small_steps.suits", return_value=False):
        study()


def replicates() -> Iterator[Row]:
    linear = sl.Hanski(landscape(900), sl.Exponential(1), colonisation=0.1, extinction=0.5)
    saturating = replace(linear, colonisation=1, half_saturation=5)
    options: dict[str, Any] = {"start": 0.5, "until": 20, "every": 1, "seed": 1}
    for name, model in ("Linear", linear), ("Saturating", saturating):
        methods = sl.Exact(), sl.Euler(0.25), sl.Midpoint(0.25)
        exact, *others = least_of_processor(
            *(partial(sl.ensemble, model, one, replicates=20, **options) for one in methods)
        )
        for method, seconds in zip(methods[1:], others, strict=True):
            title = f"{name} Hanski, 20 replicates on 900 patches"
            yield ratio(f"{title}: time of `{method}` over `Exact`", seconds, exact)
    few = sl.Hanski(landscape(79), sl.Exponential(3), colonisation=0.3, extinction=0.3)
    for model in few, linear:
        together = partial(sl.ensemble, model, sl.Midpoint(0.25), replicates=10, **options)
        title = f"Midpoint's replicates on {model.sites.size} patches: one at a time over all in one loop"
        yield ratio(title, *least_of_processor(partial(_one_at_a_time, together), together), at_least=2)


def worth(name: str, model: Model, methods: list[Method], **options: Any) -> Iterator[Row]:
    """The bias is the largest gap from the exact density, at 11 times. Chance alone leaves about 0.002."""
    runs = [partial(sl.simulate, model, method, seed=1, **options) for method in [sl.Exact(), *methods]]
    exact, *others = least_of_processor(*(partial(one, every=options["until"]) for one in runs), repeats=2)
    true, *found = (one(every=options["until"] / 10).density for one in runs)
    for method, seconds, density in zip(methods, others, found, strict=True):
        detail = f"{duration(exact)} / {duration(seconds)}; bias {abs(true - density).max():.4f}"
        yield Row(f"{name}: speed of `{method}` over `Exact`", exact / seconds, detail)


def cases() -> Iterator[Row]:
    kernel = sl.Gaussian(8)
    allee = sl.SpinSystem(_SQUARE, kernel, up="2 * v^2 / (v^2 + 0.09)", down=1)
    yield from worth("An Allee effect, growing", allee, [sl.Midpoint(0.1), sl.Euler(0.02)], start=0.2, until=3)
    cold = sl.IsingKac(_SQUARE, kernel, beta=4)
    yield from worth("Cold Ising–Kac, ordering", cold, [sl.Midpoint(0.25), sl.Euler(0.25)], start=0.6, until=5)
    quick = sl.SIS(_SQUARE, kernel, infection=40, recovery=10)
    yield from worth("SIS with high rates, at its level", quick, [sl.Euler(0.2)], start=0.75, until=2)
    growing = sl.SIS(_SQUARE, kernel, infection=2, recovery=1)
    yield from worth("SIS, growing", growing, [sl.Midpoint(0.1), sl.Midpoint(0.25)], start=0.05, until=5)


def measure() -> Iterator[Row]:
    with threads(1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The midpoint step")
        yield from masks()
        yield from replicates()
        yield from cases()
