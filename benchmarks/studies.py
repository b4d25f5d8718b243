"""How ensembles use workers, time and memory."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any
from unittest import mock

import spinleap as sl
from benchmarks.report import Row, duration, least, once, peak_memory, ratio, threads
from spinleap.core.randomness import stream_key
from spinleap.sites.generated import landscape
from spinleap.studies import small_systems

_PATCHES = sl.Hanski(landscape(79), sl.Exponential(1), colonisation=0.1, extinction=0.5)
_LATTICE = sl.SIS(sl.Lattice((64, 64)), sl.Gaussian(4), infection=2, recovery=1)


def on_patches(executor: Executor | None, replicates: int = 10_000) -> None:
    sl.ensemble(_PATCHES, start=0.5, until=50, every=1, replicates=replicates, seed=1, executor=executor)


def on_lattice(executor: Executor) -> None:
    sl.ensemble(_LATTICE, sl.Midpoint(0.1), start=0.1, until=10, every=1, replicates=300, seed=1, executor=executor)


def on_local_cores(count: int) -> None:
    with threads(count):
        on_patches(None)


def outside_the_loop() -> Row:
    loop, inside = small_systems.run_replicates, []

    def timed(*arguments: Any) -> int:
        began, done = time.perf_counter(), loop(*arguments)
        inside.append(time.perf_counter() - began)
        return done

    on_patches(None, replicates=10)
    with ThreadPoolExecutor(1) as pool, mock.patch.object(small_systems, "run_replicates", timed):
        whole = once(partial(on_patches, pool))
    title = "10,000 replicates on 79 patches: share of the time outside the compiled loop"
    return Row(title, 1 - sum(inside) / whole, f"{duration(whole)} in all, on one worker", at_most=0.2)


def two_workers() -> Iterator[Row]:
    """Each pool is warmed up by a first round, so the times leave out its start."""
    from distributed import Client

    one, two = least(partial(on_local_cores, 1), partial(on_local_cores, 2), repeats=3)
    yield ratio("Two workers over one, by default: exact on 79 patches", one, two, at_least=1.6)
    with threads(1):
        spawn = get_context("spawn")
        with ProcessPoolExecutor(1, spawn) as single, ProcessPoolExecutor(2, spawn) as double:
            one, two = least(partial(on_lattice, single), partial(on_lattice, double), repeats=3)
        yield ratio("Two workers over one, in a process pool: midpoint on 64²", one, two, at_least=1.6)
        cluster = partial(Client, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        with cluster(n_workers=1) as single, cluster(n_workers=2) as double:
            one, two = least(partial(on_patches, single), partial(on_patches, double), repeats=3)
            yield ratio("Two workers over one, in a Dask cluster: exact on 79 patches", one, two, at_least=1.6)
            one, two = least(partial(on_patches, single, 100_000), partial(on_patches, double, 100_000), repeats=2)
            yield ratio("The same, with 100,000 replicates for 10,000", one, two, at_least=1.6)


def level_memory() -> Row:
    call = "sl.ensemble(narrow({}), sl.Midpoint(0.1), start=0.5, until=1, every=0.1, replicates={}, seed=1)"
    many, few = (peak_memory(call.format(32, 2), call.format(256, replicates)) for replicates in (1000, 100))
    detail = f"{many / 1e6:.0f} MB / {few / 1e6:.0f} MB; the states of 1,000 would fill 721 MB"
    return Row("Peak memory on 256²: 1,000 replicates over 100", many / few, detail, at_most=1.5)


def seeding() -> Row:
    def by_numpy() -> None:
        for seed in range(10_000):
            stream_key(seed, 0), stream_key(seed, 1)

    model = sl.SIS(sl.Lattice(10), sl.Gaussian(2), infection=2, recovery=1)
    with threads(1):
        times = least(by_numpy, partial(sl.ensemble, model, start=0.5, until=5, every=1, replicates=10_000, seed=1))
    return ratio("10,000 replicates on 10 sites: seeding them by NumPy over the whole study", *times)


def measure() -> Iterator[Row]:
    yield outside_the_loop()
    yield seeding()
    yield from two_workers()
    yield level_memory()
