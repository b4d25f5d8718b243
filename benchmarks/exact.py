"""`Exact` against compiled loops, and how its cost grows. Times are one thread's."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import spinleap as sl
from benchmarks import plain_loops
from benchmarks.report import Row, least, peak_memory, ratio, threads
from benchmarks.workloads import run, spread_patches
from spinleap.models import Model


def _per_flip(what: str, slow: float, fast: float, flips: float, **target: float) -> Row:
    return Row(what, slow / fast, f"{slow / flips * 1e9:,.0f} ns / {fast / flips * 1e9:,.0f} ns a flip", **target)


def against_plain_loops() -> Iterator[Row]:
    for name, model, share, until, loop, tables in plain_loops.workloads(512, seed=1):
        start = np.random.default_rng(1).random(model.sites.shape) < share
        plain = partial(_plain, loop, tables, until, start)
        slow, fast = least(plain, partial(sl.simulate, model, start=start, until=until, every=until, seed=1), repeats=3)
        yield _per_flip(f"{name}: `Exact` over the plain loop", slow, fast, plain(), at_least=1)


def _plain(loop: Any, tables: Any, until: float, start: Any) -> Any:
    return loop(start.flatten(), *tables, until, np.random.default_rng(2))


def _seconds_a_flip(*models: Model, until: float) -> list[float]:
    counts = [sl.simulate(model, start=0.5, times=[until], seed=1, keep_events=True).events for model in models]
    times = least(*(run(model, sl.Exact(), until) for model in models), repeats=2)
    return [seconds / len(events) for seconds, events in zip(times, counts, strict=True) if events is not None]


def growth() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    networks = [sl.Network(plain_loops.random_graph(np.full(size, 10), rng)) for size in (100_000, 1_000_000)]
    sis = partial(sl.SIS, infection=2, recovery=1)
    pairs: dict[str, list[Model]] = {
        "a power law on a lattice": [sis(sl.Lattice((side, side)), sl.PowerLaw(4, 3)) for side in (512, 1620)],
        "a regular network": [sis(network) for network in networks],
        "patches with a heavy tail": [spread_patches(size) for size in (100_000, 1_000_000)],
    }
    for name in list(pairs):
        small, large = _seconds_a_flip(*pairs.pop(name), until=2)
        yield _per_flip(f"Ten times the sites, {name}: time for a flip", large, small, 1, at_most=2.5)
    peak = peak_memory("run(spread_patches(2000), sl.Exact())()", "run(spread_patches(1_000_000), sl.Exact())()")
    yield Row("A million of those patches: peak MB", peak / 1e6, "with the model's own", at_most=2000)

    saturating = sl.Hanski(networks[0], colonisation=2.5, extinction=1, half_saturation=3)
    allee = sl.SpinSystem(networks[0], up="4 * v^2 / (v^2 + 0.09)", down="1.5 - v")
    linear, *others = _seconds_a_flip(sis(networks[0]), saturating, allee, until=5)
    for name, seconds in zip(("Saturating Hanski", "`SpinSystem`"), others, strict=True):
        yield _per_flip(f"{name} over SIS on the regular network: time for a flip", seconds, linear, 1, at_most=5)

    quiet = sl.SIS(sl.Lattice((32, 32)), sl.Gaussian(2), infection=0.5, recovery=1, spark=1e-9)
    waits = (partial(sl.simulate, quiet, one, start=0, times=[1e7], seed=1) for one in (sl.Exact(), sl.Gillespie()))
    yield ratio(
        "An empty 32² lattice with `spark=1e-9` to t = 10⁷: `Exact`'s time over `Gillespie`'s",
        *least(*waits),
        at_most=2,
    )


def measure() -> Iterator[Row]:
    with threads(1):
        yield from against_plain_loops()
        yield from growth()
