import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import spinleap as sl
from oracle import Dense, shared_file
from systems import SMALL

TORUS = sl.SIS(sl.Lattice((256, 256), periodic=True), sl.Gaussian(20), infection=2, recovery=1)
GROWTH = {"start": 0.1, "until": 2, "every": 0.4}


def logistic(times):
    return 0.5 / (1 + 4 * np.exp(-times))


def test_a_uniform_epidemic_is_logistic():
    field = sl.mean_field(TORUS, **GROWTH)
    np.testing.assert_allclose(field.density, logistic(field.times), atol=1e-8)
    assert field.states.shape == (6, 256, 256)
    assert sl.mean_field(TORUS, start=0.1, until=0).density == pytest.approx([0.1])


@pytest.mark.parametrize("name", SMALL)
def test_the_equations_agree_with_a_dense_jacobian(name):
    model, start = SMALL[name]
    dense, size, start = Dense(model), model.sites.size, 0.1 + 0.7 * np.array(start)

    def drift(state):
        up, down = dense.rates(state)
        return (1 - state) * up - state * down

    def slope(_, both):
        state, error = both[:size], both[size:]
        jacobian = (drift(state + 1e-6 * np.eye(size)) - drift(state - 1e-6 * np.eye(size))).T / 2e-6
        return np.append(drift(state), jacobian @ error + (jacobian - np.diag(np.diag(jacobian))) @ drift(state) / 2)

    true = solve_ivp(slope, (0, 2), np.append(start, np.zeros(size)), rtol=1e-9, atol=1e-10).y[:, -1]
    found = [solve(model, start=start, until=2, every=1).states[-1] for solve in (sl.mean_field, sl.euler_error)]
    np.testing.assert_allclose(np.ravel(found), true, atol=1e-6)


@pytest.mark.parametrize("index", [0, 1])
def test_the_papers_example_gives_the_published_values(index):
    case = json.loads(shared_file("reference.json").read_text())["paper_example"][index]
    n, picked = case["n"], np.multiply(case["times"], 2).astype(int)
    model = sl.SIS(
        sl.Lattice(n), sl.Gaussian(n / 20 / 2**0.5), infection=40 / n / np.pi**0.5, recovery=1, normalise=False
    )
    options = {"start": 0.1, "until": 5, "every": 0.5}
    np.testing.assert_allclose(sl.mean_field(model, **options).density[picked], case["mean_field"], atol=2e-7)
    np.testing.assert_allclose(sl.euler_error(model, **options).mean[picked], case["euler_error"], atol=2e-6)


def test_round_off_starts_no_outbreak_ahead_of_a_front():
    model = sl.SIS(sl.Lattice(6000), sl.Gaussian(20), infection=2, recovery=1, summation="fft")
    start = np.arange(6000) < 50
    final = sl.mean_field(model, start=start, until=60, every=60).states[-1]
    assert final[1500] > 0.49
    assert final[4000:].max() < 1e-9
    assert np.abs(sl.euler_error(model, start=start, until=60, every=60).states[-1, 4000:]).max() < 1e-9


def measured_bias(method):
    """The true density less the method's, at the end, and its standard error."""
    finals = [sl.simulate(TORUS, method, start=0.1, until=2, every=2, seed=seed).density[-1] for seed in range(100)]
    return logistic(2) - np.mean(finals), np.std(finals, ddof=1) / 10


def test_the_error_equation_predicts_eulers_bias_and_midpoint_has_far_less():
    predicted = 0.05 * sl.euler_error(TORUS, **GROWTH).mean[-1]
    (euler, error), (midpoint, _) = measured_bias(sl.Euler(0.05)), measured_bias(sl.Midpoint(0.05))
    assert abs(euler - predicted) < 4 * error < abs(midpoint - predicted)
    assert abs(midpoint) < 4 * error


@pytest.mark.parametrize(("method", "order"), [(sl.Euler, 1), (sl.Midpoint, 2)])
def test_the_twins_steps_meet_their_tolerance_and_show_the_order_of_the_method(method, order):
    twin = {"start": 0.1, "until": 2, "effort": 0}
    step = sl.suggest_step(TORUS, method, tolerance=0.005, **twin)
    (within, error), (beyond, _) = measured_bias(method(step)), measured_bias(method(2.5 * step))
    assert abs(within) - 4 * error < 0.005 < abs(beyond)
    model = sl.SIS(sl.Lattice(64, periodic=True), sl.Gaussian(5), infection=2, recovery=1)
    coarse, fine = (sl.suggest_step(model, method, tolerance=aim, **twin) for aim in (1e-3, 1e-4))
    assert np.log10(coarse / fine) == pytest.approx(1 / order, abs=0.06)


def test_step_advice_wants_a_kind_of_method_and_a_reachable_tolerance():
    with pytest.raises(TypeError, match="Euler or Midpoint, without a step"):
        sl.suggest_step(TORUS, sl.Euler(0.1), start=0.1, until=1, tolerance=0.01)
    with pytest.raises(ValueError, match="tolerance must be"):
        sl.suggest_step(TORUS, sl.Euler, start=0.1, until=1, tolerance=0)
