"""Each sampler of neighbours against the dense weights."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

import spinleap as sl
from oracle import dense_weights
from spinleap.core.randomness import Key, bits
from spinleap.summation.drawing.sampler import alias_tables
from systems import clustered

DRAWS = 300_000
RNG = np.random.default_rng(0)


def sis(sites, kernel=None):
    return sl.SIS(sites, kernel, infection=1, recovery=1)


def hanski(points, kernel):
    return sl.Hanski(points, kernel, colonisation=1, extinction=1, emigration_exponent=0.8, immigration_exponent=0.3)


ON_A_GRID = np.indices((25, 20)).reshape(2, -1).T.repeat(2, axis=0)  # ties on every axis, and twins
MODELS = {
    "line": sis(sl.Lattice(700), sl.Exponential(40)),
    "even torus": sis(sl.Lattice((6, 8), periodic=True), sl.PowerLaw(2, 1)),
    "odd torus": sis(sl.Lattice((7, 1, 9), periodic=True), sl.Gaussian(3)),
    "heavy tail, open edges": sis(sl.Lattice((45, 52)), sl.PowerLaw(1, 2.2)),
    "cube": sis(sl.Lattice((7, 10, 9), periodic=True, spacing=0.5), sl.Exponential(1)),
    "masked": sis(sl.Lattice((30, 30), mask=RNG.random((30, 30)) < 0.6), sl.Gaussian(4)),
    "weighted arcs": sis(sl.Network(sparse.random_array((200, 200), density=0.2, rng=0))),
    "plain arcs": sis(sl.Network(sparse.random_array((200, 200), density=0.2, rng=0) > 0)),
    "uneven areas": hanski(clustered(900, orders=4), sl.Exponential(3)),
    "a heavy tail": hanski(clustered(800, orders=0.5), sl.PowerLaw(1, 2)),
    "points far apart": hanski(clustered(700, orders=1), sl.PowerLaw(0.01, 1.5)),
    "points close together": sis(clustered(1025, dimensions=3), sl.Gaussian(25)),
    "an edge": sis(clustered(1500), sl.TopHat(9)),
    "twins on a grid": sis(sl.Points(ON_A_GRID), sl.PowerLaw(1, 3)),
}

AS_IF_A_MILLION = "a heavy tail", "points close together", "an edge", "twins on a grid"


@numba.njit
def _tally(sampler, site, size):
    counts = np.zeros(size + 1)
    for draw in range(DRAWS):
        counts[sampler.draw_neighbour(site, bits(Key(site), draw))] += 1
    return counts


def p_value(counts, chances):
    """Outcomes are pooled in order of chance, so that the far tail has bins of its own."""
    if counts[chances == 0].any():
        return 0
    order = np.argsort(chances)
    bins = np.unique(np.cumsum(chances[order]) * DRAWS // 40, return_inverse=True)[1]
    seen, expected = np.bincount(bins, counts[order]), np.bincount(bins, chances[order]) * DRAWS
    kept = expected > 10
    return stats.chi2.sf(((seen - expected)[kept] ** 2 / expected[kept]).sum(), kept.sum())


@pytest.mark.parametrize("name", MODELS)
def test_a_neighbour_is_drawn_in_proportion_to_its_weight(name, monkeypatch):
    model = MODELS[name]
    if name in AS_IF_A_MILLION:
        monkeypatch.setattr("spinleap.summation.drawing.points._FEW", 0)
        monkeypatch.setattr("spinleap.summation.drawing.points._ONE_WAY", 0)
    weights, size = dense_weights(model), model.sites.size
    for sampler, rows in zip(model.weights.samplers, (weights.T, weights), strict=True):
        masses = np.broadcast_to(sampler.masses, size)
        assert (masses >= rows.sum(axis=1) * (1 - 1e-12)).all()
        assert masses.sum() < 3 * rows.sum()
        for site in 0, size // 3, size - 1:
            counts, chances = _tally(sampler, site, size), rows[site] / masses[site]
            assert p_value(counts, np.append(chances, max(1 - chances.sum(), 0))) > 1e-5
            wrong = chances * (1 + 0.1 * np.resize([1, -1, 0], size))
            assert p_value(counts, np.append(wrong, max(1 - wrong.sum(), 0))) < 1e-5


def chances_in(columns, outcomes):
    """Exactly, from the thresholds."""
    own = columns["threshold"] / 2.0**64
    both = np.bincount(columns["own"], own, outcomes) + np.bincount(columns["alias"], 1 - own, outcomes)
    return both / len(columns)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([0, 1, 1, 3]) | st.floats(-15, 0).map(lambda power: 10**power), min_size=1))
def test_an_alias_table_keeps_even_the_lightest_weight(weights):
    weights = np.array([*weights, 1.0])
    columns, (total,) = alias_tables(np.arange(len(weights), dtype=np.int32), weights, np.array([0, len(weights)]))
    np.testing.assert_allclose(chances_in(columns, len(weights)), weights / total, rtol=1e-12, atol=2.0**-64)


def test_the_far_tail_of_a_lattice_is_in_its_table():
    model = sl.SIS(sl.Lattice(200_000), sl.PowerLaw(1, 3), infection=1, recovery=1, normalise=False)
    sampler = model.weights.samplers.outgoing
    core, tail = sampler.columns[: sampler.core].copy(), sampler.columns[sampler.core :]
    for field in "own", "alias":
        core[field] = core[field].clip(min=0)  # distance 0 now stands for the tail
    in_core = chances_in(core, 200_000)
    chances = in_core[1:] + in_core[0] * chances_in(tail, 200_000)[1:]
    np.testing.assert_allclose(chances * sampler.masses, 2 / (1 + np.arange(1.0, 200_000) ** 3), rtol=1e-9)
