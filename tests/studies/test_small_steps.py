"""Replicates that step together in one compiled loop take the paths that they take one at a time."""

import warnings

import numpy as np
import pytest

import spinleap as sl
from spinleap.studies import small_steps
from systems import SMALL, clustered

PATCHES = sl.Hanski(clustered(300, orders=2), sl.Exponential(2), colonisation=0.2, extinction=0.5)
SYSTEMS = {name: SMALL[name][0] for name in SMALL if name != "own-jump"} | {"patches": PATCHES}
TIMES = [0, 0.1, 0.45, 0.5, 0.6, 0.9, 1.0, 1.2, 2.05, 2.1, 3.7]


def both_ways(monkeypatch, model, method, **options):
    def study():
        with warnings.catch_warnings(record=True, action="always") as said:
            found = sl.ensemble(model, method, start=0.3, replicates=20, seed=1, **options)
        return found.density, found.on_counts, found.absorbed_at, {str(warning.message)[:20] for warning in said}

    assert small_steps.suits(model, method)
    together = study()
    monkeypatch.setattr(small_steps, "suits", lambda *_: False)
    np.testing.assert_equal(together, study())
    return together


@pytest.mark.parametrize("method", [sl.Euler(0.3), sl.Midpoint(0.3)], ids=str)
@pytest.mark.parametrize("name", SYSTEMS)
def test_the_paths_are_the_same_through_records_inside_steps(name, method, monkeypatch):
    both_ways(monkeypatch, SYSTEMS[name], method, times=TIMES)


@pytest.mark.parametrize("method", [sl.Euler(0.3), sl.Midpoint(0.3)], ids=str)
def test_the_paths_are_the_same_through_changes_extinctions_and_revivals(method, monkeypatch):
    model = sl.SIS(sl.Lattice((2, 3)), sl.Gaussian(1), infection=1.5, recovery=2)
    changes = [
        sl.Change(0.45, infection=3),
        sl.Change(0.5, off=[0, 1]),
        sl.Change(0.9, on=[2]),
        sl.Change(1.3, off=range(6)),
        sl.Change(1.95, spark=0.3, remove=[4]),
        sl.Change(2.4, spark=0),
        sl.Change(3.2, off=[3]),
    ]
    assert np.isfinite(both_ways(monkeypatch, model, method, times=TIMES, changes=changes)[2]).any()


def test_a_rate_that_jumps_is_left_to_the_loop_that_knows_its_round_off():
    assert not small_steps.suits(SMALL["own-jump"][0], sl.Euler(0.3))


@pytest.mark.parametrize("method", [sl.Euler(0.2), sl.Midpoint(0.2), sl.TauLeap(0.2)], ids=str)
def test_a_last_step_that_round_off_puts_past_the_end_counts_towards_extinction(method):
    model = sl.SIS(sl.Lattice((3, 3)), sl.Gaussian(1), infection=1, recovery=2)
    study = sl.ensemble(model, method, start=0.3, until=0.6, every=0.2, replicates=200, seed=1)
    empty = (study.density[:, -1] == 0).mean()
    assert empty > (study.density[:, -2] == 0).mean()
    assert (study.extinction_risk()[0], 1 - study.survival[-1]) == pytest.approx((empty, empty))
