from dataclasses import replace

import numpy as np
import pytest

import spinleap as sl
from spinleap.theory.forecast import Forecast
from spinleap.theory.step_advice import paper_step

MODEL = sl.SIS(sl.Lattice((24, 20)), sl.Gaussian(2), infection=3, recovery=1)
SEED = np.arange(480).reshape(24, 20) == 130


def advanced(until, model=MODEL, start=SEED, **options):
    forecast = Forecast(model, start, with_error=True, **options)
    forecast.advance(until)
    return forecast


def test_many_small_advances_give_what_one_gives():
    stepwise = advanced(0)
    for time in np.linspace(0, 3, 50):
        stepwise.advance(time)
    np.testing.assert_array_equal(stepwise.state, advanced(3).state)
    np.testing.assert_array_equal(stepwise.bias(0.5), advanced(3).error / 2)


def test_a_rough_forecast_follows_a_front_from_one_seed():
    rough, fine = advanced(4, rough=True), advanced(4)
    np.testing.assert_allclose(rough.state, fine.state, atol=2e-3)
    np.testing.assert_allclose(rough.error, fine.error, atol=5e-3 * abs(fine.error).max())
    assert rough.snapshot().nbytes == 2 * 4 * 480


def test_painting_and_new_rates_restart_from_the_present_and_a_snapshot_undoes_them():
    forecast, other = advanced(1), replace(MODEL, infection=0.5)
    snapshot, painted = forecast.snapshot(), forecast.state
    painted[[3, 131]] = 1
    forecast.paint([3, 131], True)
    assert np.flatnonzero(forecast.error == 0).tolist() == [3, 131]
    forecast.change_model(other)
    forecast.advance(2)
    np.testing.assert_allclose(forecast.state, advanced(1, other, painted.reshape(24, 20)).state, atol=1e-7)
    forecast.restore(snapshot)
    forecast.advance(2)
    np.testing.assert_allclose(forecast.error, advanced(2).error, atol=1e-6)


def test_an_interrupted_forecast_stops_short_and_can_go_on():
    forecast = advanced(0)
    forecast.advance(3, lambda: True)
    assert 0 < forecast.time < 3
    forecast.advance(3)
    np.testing.assert_array_equal(forecast.state, advanced(3).state)
    with pytest.raises(InterruptedError):
        sl.suggest_step(MODEL, sl.Euler, start=0.1, until=5, tolerance=0.01, interrupted=lambda: True)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda forecast: forecast.advance(-1), "goes back only by restoring"),
        (lambda forecast: forecast.paint([480], True), "sites must be from 0 to 479"),
        (lambda forecast: forecast.change_model(sl.Contact(sl.Lattice(3), birth=1)), "keep the shape"),
        (lambda forecast: forecast.error, "with_error=True"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake(Forecast(MODEL, 0.1))


def test_the_papers_steps():
    assert (paper_step(sl.Euler, 10_000), paper_step(sl.Midpoint, 10_000)) == pytest.approx((0.01, 0.1))
    with pytest.raises(TypeError, match="Euler, Midpoint or TauLeap"):
        paper_step(sl.Exact, 100)
