"""Short exact samplers that sum no potentials, as baselines: one thread, no records, no pauses."""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

import spinleap as sl
from spinleap.kernels import Kernel
from spinleap.models import Model

Array = Any


def jit(function: Any) -> Any:
    return numba.njit(function)


@jit
def alias(weights: Array) -> tuple[Array, Array]:
    """Walker's table: take a column at random, and keep it with its chance or else take its alias."""
    chance, other = weights * len(weights) / weights.sum(), np.arange(len(weights))
    small = [i for i in range(len(chance)) if chance[i] < 1]
    large = [i for i in range(len(chance)) if chance[i] >= 1]
    while small and large:
        poor, rich = small.pop(), large[-1]
        other[poor] = rich
        chance[rich] -= 1 - chance[poor]
        if chance[rich] < 1:
            small.append(large.pop())
    return chance.astype(np.float32), other.astype(np.int32)


@jit
def pick(chance: Array, other: Array, uniform: float) -> Any:
    u = uniform * len(chance)
    column = int(u)
    return column if u - column < chance[column] else other[column]


@jit
def neighbour(site: Any, offset: Any, side: int) -> Any:
    site, offset, width = np.uint32(site), np.uint32(offset), np.uint32(side)
    row, column = np.int64(site // width + offset // width), np.int64(site % width + offset % width)
    return (row - side * (row >= side)) * side + column - side * (column >= side)


@jit
def sis_on_torus(state: Array, side: int, chance: Array, other: Array, infection: float, until: float, rng: Any) -> Any:
    """Each infected site recovers at rate 1, and sends arrows at rate `infection`."""
    on, count = np.empty(len(state), np.int32), np.count_nonzero(state)
    on[:count] = np.flatnonzero(state)
    now, flips = 0.0, 0
    while count and (now := now + rng.standard_exponential() / (count * (1 + infection))) < until:
        u = rng.random() * count
        place = int(u)
        if (u - place) * (1 + infection) < 1:
            state[on[place]], count, flips = False, count - 1, flips + 1
            on[place] = on[count]
            continue
        offset = pick(chance, other, rng.random())
        target = neighbour(on[place], offset, side)
        if not state[target]:
            state[target], on[count], count, flips = True, target, count + 1, flips + 1
    return flips


@jit
def ising_on_torus(state: Array, side: int, chance: Array, other: Array, beta: float, until: float, rng: Any) -> Any:
    """Offer a spin at random until a Poisson(2β) number of neighbours, drawn from the kernel, all agree with it."""
    flips, none = 0, np.exp(-2 * beta)
    for _ in range(rng.poisson(len(state) * until)):
        site, agreed = int(rng.random() * len(state)), False
        while not agreed:
            u = 2 * rng.random()
            offer, u, term, asked, agreed = u >= 1, u - int(u), none, 0, True
            while agreed and u >= term:
                u, asked = u - term, asked + 1
                term *= 2 * beta / asked
                offset = pick(chance, other, rng.random())
                agreed = state[neighbour(site, offset, side)] == offer
        flips += state[site] != offer
        state[site] = offer
    return flips


@jit
def sis_on_links(
    state: Array,
    starts: Array,
    targets: Array,
    chance: Array,
    other: Array,
    push: Array,
    recovery: Array,
    until: float,
    rng: Any,
) -> Any:
    """Sites are grouped by the power of two above their total rate; each has an alias table of its links."""
    group = np.ceil(np.log2(push + recovery)).astype(np.int64)
    group -= group.min()
    ceiling, count = np.zeros(group.max() + 1), np.zeros(group.max() + 1, np.int64)
    on = np.empty((len(ceiling), len(state)), np.int32)
    for site in range(len(state)):
        g = group[site]
        ceiling[g] = np.maximum(ceiling[g], push[site] + recovery[site])
        if state[site]:
            on[g, count[g]], count[g] = site, count[g] + 1
    now, flips, total, alive = 0.0, 0, (ceiling * count).sum(), count.sum()
    while alive:
        now += rng.standard_exponential() / total
        if now > until:
            break
        u, g = rng.random() * total, 0
        while g < len(count) - 1 and u >= count[g] * ceiling[g]:
            u, g = u - count[g] * ceiling[g], g + 1
        place = int(u / ceiling[g])
        if place >= count[g]:
            continue
        site, u = on[g, place], u - place * ceiling[g]
        if u < recovery[site]:
            state[site], count[g], total = False, count[g] - 1, total - ceiling[g]
            on[g, place], alive, flips = on[g, count[g]], alive - 1, flips + 1
        elif u < recovery[site] + push[site]:
            u = (u - recovery[site]) / push[site] * (starts[site + 1] - starts[site])
            link = starts[site] + int(u)
            if len(chance) and u - int(u) >= chance[link]:
                link = starts[site] + other[link]
            target = targets[link]
            if not state[target]:
                g = group[target]
                state[target], on[g, count[g]], count[g] = True, target, count[g] + 1
                total, alive, flips = total + ceiling[g], alive + 1, flips + 1
    return flips


def offsets(side: int, kernel: Kernel) -> tuple[Array, Array, float]:
    gap = np.minimum(np.arange(side), side - np.arange(side))
    weights = kernel(np.hypot(gap[:, None], gap)).ravel()
    weights[0] = 0
    return *alias(weights), weights.sum()


def random_graph(degrees: Array, rng: np.random.Generator) -> Any:
    ends = rng.permutation(np.repeat(np.arange(len(degrees)), degrees))[: degrees.sum() // 2 * 2].reshape(2, -1)
    ends = ends[:, ends[0] != ends[1]]
    links = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(degrees),) * 2)
    return ((links + links.T) > 0).astype(float)


def workloads(side: int, seed: int) -> Iterator[tuple[str, Model, float, float, Any, tuple[Any, ...]]]:
    """Name, model, start, until, and the plain loop with its tables."""
    model: Model
    kernel: Kernel
    tables: tuple[Any, ...]
    rng, torus, n = np.random.default_rng(seed), sl.Lattice((side, side), periodic=True), side * side
    for name, kernel in ("SIS, Gaussian", sl.Gaussian(8)), ("SIS, power law", sl.PowerLaw(4, 3)):
        model = sl.SIS(torus, kernel, infection=2, recovery=1)
        yield name, model, 0.2, 4.0, sis_on_torus, (side, *offsets(side, kernel)[:2], 2.0)
    kernel = sl.TopHat(1)
    yield "contact", sl.Contact(torus, birth=0.6), 0.5, 4.0, sis_on_torus, (side, *offsets(side, kernel)[:2], 2.4)
    *table, mass = offsets(side, kernel := sl.Gaussian((n / 80) ** 0.5))
    model = sl.IsingKac(torus, kernel, beta=1 / n, normalise=False)
    yield "Ising–Kac, wide", model, 0.7, 2.0, ising_on_torus, (side, *table, mass / n)
    model = sl.IsingKac(torus, sl.Gaussian(8), beta=1)
    yield "Ising–Kac, narrow", model, 0.7, 2.0, ising_on_torus, (side, *offsets(side, sl.Gaussian(8))[:2], 1.0)

    sizes = np.arange(3, 317)
    hubs = rng.choice(sizes, 100_000, p=sizes**-2.5 / (sizes**-2.5).sum())
    for name, degrees, rate, start, until in (
        ("SIS, regular network", np.full(100_000, 10), 0.2, 0.5, 5.0),
        ("SIS, hubs, near threshold", hubs, 0.055, 0.05, 50.0),
    ):
        links = random_graph(degrees, rng)
        model = sl.SIS(sl.Network(links), infection=rate, recovery=1, normalise=False)
        even = np.empty(0, np.float32), np.empty(0, np.int32)
        tables = links.indptr, links.indices, *even, rate * links.sum(axis=1), np.ones(len(degrees))
        yield name, model, start, until, sis_on_links, tables

    xy = rng.random((30, 2))[rng.integers(30, size=3000)] * 50 + rng.normal(0, 2, (3000, 2))
    area = rng.lognormal(-2, 1.5, 3000)
    model = sl.Hanski(
        sl.Points(xy, area), sl.Exponential(1), colonisation=0.2, extinction=0.5,
        emigration_exponent=0.5, extinction_exponent=0.3,
    )  # fmt: skip
    pull = 0.2 * np.sqrt(area)[:, None] * np.exp(-cdist(xy, xy)) * (1 - np.eye(3000))
    chance, other = map(np.concatenate, zip(*map(alias, pull), strict=True))
    every = np.arange(3001) * 3000, np.tile(np.arange(3000, dtype=np.int32), 3000)
    yield (
        "Hanski, 3,000 patches",
        model,
        0.3,
        100.0,
        sis_on_links,
        (*every, chance, other, pull.sum(1), 0.5 / area**0.3),
    )
