"""Advice on the step, held to the bias that it predicts, in runs that played no part in it."""

import numpy as np
import pytest

import spinleap as sl
from spinleap.runs.race import Race
from spinleap.theory import advise_step
from spinleap.theory.measured_bias import peak_times

RING = sl.Contact(sl.Lattice(401, periodic=True), birth=1.6489)
SQUARE = sl.Contact(sl.Lattice((24, 24), periodic=True), birth=0.4122)


@pytest.mark.filterwarnings("ignore:.*clip", "error:.*not confirmed")
@pytest.mark.parametrize(("model", "method"), [(RING, sl.Midpoint), (RING, sl.Euler), (SQUARE, sl.Midpoint)])
def test_the_step_holds_where_sites_feel_few_others_and_the_twins_does_not(model, method):
    tolerance, options = 0.02, {"start": 1, "until": 10}

    def densities(method, seed):
        return sl.ensemble(model, method, every=1, replicates=200, seed=seed, **options).density

    def bias_and_noise(effort):
        step = sl.suggest_step(model, method, tolerance=tolerance, effort=effort, **options)
        gaps = exact - densities(method(step), seed=2)
        return abs(gaps.mean(axis=0)).max(), gaps.std(axis=0).max() / len(gaps) ** 0.5

    exact = densities(sl.Exact(), seed=1)
    (checked, noise), (unchecked, its_noise) = bias_and_noise(1), bias_and_noise(0)
    assert checked - 2 * noise < 1.5 * tolerance < unchecked - 2 * its_noise
    assert checked + 2 * noise > tolerance / 3  # nor is the step needlessly short


def test_the_critical_contact_process_gets_a_far_shorter_step_than_its_twin_and_always_the_same():
    options = {"start": 1, "until": 100, "tolerance": 0.01}
    assert sl.suggest_step(RING, sl.Midpoint, effort=0, **options) > 0.4
    with pytest.warns(RuntimeWarning, match="not confirmed"):
        steps = {sl.suggest_step(RING, sl.Midpoint, effort=0.05, **options) for _ in range(2)}
    assert len(steps) == 1
    assert steps.pop() < 0.01


def test_runs_that_cannot_be_afforded_are_not_begun(monkeypatch):
    monkeypatch.setattr(Race, "__init__", None)
    with pytest.warns(RuntimeWarning, match="runs would take too long. It is from the mean field.*effort"):
        sl.suggest_step(RING, sl.Euler, start=1, until=10, tolerance=0.01, effort=1e-4)


def test_a_bias_that_is_lost_in_noise_is_said_to_be():
    model = sl.SIS(sl.Lattice(30), sl.Gaussian(10), infection=2, recovery=1)
    caution = advise_step(model, sl.Midpoint, start=0.3, until=3, tolerance=0.001, effort=0.01).caution
    assert "lost in noise" in caution


def test_the_runs_can_be_interrupted(monkeypatch):
    begun, begin = [], Race.__init__
    monkeypatch.setattr(Race, "__init__", lambda *arguments: begun.append(begin(*arguments)))
    with pytest.raises(InterruptedError):
        sl.suggest_step(RING, sl.Euler, start=1, until=10, tolerance=0.01, interrupted=lambda: bool(begun))
    assert len(begun) == 1


def test_effort_must_not_be_negative():
    with pytest.raises(ValueError, match="effort must be 0 or more"):
        sl.suggest_step(RING, sl.Euler, start=1, until=10, tolerance=0.01, effort=-1)


@pytest.mark.parametrize(("until", "step"), [(100, 0.01), (2.1, 0.7), (1, 1), (1, 5)])
def test_peak_times_rise_to_the_end_with_no_wide_gap(until, step):
    times = peak_times(until, step, starts=[0, until / 2, 2 * until])
    assert times[-1] == until
    gaps = np.diff(times, prepend=0)
    assert ((gaps > 1e-6) & (gaps <= step + 0.1 * times)).all()
