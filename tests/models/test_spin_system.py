"""Its laws are tested with those of the other models, as the systems whose names begin with "own"."""

import math
import pickle

import cloudpickle
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import spinleap as sl
from spinleap.models.expressions.program import Program
from spinleap.models.expressions.tracing import trace
from spinleap.models.law import DOWN, UP, rough_rates
from systems import RING, SMALL

LATTICE, KERNEL = sl.Lattice((12, 20)), sl.Gaussian(2)
METHODS = [sl.Exact(), sl.Gillespie(), sl.Euler(0.2), sl.Midpoint(0.2), sl.TauLeap(0.2), sl.IndependentSites()]
RUN = {"start": 0.3, "until": 2, "every": 0.5, "seed": 1}
in_blocks = numba.njit(rough_rates.py_func)


def own(up, down=1, **more):
    return sl.SpinSystem(LATTICE, KERNEL, up=up, down=down, **more)


def by_cases(v):
    if v < 0.2:
        return 0.0
    return math.exp(-v) if v < 0.7 else max(1 - v, 0.1)


FUNCTIONS = {
    "hump": lambda v: 4 * v * (1 - v),
    "hill": lambda v: v**2 / (0.1 + v**2),
    "wave": lambda v: 1 + np.sin(25 * v) * np.cos(3 * v),
    "root": lambda v: np.sqrt(abs(v - 0.4)),
    "spike": lambda v: 50 * np.exp(-(((v - 0.37) / 1e-4) ** 2)),
    "stairs": lambda v: np.floor(7.3 * v) % 3,
    "table": lambda v: np.interp(v, [0, 0.3, 0.5, 1], [0, 2, 0.1, 1]),
    "special": lambda v: special.expit(9 * v - 3) + np.log1p(v) * np.tanh(v),
    "where": lambda v: np.where((v > 0.21) & (v < 0.63), np.clip(3 * v, 1, 1.5), 0.2),
    "cases": by_cases,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_rates_are_what_the_function_gives(name):
    model, state = own(FUNCTIONS[name]), np.linspace(0, 1, LATTICE.size).reshape(LATTICE.shape)
    expected = np.vectorize(FUNCTIONS[name], otypes=[float])(model.potential(state))
    np.testing.assert_allclose(model.rates(state)[0], expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("down", [1, np.linspace(0, 2, 240).reshape(12, 20)], ids=["alike", "by site"])
def test_the_rates_of_a_block_of_sites_are_those_of_each_alone(name, down):
    model, potential = own(FUNCTIONS[name], down), np.linspace(-0.01, 1.01, 240, dtype=np.float32)
    found = np.empty((2, 240), np.float32)
    in_blocks(model.law, potential, model.law.rough_traits, found[0], found[1], 240)
    np.testing.assert_allclose(found, model.rates_at(potential.astype(float), model.law.traits), rtol=1e-6, atol=1e-37)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(sorted(FUNCTIONS)), st.floats(0, 1), st.floats(0, 1))
def test_no_rate_in_an_interval_is_above_its_bound(name, one, other):
    low, high = sorted((one, other))
    program = Program([trace("up", FUNCTIONS[name], (1,))[0]], {}, np.ones(1), np.zeros(1), snap=False)
    inside = np.append(np.linspace(low, high, 200), np.clip(0.37, low, high))
    bound = program.greatest(0, np.zeros(1), np.array([low]), np.array([high]))[0, 0]
    assert program.values(0, 0 * inside, inside).max() <= bound + 1e-12


def test_a_spike_that_no_grid_would_find_is_within_the_greatest_rate():
    rates = own(FUNCTIONS["spike"], down=2).limits.greatest_rate
    assert 50 <= rates[:, UP].max() < 52
    assert rates[:, DOWN].max() == 2


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_an_epidemic_written_out_takes_the_path_of_the_built_in_one(method):
    built_in = sl.SIS(LATTICE, KERNEL, infection=2, recovery=1)
    assert np.array_equal(*(sl.simulate(model, method, **RUN).final for model in (own(lambda v: 2 * v), built_in)))


def test_its_theory_is_that_of_the_built_in_model():
    written, built_in = own(lambda v: 2 * v), sl.SIS(LATTICE, KERNEL, infection=2, recovery=1)
    for solve in sl.mean_field, sl.euler_error:
        one, other = (solve(model, start=0.1, until=2, every=1).states for model in (written, built_in))
        np.testing.assert_allclose(one, other, atol=1e-7)
    for method in sl.Euler(0.01), sl.Midpoint(0.01), sl.IndependentSites():
        bounds = [sl.error_bound(model, method, until=0.1) for model in (written, built_in)]
        assert bounds[0] == pytest.approx(bounds[1], rel=1e-3)
    assert sl.error_bound(own(FUNCTIONS["stairs"]), sl.Euler(0.01), until=0.1) == np.inf


def test_values_by_site_can_be_given_three_ways():
    beta, state = np.random.default_rng(0).uniform(1, 3, LATTICE.shape), np.full(LATTICE.shape, 0.5)
    listed = beta.ravel().tolist()
    for up in lambda v: beta * v, lambda v, i: beta.ravel()[i] * v, lambda v, i: listed[i] * v:
        model = own(up, down=beta)
        np.testing.assert_allclose(model.rates(state), [beta * model.potential(state), beta])


def test_negative_weights_lower_the_potential():
    weights, state = RING * [1, -1, 1, 1, -1], np.array([1, 1, 0, 1, 1], bool)
    model = sl.SpinSystem(sl.Network(weights), up=np.exp, down=1, normalise=False)
    np.testing.assert_allclose(model.potential(state), weights @ state)
    assert model.at_site(state, 0) == pytest.approx((-2, np.exp(-2), 1))


@pytest.mark.parametrize("method", METHODS, ids=repr)
@pytest.mark.parametrize(
    ("up", "message"),
    [
        (lambda v: 0.5 - v, r"up is -0\.5 at site \d+ \(\d+, \d+\) with potential 1\b"),
        (lambda v: np.sqrt(v - 0.25), r"up is NaN at site \d+ .* with potential 0\b"),
        (lambda v: np.where(np.arange(240) == 45, -1, 1) + 0 * v, r"up is -1 at site 45 \(2, 5\) with potential"),
        (lambda v: 1 / v, r"up is inf at site \d+ .* with potential 0\b"),
    ],
)
def test_an_impossible_rate_names_its_site_and_potential(method, up, message):
    with pytest.raises(ValueError, match=message):
        sl.simulate(own(up), method, **RUN)


@pytest.mark.parametrize(
    ("up", "error", "message"),
    [
        (None, TypeError, "up must be a function of the potential"),
        (lambda a, b, c: a, TypeError, "takes 3 arguments"),
        (lambda v: special.gamma(v + 1), ValueError, "uses gamma.*np.interp"),
        (lambda v: v * np.random.default_rng().random(), ValueError, "different rate each time"),
        (lambda v: v * np.ones(7), ValueError, r"shape \(7,\), but the sites have shape \(12, 20\)"),
    ],
)
def test_a_function_that_cannot_be_bounded_is_refused_with_what_is_needed(up, error, message):
    with pytest.raises(error, match=message):
        own(up)


def test_it_can_be_sent_to_another_process_and_saved_without_its_code(tmp_path):
    model = SMALL["own-signed"][0]
    run = sl.simulate(model, **RUN)
    assert np.array_equal(sl.simulate(pickle.loads(cloudpickle.dumps(model)), **RUN).density, run.density)
    run.save(tmp_path / "run.nc")
    with pytest.raises(ValueError, match="Python functions"):
        sl.load(tmp_path / "run.nc").replay()
    assert np.array_equal(sl.load(tmp_path / "run.nc", model=model).replay().density, run.density)


def test_a_search_for_bounds_that_runs_out_of_room_favours_the_earlier_of_equal_sites():
    """The bounds are part of a seed's path, so the processor may have no say in them."""
    ring, constants = sl.Lattice(300, periodic=True), {"a": 1.0 + np.arange(300) % 2}
    model = sl.SpinSystem(ring, KERNEL, up="1000 * (v * v - v * v) + v * (1 - v) + a", down=1, constants=constants)
    steps = np.diff(model._kinetics._caps(UP).reshape(-1, 2), axis=0)
    assert steps.min() == 0 < steps.max()
