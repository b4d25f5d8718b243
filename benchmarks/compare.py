"""`compare` against a plain loop, how its cost grows, and what changes cost."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import spinleap as sl
from benchmarks import plain_compare
from benchmarks.report import Row, least, least_of_processor, peak_memory, ratio, threads
from benchmarks.workloads import beside, epidemic


def against_the_plain_loop(step: float = 0.5) -> Iterator[Row]:
    """The plain loop is charged for the `simulate` that makes its exact path."""
    for name, model, start, until, *parts in plain_compare.workloads(256, seed=1):
        options: dict[str, Any] = {"start": start, "until": until, "every": step, "seed": 1}
        events: Any = sl.simulate(model, keep_events=True, **options).events
        flips = np.ascontiguousarray(events["time"]), np.ascontiguousarray(events["site"])
        exact, plain, ours = least_of_processor(
            partial(sl.simulate, model, **options),
            partial(plain_compare.plain, model, start, until, step, flips, *parts),
            beside(model, start, until),
        )
        yield ratio(f"{name}: `compare` over the plain loop", exact + plain, ours, at_least=1.25)


def growth() -> Iterator[Row]:
    for small, large in (256, 810), (648, 2048):
        times = least_of_processor(*(beside(epidemic(side), 0.3, 2) for side in (large, small)), repeats=2)
        yield ratio(f"Ten times the sites: time on {large}² over {small}²", *times, at_most=15)
    peak = peak_memory("beside(epidemic(256), 0.3, 1)()", "beside(epidemic(2048), 0.3, 1)()")
    yield Row("Peak bytes for each site on 2048²", peak / 2048**2, "with the model's own", at_most=200)


def changes() -> Iterator[Row]:
    """SIS on 400² to t = 5. Each change gives a rate a value that it has not had, or removes one more site."""
    model, times = epidemic(400).with_parameters(infection=2, recovery=1), np.linspace(0, 5, 202)[1:-1]
    rates = [sl.Change(at, infection=2 + at / 100) for at in times]
    removals = [sl.Change(at, remove=[701 * count]) for count, at in enumerate(times)]
    run = partial(sl.simulate, model, start=0.3, until=5, seed=1)
    plain, *changed = least_of_processor(*(partial(run, changes=own) for own in ([], rates, removals)))
    for name, seconds in zip(("changes of a rate", "removals of a site"), changed, strict=True):
        yield ratio(f"A short exact run with 200 {name}, over one with none", seconds, plain, at_most=3)


def measure() -> Iterator[Row]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The midpoint step")
        with threads(1):
            yield from against_the_plain_loop()
            yield from growth()
            yield from changes()
        work = beside(epidemic(1024), 0.3, 2)
        yield ratio("Two cores over one, on 1024²", *least(threads(1)(work), threads(2)(work), repeats=3))
