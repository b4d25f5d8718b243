"""How cost grows with cores, sites and events."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import spinleap as sl
from benchmarks import workloads
from benchmarks.report import Row, Work, least, peak_memory, ratio, threads
from benchmarks.workloads import papers_methods, run


def on_threads(count: int, work: Work) -> None:
    with threads(count):
        work()


def sparse_contact() -> Iterator[Row]:
    def from_one_seed(side: int, seed: int) -> Callable[[], sl.Run]:
        model, start = sl.Contact(sl.Lattice((side, side)), birth=0.6), np.zeros((side, side), np.bool_)
        start[side // 2, side // 2] = True
        return partial(sl.simulate, model, start=start, until=200, every=200, seed=seed)

    # The first seed whose cluster survives on each lattice; it stays far from the edges of both.
    works = [
        next(work for seed in range(100) if (work := from_one_seed(side, seed))().density[-1]) for side in (1024, 256)
    ]
    large, small, full = least(*works, run(sl.Contact(sl.Lattice((1024, 1024)), birth=0.6), sl.Exact()), repeats=3)
    yield ratio("Contact from one seed to t = 200: 1024² over 256²", large, small, at_most=2)
    yield ratio("Contact on 1024²: half full over one seed, for each unit of time", full, large / 200)


def critical_decay() -> Row:
    model = sl.Contact(sl.Lattice(400_000, periodic=True), birth=1.6489)
    path = sl.simulate(model, start=1, until=200, every=5, seed=1)
    slope = np.polyfit(np.log(path.times[2:]), np.log(path.density[2:]), 1, w=path.times[2:] ** -0.5)[0]
    return Row(
        "Critical contact process in 1-D: exponent of the decay", -slope, "400,000 sites, t from 10 to 200", 0.15, 0.17
    )


def numpy_on_two_cores() -> Row:
    """What this machine can give just now. The target for two cores holds only where this is 1.8 or more."""
    numbers = np.random.default_rng(0).random((2, 100_000))

    def work(row: int) -> None:
        for _ in range(50):
            np.sin(numbers[row])

    with ThreadPoolExecutor(2) as pool:
        one, two = least(lambda: list(map(work, (0, 1))), lambda: list(pool.map(work, (0, 1))))
    return ratio("Two cores over one, plain NumPy", one, two)


def measure() -> Iterator[Row]:
    yield (plain := numpy_on_two_cores())
    for name, make in ("Wide", workloads.wide), ("Narrow", workloads.narrow):
        work, target = run(make(1024), papers_methods(1024)[2]), 1.4 if plain.value >= 1.8 else -np.inf
        one, two = least(partial(on_threads, 1, work), partial(on_threads, 2, work))
        yield ratio(f"{name}: two cores over one, midpoint on 1024²", one, two, at_least=target)
        for method in papers_methods(512):
            large, small = least(run(make(2048), method), run(make(512), method), repeats=3)
            title = f"{name}, {type(method).__name__}"
            yield ratio(f"{title}: time for each site, 2048² over 512²", large / 16, small, at_most=2.5)
    for model in "wide({})", "magnet({}, sl.PowerLaw(8, 3))":
        for index, name in enumerate(("Exact", "Euler", "Midpoint")):
            call = f"run({model}, papers_methods(512)[{index}], 0.3)()"
            title = f"{'Wide' if 'wide' in model else 'Power law'}, {name}: peak bytes for each site on 2048²"
            yield Row(
                title, peak_memory(call.format(256), call.format(2048)) / 2048**2, "with the model's own", at_most=150
            )
    yield from sparse_contact()
    yield critical_decay()
