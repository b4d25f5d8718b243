import pytest

import spinleap as sl
from spinleap.experiments.accuracy import StepLadder, Trial, advise, fit
from spinleap.experiments.races import seed_of
from spinleap.experiments.timing import time_alone

TRIALS = [
    Trial(sl.Euler(0.5), 0.1, True, 1),
    Trial(sl.Midpoint(0.2), 0.005, True, 2),
    Trial(sl.Euler(0.02), 0.004, True, 8),
]


@pytest.mark.parametrize(
    ("exact_seconds", "tolerance", "best"),
    [
        (10, 0.2, sl.Euler(0.5)),
        (10, 0.01, sl.Midpoint(0.2)),
        (10, 0.001, sl.Exact()),
        (2, 0.01, sl.Exact()),
        (2.2, 0.01, sl.Exact()),
    ],
)
def test_the_advice_is_the_quickest_within_the_tolerance_and_exact_when_as_fast(exact_seconds, tolerance, best):
    assert advise(TRIALS, exact_seconds, tolerance).method == best


def test_a_slope_is_fitted_only_to_errors_that_stand_out():
    trials = [Trial(sl.Midpoint(step), 3 * step**2, True, 1) for step in (0.4, 0.2, 0.1)]
    noise = Trial(sl.Midpoint(0.01), 0.02, False, 1)
    line = fit([*trials, noise])
    assert (line.slope, line.factor, *line.steps) == pytest.approx((2, 3, 0.1, 0.4))
    assert fit([*trials[:2], noise]) is None


def test_a_ladder_measures_what_compare_does_and_survives_a_cancel():
    model = sl.SIS(sl.Lattice((48, 48)), sl.Gaussian(6), infection=2, recovery=1)
    options = {"start": 0.1, "until": 2, "seed": 5}
    ladder = StepLadder(sl.Scenario.of(model, [sl.TauLeap(1)], coupling="independent", **options))

    def cancel(done):
        if done > 0.7:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        ladder.extend(cancel)
    assert ladder.trials("error") == []
    ladder.extend()
    methods = [kind(0.5) for kind in (sl.Euler, sl.Midpoint, sl.TauLeap)]
    race = sl.compare(model, methods, every=0.25, **options | {"seed": seed_of(ladder.scenario, 0)})
    assert [trial.method for trial in ladder.trials("error")] == methods
    assert [trial.error for trial in ladder.trials("error")] == pytest.approx(race.max_error[:, -1])
    assert [trial.error for trial in ladder.trials("bias")] == pytest.approx(abs(race.bias).max(axis=1))


@pytest.mark.parametrize("begins", [0, 60])
def test_a_ladder_sees_an_outbreak_that_is_a_small_part_of_the_run(begins):
    model = sl.SIS(sl.Lattice((40, 40)), sl.Gaussian(8), infection=3, recovery=1)
    options = {"start": 0, "until": 100, "changes": [sl.Change(begins, on=range(0, 1600, 21))]}
    ladder = StepLadder(sl.Scenario.of(model, seed=1, **options))
    ladder.extend()
    (error, _), (bias, _) = ladder.trials("error"), ladder.trials("bias")
    watched = sl.compare(model, [error.method], every=0.25, seed=seed_of(ladder.scenario, 0), **options)
    assert error.error == watched.max_error[0, -1] > 1.2 * watched.error[0, ::20].max()
    assert bias.error == pytest.approx(abs(watched.bias).max(), rel=0.1)


def test_a_timing_that_is_cut_short_says_so():
    model = sl.IsingKac(sl.Lattice((64, 64)), sl.Gaussian(8), beta=1)
    assert time_alone(sl.Scenario.of(model, start=0.5, until=1e4), sl.Gillespie(), seed=1, budget=0.01).measured < 1
    assert time_alone(sl.Scenario.of(model, start=0.5, until=0.1), sl.Exact(), seed=1).measured == 1
