from dataclasses import replace

import numpy as np
import pytest

import spinleap as sl
from oracle import Dense
from spinleap.theory.error_bound import Norms
from systems import LARGE, SMALL, clustered

MODELS = {name: model for name, (model, _) in SMALL.items() if name != "own-jump"} | {
    "strong-field": replace(SMALL["ising-kac"][0], beta=0.7, field=-1.3),
    "far-from-saturation": replace(SMALL["hanski-rescue"][0], half_saturation=9),
    "ring": LARGE["ring"],
    "patches": replace(LARGE["patches"], sites=clustered(900, orders=2.5)),
    "heavy-tail": sl.SIS(clustered(900), sl.PowerLaw(8, 3), infection=3, recovery=1),
    "points": sl.Contact(clustered(900), sl.Gaussian(9), birth=0.1),
}


def dense_norms(model):
    """From the whole matrix, and differences of the rates on a grid of potentials."""
    dense, count = Dense(model), 4001 if model.sites.size < 1000 else 5
    weights = abs(dense.weights)
    grid = np.linspace(dense.weights.clip(max=0).sum(axis=1), dense.weights.clip(min=0).sum(axis=1), count)
    rates, gap = np.array(dense.rates_at(grid)), np.maximum(grid[1] - grid[0], 1e-9)
    slope, bend = (abs(np.diff(rates, order, axis=1)).max(axis=(0, 1)) / gap**order for order in (1, 2))
    squares = (weights**2).sum(axis=1)
    bends = bend @ squares, (bend * weights.sum(axis=1) ** 2).max()
    return Norms(rates.max(), (slope @ weights).max(), slope @ squares**0.5, *bends)


@pytest.mark.parametrize("name", MODELS)
def test_the_norms_are_those_of_the_dense_matrix(name):
    np.testing.assert_allclose(Norms.of(MODELS[name]), dense_norms(MODELS[name]), rtol=2e-3, atol=1e-4)


def test_the_bounds_on_a_complete_graph_are_the_theorems_worked_by_hand():
    # ‖q‖∞ = ‖D*q‖₁ = 2, ‖D*q‖₂,₁ = 101 · 2/√100, and γ = Γ = 0.
    model = sl.SIS(sl.Lattice(101), sl.TopHat(200), infection=2, recovery=1)
    assert sl.error_bound(model, sl.Euler(0.01), until=0.25) == pytest.approx(0.04 * np.e**2)
    assert sl.error_bound(model, sl.Midpoint(0.02), until=0.25) == pytest.approx(12.5 * (0.0144 + 0.04) * np.e**2)
    assert sl.error_bound(model, sl.Exact(), until=9) == sl.error_bound(model, sl.Midpoint(0.1), until=0) == 0
    assert sl.error_bound(model, sl.Euler(0.01), until=1e4) == np.inf
    assert sl.error_bound(replace(model, infection=0), sl.Euler(0.01), until=1e4) == 0


def test_lemma_a1_on_a_complete_graph_is_as_worked_by_hand():
    model = sl.SIS(sl.Lattice(101), sl.TopHat(200), infection=2, recovery=1)
    assert sl.error_bound(model, sl.IndependentSites(), until=0.25) == pytest.approx(0.2 * 0.25 * np.e)


@pytest.mark.parametrize(
    "model",
    [
        sl.SIS(sl.Lattice(2000), sl.Gaussian(70), infection=2, recovery=1),
        sl.IsingKac(sl.Lattice((40, 40)), sl.Exponential(6), beta=1.2),
    ],
    ids=["sis", "ising-kac"],
)
def test_measured_errors_stay_under_the_bounds(model):
    for method, coupling in (
        (sl.Euler(0.05), "clocks"),
        (sl.Midpoint(0.005), "clocks"),
        (sl.IndependentSites(), "basic"),
    ):
        options = {"start": 0.1, "until": 0.1, "every": 0.02, "coupling": coupling}
        errors = np.array([sl.compare(model, [method], seed=seed, **options).error[0] for seed in range(40)])
        highest = (errors.mean(axis=0) + 4 * errors.std(axis=0) / 40**0.5).max()
        assert 0 < highest < sl.error_bound(model, method, until=0.1) < 1
    # Runs that share no luck are outside the theorems, and break them.
    apart = sl.compare(model, [sl.Euler(0.001)], start=0.1, until=0.1, seed=1, coupling="independent")
    assert apart.error.max() > sl.error_bound(model, sl.Euler(0.001), until=0.1)


def test_a_bound_wants_a_method_with_its_step_and_a_time():
    with pytest.raises(TypeError, match="method must be a method such as"):
        sl.error_bound(MODELS["sis"], sl.Euler, until=1)
    with pytest.raises(ValueError, match="until must be 0 or more"):
        sl.error_bound(MODELS["sis"], sl.Euler(0.1), until=-1)
    with pytest.raises(ValueError, match="No theorem bounds"):
        sl.error_bound(MODELS["sis"], sl.TauLeap(0.1), until=1)
