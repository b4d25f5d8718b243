"""One short loop that takes Euler and midpoint along an exact path of SIS, as a baseline for `compare`.

It is untuned, on one thread, cuts a Gaussian off at five scales and has no error band.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from scipy import fft

import spinleap as sl
from benchmarks.plain_loops import random_graph

Array = Any
U: Any = np.uint64


def jit(function: Any) -> Any:
    return numba.njit(fastmath=True, error_model="numpy", inline="always")(function)


@jit
def add_on_lattice(field: Any, site: Any, sign: Any) -> None:
    """`rows` holds the state summed along rows only, in a margin. So a flip changes one line, and a query reads one."""
    rows, line, side, width = field
    at = U(site // side) * width + U(site % side) + U(len(line) // 2) * width
    for k in range(U(len(line))):
        rows[at + k] += sign * line[k]


@jit
def potential_on_lattice(field: Any, site: Any) -> Any:
    rows, line, side, width = field
    at, total = U(site // side) * width + U(site % side) + U(len(line) // 2), np.float32(0)
    for k in range(U(len(line))):
        total += line[k] * rows[at + k * width]
    return total


@jit
def add_on_links(field: Any, site: Any, sign: Any) -> None:
    sums, starts, targets, weight = field
    for link in range(U(starts[site]), U(starts[site + U(1)])):
        sums[U(targets[link])] += sign * weight


@jit
def potential_on_links(field: Any, site: Any) -> Any:
    return field[0][site]


@jit
def uniform(count: Any) -> Any:
    """SplitMix64 of a counter."""
    z = count * U(0x9E3779B97F4A7C15)
    z = (z ^ (z >> U(30))) * U(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> U(27))) * U(0x94D049BB133111EB)
    return np.int64((z ^ (z >> U(31))) >> U(11)) * 2.0**-53


def follower(add: Any, potential: Any) -> tuple[Any, Any]:
    def follow(
        field: Any, states: Array, frozen: Array, sites: Array, between: Array, infection: float, recovery: float,
        count: Any,
    ) -> None:  # fmt: skip
        """One step. Bit 0 of a state is the exact run's, and `frozen[site]` holds the other runs' rates of infection.

        `between[k]` fresh proposals come before the exact run's k-th flip. Their times are never needed.
        """
        both, n = infection + recovery, len(states)
        for index in range(len(between)):
            for _ in range(between[index]):  # a fresh proposal counts unless the exact run would have taken it
                u = uniform(count := count + U(1)) * n
                site, mark = np.uint32(u), (u - int(u)) * both
                state = states[site]
                takers = ((mark < frozen[site, 0]) << 1 | (mark < frozen[site, 1]) << 2) & ~state
                if takers and (state & 1 or mark >= infection * potential(field, site)):
                    state |= takers
                states[site] = state * ((mark < infection) | state & 1)
            if index < len(sites):  # the exact run's own flip has a mark below its rate
                site = np.uint32(sites[index])
                if states[site] & 1:
                    states[site] = 0
                else:
                    mark = uniform(count := count + U(1)) * infection * potential(field, site)
                    states[site] |= 1 | (mark < frozen[site, 0]) << 1 | (mark < frozen[site, 1]) << 2
                add(field, site, np.float32(1 if states[site] else -1))

    def fill(field: Any, start: Array) -> None:
        field[0][:] = 0
        for site in np.flatnonzero(start):
            add(field, np.uint32(site), np.float32(1))

    options = {"fastmath": True, "error_model": "numpy"}
    return numba.njit(follow, **options, _nrt=False), numba.njit(fill, **options)


def plain(
    model: sl.SIS, start: Array, until: float, step: float, flips: Any, field: Any, loops: Any, summed: Any
) -> Array:
    """The last shares of wrong sites of Euler and midpoint."""
    (follow, fill), rng, beta, gamma = loops, np.random.default_rng(0), model.infection, model.recovery
    states, frozen = start.ravel() * np.uint8(7), np.empty((start.size, 2), np.float32)
    fill(field, start)
    for now in np.arange(0, until - step / 2, step):
        x = (states >> 2).astype(np.float32)
        frozen[:, 0] = beta * summed((states >> 1 & 1).astype(np.float32))
        frozen[:, 1] = beta * summed(x + step / 2 * ((1 - x) * beta * summed(x) - gamma * x))
        times, sites = (column[slice(*np.searchsorted(flips[0], [now, now + step]))] for column in flips)
        between = rng.poisson(start.size * (beta + gamma) * np.diff(np.r_[now, times, now + step]))
        follow(field, states, frozen, sites, between, beta, gamma, U(rng.integers(2**62)))
    return np.array([np.mean(states & 1 != states >> bit & 1) for bit in (1, 2)])


def on_lattice(side: int, scale: int) -> tuple[Any, Callable[[Array], Array]]:
    line: Array = np.exp(-0.5 * (np.arange(-5 * scale, 5 * scale + 1) / scale) ** 2)
    line, padded = (line / line.sum()).astype(np.float32), (fft.next_fast_len(side + 5 * scale, True),) * 2
    width, kernel = (side + len(line)) // 32 * 32 + 48, np.outer(line, line)
    kernel[5 * scale, 5 * scale] = 0
    spectrum, inner = fft.rfft2(kernel, padded), slice(5 * scale, 5 * scale + side)

    def summed(source: Array) -> Array:
        return fft.irfft2(fft.rfft2(source.reshape(side, side), padded) * spectrum, padded)[inner, inner].ravel()

    return (np.zeros((side + len(line)) * width, np.float32), line, np.uint32(side), U(width)), summed


def workloads(side: int, seed: int) -> Iterator[tuple[Any, ...]]:
    """A name, the model, its start and end, and the last three arguments of `plain`."""
    rng, loops = np.random.default_rng(seed), follower(add_on_lattice, potential_on_lattice)
    spot, spread = np.pad(np.ones((8, 8), bool), (side - 8) // 2), rng.random((side, side)) < 0.3
    for name, scale, start, until in ("A front", 4, spot, 30), ("Filled", 4, spread, 8), ("Wide", 20, spread, 8):
        field, summed = on_lattice(side, scale)
        model = sl.SIS(sl.Lattice((side, side)), sl.Gaussian(scale), infection=1.5, recovery=0.5)
        yield name, model, start, until, field, loops, summed
    links = random_graph(np.full(side * side, 10), rng).astype(np.float32)
    field = np.zeros(side * side, np.float32), links.indptr, links.indices, np.float32(0.1)
    model, loops = sl.SIS(sl.Network(links), infection=1.5, recovery=0.5), follower(add_on_links, potential_on_links)
    yield "A network", model, spread.ravel(), 8, field, loops, lambda source: links @ source / 10
