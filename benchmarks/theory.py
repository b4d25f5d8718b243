"""The equations, the clocks coupling and rates of one's own."""

from collections.abc import Iterator
from functools import partial

import spinleap as sl
from benchmarks.report import Row, least, once, peak_memory, ratio
from benchmarks.workloads import clustered
from spinleap.experiments import paper
from spinleap.kernels import Kernel
from spinleap.sites import Sites


def equations() -> Iterator[Row]:
    systems: list[tuple[str, Sites, Kernel]] = [
        ("a line", sl.Lattice(100_000), sl.Gaussian(3500)),
        ("a plane", sl.Lattice((316, 317)), sl.Exponential(8)),
        ("points", clustered(100_000), sl.Gaussian(3)),
    ]
    for name, sites, kernel in systems:
        model = sl.SIS(sites, kernel, infection=2, recovery=1)
        sl.euler_error(model, start=0.1, until=0.01)
        for solve in sl.mean_field, sl.euler_error:
            seconds = once(partial(solve, model, start=0.1, until=5, every=1))
            yield Row(f"Seconds for `{solve.__name__}` on 100,000 sites: {name}", seconds, at_most=30)
    call = "sl.euler_error(narrow({}), start=0.3, until=1, every=1)"
    large, small = (peak_memory(call.format(16), call.format(side)) for side in (1024, 512))
    yield Row(
        "`euler_error`: memory on 1024² over 512²",
        large / small,
        f"{large / 1e6:.0f} MB / {small / 1e6:.0f} MB",
        at_most=5,
    )


def own_rates() -> Iterator[Row]:
    sites, kernel = sl.Lattice((256, 256)), sl.Gaussian(8)
    models = sl.SpinSystem(sites, kernel, up=lambda v: 2 * v, down=1), sl.SIS(sites, kernel, infection=2, recovery=1)
    for method in sl.Exact(), sl.Midpoint(0.1):
        own, built_in = least(*(partial(sl.simulate, one, method, start=0.1, until=5, every=5) for one in models))
        yield ratio(f"`{method}` on 256²: SIS as a `SpinSystem` over the built-in one", own, built_in)


def measure() -> Iterator[Row]:
    yield from equations()
    (seconds,) = least(paper.figure_2()[0].run, repeats=2)
    yield Row("Seconds for Figure 2's three methods under the clocks, 10⁴ sites to t = 5", seconds, at_most=5)
    yield from own_rates()
