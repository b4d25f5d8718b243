"""Each method on 512², against the plain ways, in seconds for each unit of model time."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import spinleap as sl
from benchmarks import workloads
from benchmarks.baselines import Textbook, bare_flips, thin_eagerly
from benchmarks.report import Row, least, ratio
from benchmarks.workloads import magnet, papers_methods, run
from spinleap.core.randomness import Key
from spinleap.loops.table import begin

SIDE, SIZE = 512, 512**2
TARGETS = {"Wide": (100_000, 20, 40), "Narrow": (2000, 5, 40)}


def against_numpy(name: str, model: sl.IsingKac) -> Iterator[Row]:
    assert isinstance(model.kernel, sl.Gaussian)
    book = Textbook(SIDE, model.kernel.scale, model.beta, model.normalise)
    steps = SIZE**-0.5, SIZE**-0.25
    times = least(
        partial(book.gillespie, 200), partial(book.leap, steps[0], False), partial(book.leap, steps[1], True),
        *(run(model, method) for method in papers_methods(SIDE)),
    )  # fmt: skip
    spans = book.gillespie(200), *steps
    titles = "`Exact` over Doob–Gillespie in NumPy", "Euler over its NumPy version", "midpoint over its NumPy version"
    for index, title in enumerate(titles):
        yield ratio(f"{name}: {title}", times[index] / spans[index], times[3 + index], at_least=TARGETS[name][index])
    if name == "Wide":
        arrays = book.state, book.field(book.state).astype(np.float32), book.weights.astype(np.float32)
        eager, exact = least(partial(thin_eagerly, *arrays, model.beta, SIZE // 32), run(model, sl.Exact()))
        yield ratio(
            "Wide: `Exact` over compiled thinning that updates all n potentials", 32 * eager, exact, at_least=20
        )


def coupled(name: str, model: sl.IsingKac) -> Iterator[Row]:
    for steps, methods in (
        ("the paper's steps", papers_methods(SIDE)),
        ("step 0.25", [sl.Exact(), sl.Euler(0.25), sl.Midpoint(0.25)]),
    ):
        race = partial(sl.compare, model, methods[1:], start=0.5, until=1, every=1, seed=1)
        together, *apart = least(race, *(run(model, method) for method in methods))
        yield ratio(f"{name}, {steps}: `compare` over its three runs apart", together, sum(apart))


def other_kernels() -> Iterator[Row]:
    """A kernel's reach is taken as the median distance of its weight, which is 1.18 scales for a Gaussian."""
    for scale in 8, 57:
        kernels = sl.Gaussian(scale), sl.Exponential(0.7 * scale), sl.PowerLaw(0.68 * scale, 3)
        gaussian, *others = least(*(run(magnet(SIDE, kernel), sl.Exact()) for kernel in kernels), repeats=3)
        for kernel, seconds in zip(kernels[1:], others, strict=True):
            yield ratio(
                f"`Exact` with `{type(kernel).__name__}` over `Gaussian({scale})`", seconds, gaussian, at_most=10
            )


def floor(name: str, model: sl.IsingKac) -> Row:
    process = begin(sl.Exact(), "alone", model, np.random.default_rng(0).random(SIZE) < 0.5, Key(1))
    process.keep_flips()
    process.advance(1)
    flips = len(process.take_flips())
    exact, bare = least(run(model, sl.Exact()), partial(bare_flips, np.zeros(SIZE, np.bool_), flips))
    return Row(
        f"{name}: an exact flip over the bare loop",
        exact / bare,
        f"{exact / flips * 1e9:.0f} ns / {bare / flips * 1e9:.1f} ns",
    )


def measure() -> Iterator[Row]:
    for name, model in ("Wide", workloads.wide(SIDE)), ("Narrow", workloads.narrow(SIDE)):
        yield from against_numpy(name, model)
        yield from coupled(name, model)
        yield floor(name, model)
    yield from other_kernels()
