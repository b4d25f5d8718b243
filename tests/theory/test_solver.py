"""The solver on hard equations, and through changes. Work is counted in sums of the potentials, never timed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import spinleap as sl
from oracle import Dense
from spinleap.loops.driven.mean_field import MeanFieldRates
from spinleap.models.drift import Rates
from systems import PATCHES

RING = sl.SIS(sl.Lattice(40, periodic=True), sl.Gaussian(3), infection=2, recovery=1)


@pytest.fixture
def sums(monkeypatch):
    calls, at = [], Rates.at
    monkeypatch.setattr(Rates, "at", lambda *arguments: calls.append(1) or at(*arguments))
    return calls


def landscape(smallest):
    rng = np.random.default_rng(0)
    patches = sl.Points(rng.uniform(0, 14, (200, 2)), area=np.append(smallest, rng.uniform(0.5, 2, 199))[:200])
    return sl.Hanski(patches, sl.Exponential(1), colonisation=0.5, extinction=1)


@pytest.mark.parametrize("smallest", [1e-3, 1e-9, np.full(120, 1e-9)])
def test_a_tiny_patch_costs_little_and_is_solved_rightly(smallest, sums):
    sl.mean_field(landscape(1), start=0.5, until=20)
    usual, model = len(sums), landscape(smallest)
    field, dense = sl.mean_field(model, start=0.5, until=20, every=5), Dense(model)
    assert len(sums) - usual < 4 * usual

    def slope(_, state):
        up, down = dense.rates(state)
        return (1 - state) * up - state * down

    true = solve_ivp(slope, (0, 20), np.full(200, 0.5), "LSODA", field.times, rtol=1e-9, atol=1e-12).y.T
    np.testing.assert_allclose(field.states, true, atol=2e-6)


def test_a_distant_end_costs_little_once_the_field_is_at_rest(sums):
    assert sl.mean_field(RING, start=0.1, until=1e13).density[-1] == pytest.approx(0.5)
    assert len(sums) < 2000


@pytest.mark.parametrize("infection", [1.01, 1.05])
def test_a_distant_end_is_reached_near_the_threshold_too(infection, sums):
    field = sl.mean_field(RING.with_parameters(infection=infection), start=1, times=[30, 1e9])
    assert field.density == pytest.approx([logistic(1, 30, infection), 1 - 1 / infection], abs=1e-7)
    assert len(sums) < 3000


def test_a_rate_that_jumps_gets_a_rough_answer_and_a_warning_or_else_a_refusal(sums):
    model = sl.SpinSystem(sl.Lattice((16, 16)), sl.Gaussian(3), up=lambda v: 2 if v < 0.3 else 0, down=1)
    with pytest.warns(UserWarning, match="A rate jumps"):
        field = sl.mean_field(model, start=0.1, until=1)
    steep = replace(model, up=lambda v: 1 - np.tanh(1000 * (v - 0.3)))
    assert field.density[-1] == pytest.approx(sl.mean_field(steep, start=0.1, until=1).density[-1], abs=3e-3)
    with pytest.warns(UserWarning, match="A rate jumps"):
        assert 0 < sl.suggest_step(model, sl.Euler, start=0.1, until=1, tolerance=0.01, effort=0) < 0.1
    with pytest.warns(UserWarning, match="A rate jumps"), pytest.raises(ValueError, match="Smooth the rate"):
        sl.mean_field(model, start=0.1, until=1e6)
    assert len(sums) < 60_000


def logistic(start, time, infection):
    level = 1 - 1 / infection
    return level / (1 + (level / start - 1) * np.exp((1 - infection) * time))


def test_seasons_give_one_logistic_curve_after_another():
    seasons = [sl.Change(0, every=2, infection=4), sl.Change(1, every=2, infection=0.5)]
    true = [logistic(0.1, 0.5, 4), logistic(logistic(0.1, 1, 4), 1, 0.5)]
    true.append(logistic(true[1], 0.75, 4))
    assert sl.mean_field(RING, start=0.1, times=[0.5, 2, 2.75], changes=seasons).density == pytest.approx(true)


def test_a_removed_patch_stays_empty_until_it_is_restored():
    model = sl.Hanski(PATCHES, sl.Exponential(1), colonisation=2, extinction=0.3)
    changes = [sl.Change(0.3, remove=[2], on=[4]), sl.Change(0.4, on=[2]), sl.Change(0.6, restore=[2])]
    states = sl.mean_field(model, start=0.5, until=0.9, every=0.1, changes=changes).states
    assert (states[:, 2] < 1e-15).tolist() == [False] * 3 + [True] * 4 + [False] * 3
    assert states[3, 4] == 1
    others = [0, 1, 3, 4]
    rest = replace(model, sites=sl.Points(PATCHES.xy[others], PATCHES.area[others]))
    np.testing.assert_allclose(states[6, others], sl.mean_field(rest, start=states[3, others], times=[0.3]).states[0])


def test_the_error_equation_gives_eulers_bias_through_changes():
    step, state, infection = 0.001, np.full(40, 0.1), 2
    for index in range(2000):  # Euler's method for the chances, in which the step's law is exact
        if index == 1000:
            state[:10], infection = 1, 4
        up = infection * RING.potential(state)
        state = state + (up / (up + 1) - state) * -np.expm1(-step * (up + 1))
    options = {"start": 0.1, "times": [2], "changes": [sl.Change(1, infection=4, on=range(10))]}
    bias = (sl.mean_field(RING, **options).states[0] - state) / step
    np.testing.assert_allclose(sl.euler_error(RING, **options).states[0], bias, atol=0.005 * abs(bias).max())


@pytest.mark.parametrize("solve", [sl.mean_field, sl.euler_error])
def test_a_saved_solution_keeps_its_times_and_changes(solve, tmp_path):
    changes = (sl.Change(0.5, infection=3, off=[1, 2]),)
    solved = solve(RING, start=0.1, times=[0.2, 1.5], changes=changes)
    solved.save(tmp_path / "solved.nc")
    loaded = sl.load(tmp_path / "solved.nc")
    assert (loaded.changes, loaded.times.tolist(), loaded.scenario.changes) == (changes, [0.2, 1.5], changes)
    np.testing.assert_array_equal(loaded.states, solved.states)
    with pytest.raises(ValueError, match="In the change at time 9"):
        solve(RING, start=0.1, until=1, changes=[sl.Change(9, birth=1)])


def test_independent_sites_follow_a_stiff_mean_field_about_as_quickly_and_closely_as_another():
    def pieces_and_error(model):
        start = np.arange(200) % 2 == 0
        drive, pieces = MeanFieldRates(model, start), []
        while not pieces or pieces[-1].ends < 10:
            pieces.append(drive.piece())
            drive.turn(pieces[-1].ends, start)
        field = sl.mean_field(model, start=start, times=[(3 * piece.begins + piece.ends) / 4 for piece in pieces])
        found = [np.tensordot([9, 6, 1], piece.rates, 1)[::-1] / 16 for piece in pieces]  # a quarter of the way
        return len(pieces), abs(np.divide(found, list(map(model.rates, field.states))) - 1).max()

    assert np.divide(pieces_and_error(landscape(1e-4)), pieces_and_error(landscape(1))).max() < 3
