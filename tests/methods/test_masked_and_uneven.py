"""Lattices with a mask and with rates by site, against the master equation and against the same cells as points.

An archipelago holds 1,600 copies of one island, too far apart to feel each other. So a single run on the paths
for large lattices gives 1,600 replicates of a system that is small enough for the master equation.
"""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import spinleap as sl
from oracle import Dense, all_states, distribution, faster, surprise

pytestmark = pytest.mark.filterwarnings("ignore:The midpoint step")
ISLAND, START = np.array([[1, 1, 1], [1, 0, 1]], bool), np.array([[1, 0, 0], [0, 0, 1]], bool)
A, B = np.array([[[0.5, 2, 1], [1.5, np.nan, 0.3]], [[1.2, 0.4, 2], [0.7, np.nan, 1]]])
COPIES, UNTIL, LIMIT = 40, 0.8, 5  # standard errors; all of about 2,000 comparisons pass it 999 times in 1,000
MODELS = {
    "sis": (sl.SIS, sl.Gaussian(1), "separable", {"infection": 3 * A, "recovery": B, "spark": 0.1 * B}),
    "ising-kac": (sl.IsingKac, sl.Gaussian(1), "fft", {"beta": A, "field": B - 0.6}),
    "voter": (sl.Voter, sl.TopHat(1.5), "direct", {"noise": 0.5 * A}),
    "contact": (sl.Contact, sl.TopHat(1), "auto", {"birth": A}),
    "hanski": (sl.Hanski, sl.Gaussian(1), "auto", {"colonisation": 3 * A, "extinction": B, "half_saturation": 0.5}),
}
METHODS = [sl.Euler(0.4), sl.Euler(0.005), sl.Midpoint(0.4), sl.TauLeap(0.4), sl.IndependentSites()]


def copied(values):
    return np.tile(np.pad(values, ((0, 8), (0, 8))), (COPIES, COPIES)) if np.ndim(values) else values


@functools.cache
def on(name, place=lambda values: values):
    kind, kernel, summation, rates = MODELS[name]
    lattice = sl.Lattice(place(ISLAND).shape, mask=place(ISLAND))
    return kind(lattice, kernel, summation=summation, **{key: place(value) for key, value in rates.items()})


def law(model, method):
    states, dense, start = all_states(5), Dense(model), START[ISLAND] * 1.0
    if isinstance(method, sl.IndependentSites):
        chances = solve_ivp(lambda _, x: np.sum(np.multiply(dense.rates(x), [1 - x, -x]), 0), (0, UNTIL), start).y[
            :, -1
        ]
        return np.where(states, chances, 1 - chances).prod(axis=1)
    if isinstance(method, sl.TauLeap):
        flips = -np.expm1(-method.step * np.where(states, *dense.rates(states)[::-1]))[:, None]
        step = np.where(states[:, None] != states, flips, 1 - flips).prod(axis=2)
        return (states == start).all(axis=1) @ step @ step
    return distribution(model, method, start, UNTIL)


def check(name, run):
    assert not run.final[~copied(ISLAND)].any()
    samples = run.final.reshape(COPIES, 10, COPIES, 11).swapaxes(1, 2)[:, :, :2, :3][:, :, ISLAND].reshape(-1, 5)
    assert run.density[-1] == pytest.approx(samples.mean())
    assert surprise(samples, law(on(name), run.method)) < LIMIT
    assert surprise(samples, law(faster(on(name), 3), run.method)) > LIMIT


WHEN = {"start": copied(START), "until": UNTIL, "every": 0.5, "seed": 1}


@pytest.mark.parametrize("name", MODELS)
def test_every_method_alone_follows_its_law(name):
    for method in sl.Exact(), sl.Gillespie(), *METHODS:
        check(name, sl.simulate(on(name, copied), method, **WHEN))


@pytest.mark.parametrize(("name", "coupling"), [*((name, "basic") for name in MODELS), ("sis", "clocks")])
def test_coupled_runs_each_follow_their_law(name, coupling):
    race = sl.compare(on(name, copied), METHODS, coupling=coupling, **WHEN)
    for run, error in zip((race.exact, *race.runs), (0, *race.error[:, -1]), strict=True):
        check(name, run)
        assert error == pytest.approx((run.final != race.exact.final).sum() / (5 * COPIES**2))


def test_rates_as_text_follow_the_law_of_the_model_that_they_spell():
    for method in sl.Exact(), sl.Midpoint(0.4):
        check("hanski", sl.simulate(sl.SpinSystem.of(on("hanski", copied)), method, **WHEN))


@pytest.mark.parametrize("method", [sl.Exact(), sl.Midpoint(0.4)], ids=str)
@pytest.mark.parametrize("name", ["sis", "hanski"])
def test_an_ensemble_has_the_occupancy_of_the_master_equation(name, method):
    occupancy = sl.ensemble(on(name), method, **WHEN | {"start": START}, replicates=1600).occupancy[-1]
    gaps = [abs(occupancy[ISLAND] - law(model, method) @ all_states(5)) for model in (on(name), faster(on(name), 3))]
    assert gaps[0].max() < 4 * 0.5 / 40 < gaps[1].max()
    assert not occupancy[~ISLAND].any()


def test_a_masked_lattice_and_its_cells_as_points_agree():
    rng = np.random.default_rng(0)
    mask = rng.random((30, 45)) < np.linspace(1.4, -0.4, 45)
    quality, start = rng.uniform(0.1, 0.4, mask.shape), rng.random(mask.shape) < 0.3
    cells = sl.Hanski(sl.Lattice(mask.shape, spacing=2, mask=mask), sl.Gaussian(5), colonisation=quality, extinction=2)
    points = replace(cells, sites=sl.Points(2 * np.argwhere(mask)), colonisation=quality[mask], tolerance=1e-12)

    def both(call, *method, **more):
        return call(cells, *method, start=start, until=1, **more), call(
            points, *method, start=start[mask], until=1, **more
        )

    for solve, line in (sl.mean_field, "density"), (sl.euler_error, "mean"):
        ours, theirs = both(solve, every=0.5)
        np.testing.assert_allclose(ours.states, cells.sites.shaped(theirs.states), atol=1e-6)
        np.testing.assert_allclose(getattr(ours, line), getattr(theirs, line), atol=1e-6)
    for method in sl.Gillespie(), sl.Euler(0.2), sl.Midpoint(0.2), sl.TauLeap(0.2):  # whose paths ignore the tiles
        ours, theirs = both(sl.simulate, method, seed=1)
        np.testing.assert_array_equal(ours.final, cells.sites.shaped(theirs.final))
    ours, theirs = (study.density[:, -1] for study in both(sl.ensemble, every=1, replicates=200, seed=1))
    assert abs(ours.mean() - theirs.mean()) < 4 * np.sqrt((ours.var() + theirs.var()) / 200)
    assert np.divide(*both(sl.suggest_step, sl.Euler, tolerance=0.01, effort=0)) == pytest.approx(1, rel=0.1)
    bounds = [sl.error_bound(model, sl.Midpoint(0.01), until=0.01) for model in (cells, points)]
    assert (cells.capacity(), bounds[0]) == pytest.approx((points.capacity(), bounds[1]), rel=1e-5)
