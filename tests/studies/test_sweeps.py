import dataclasses

import numpy as np
import pytest
from scipy.optimize import brentq

import spinleap as sl
from spinleap.sites.generated import landscape
from spinleap.studies.sweep import SweepStudy

TORUS, WIDE = sl.Lattice((64, 64), periodic=True), sl.Gaussian(16)
SMALL = sl.SIS(sl.Lattice(12), sl.Gaussian(1), infection=2, recovery=1)


def test_a_sweep_finds_the_sis_threshold():
    """Above it, 1 / (1 − density) is infection / recovery: a line that reaches 1 at the threshold."""
    model = sl.SIS(TORUS, WIDE, infection=1, recovery=0.8)
    over = {"infection": [0.5, 0.7, 1, 1.2, 1.4, 1.6]}
    late = sl.sweep(model, over=over, start=0.3, until=80, every=1, replicates=2, seed=1)["late_density"]
    assert (late.sel(infection=[0.5, 0.7]) < 0.002).all()
    slope, intercept = np.polyfit(late.infection[2:], 1 / (1 - late[2:]), 1)
    assert (1 - intercept) / slope == pytest.approx(0.8, abs=0.03)


def test_a_sweep_finds_the_curve_of_magnetisation():
    betas = [0.4, 0.7, 1.3, 1.6, 2, 3]
    found = sl.sweep(sl.IsingKac(TORUS, WIDE, beta=1), over={"beta": betas}, start=1, until=60, every=1, seed=1)
    for beta, m in zip(betas, 2 * found["late_density"].values - 1, strict=True):
        root = brentq(lambda m, beta=beta: m - np.tanh(beta * m), 0.01, 1) if beta > 1 else 0
        # m is an Ornstein–Uhlenbeck process about the root, averaged here over 30 units of time.
        error = np.sqrt(2 * (1 - root**2) / TORUS.size / 30) / (1 - beta * (1 - root**2))
        assert abs(m - root) < 4 * error
    assert abs(m - np.tanh(1.5 * m)) > 4 * error


def test_a_sweep_finds_hanskis_threshold_at_the_capacity():
    model = sl.Hanski(landscape(600, area_spread=0.3), sl.Exponential(8), colonisation=1, extinction=1)
    ratios = np.array([0.5, 0.85, 1.25, 2])
    over = {"colonisation": ratios / model.capacity()}
    found = sl.sweep(model, over=over, start=1, until=80, every=4, replicates=6, seed=1)
    assert found["extinction_risk"].values.tolist() == [1, 1, 0, 0]


def test_each_point_is_an_ensemble_under_its_labels():
    arguments = {"start": 0.5, "until": 3, "every": 1, "replicates": 3, "seed": 4}
    found = sl.sweep(SMALL, sl.Euler(1), over={"step": [0.5, 0.25], "scale": [1, 2, 3]}, **arguments)
    assert found["density"].dims == ("step", "scale", "replicate", "time")
    alone = sl.ensemble(dataclasses.replace(SMALL, kernel=sl.Gaussian(3)), sl.Euler(0.5), **arguments)
    point = found.data.sel(step=0.5, scale=3)
    np.testing.assert_array_equal(point["density"], alone.density)
    np.testing.assert_array_equal(point["extinction_time"], alone.extinction_times)
    np.testing.assert_array_equal(point["seeds"], alone.seeds)
    assert "step (2 values, 0.25 to 0.5) and scale (3 values, 1 to 3)" in repr(found)


def test_an_unfinished_sweep_has_gaps():
    study = SweepStudy(SMALL, over={"start": [1, 0], "normalise": [True, False]}, start=0.5, until=0)
    assert next(study.run_here(lambda: None)) == 1
    np.testing.assert_array_equal(study.result()["late_density"], [[1, np.nan], [np.nan, np.nan]])


def test_a_sweep_cut_short_resumes_to_the_unbroken_result():
    arguments = {"over": {"infection": [0.1, 2]}, "start": 0.5, "until": 3, "replicates": 5, "seed": 1}
    first, second = SweepStudy(SMALL, **arguments), SweepStudy(SMALL, **arguments)
    next(finished for finished in first.run_here(lambda: None) if finished > 5)
    second.resume(first.result())
    assert 5 < second.finished < 10
    assert not second.result().complete
    assert list(second.run())[-1] == 10
    assert second.result().data.identical(sl.sweep(SMALL, **arguments).data)
    for change in {"over": {"infection": [0.1, 3]}}, {"seed": 2}:
        with pytest.raises(ValueError, match="differs in its"):
            SweepStudy(SMALL, **arguments | change).resume(first.result())


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ({"infecton": [1]}, "Did you mean 'infection'"),
        ({"step": [0.1]}, "give a method that has one"),
        ({"infection": [1, -1]}, "infection must be 0 or more"),
        ({"infection": [1, 1]}, "no repeats"),
        ({"infection": []}, "must be a list"),
        ({"infection": 2}, "must be a list"),
        ({}, "one or two parameters"),
        ({"infection": range(1000), "recovery": range(1000)}, "the limit is 10,000"),
    ],
)
def test_a_bad_grid_is_refused(over, message):
    with pytest.raises(ValueError, match=message):
        sl.sweep(SMALL, over=over, start=0.5, until=1)


@pytest.mark.parametrize("name", ["infection", "scale"])
def test_a_sweep_warns_when_a_change_sets_what_is_swept(name, recwarn):
    options = {"over": {name: [0.5, 2]}, "start": 0.5, "until": 2, "seed": 1}
    sl.sweep(SMALL, changes=[sl.Change(1, recovery=2), sl.Change(2, **{name: 1.2})], **options)
    assert not recwarn
    with pytest.warns(RuntimeWarning, match=f"{name} is swept, but a change also sets it at time 0.5") as caught:
        sl.sweep(SMALL, changes=[sl.Change(0.5, **{name: 1.2})], **options)
    assert caught[0].filename == __file__
