import numpy as np
import pytest

import spinleap as sl
from systems import LARGE

MODEL = LARGE["separable"]


@pytest.mark.parametrize(
    ("until", "every", "times"),
    [(1, 0.4, [0, 0.4, 0.8, 1]), (0.3, 0.1, [0, 0.1, 0.2, 0.3]), (2.1, 0.7, [0, 0.7, 1.4, 2.1]), (1, 5, [0, 1]),
     (0, None, [0]), (2, None, np.linspace(0, 2, 101))],
)  # fmt: skip
def test_times_are_multiples_of_every_and_end_at_until(until, every, times):
    run = sl.simulate(MODEL, start=0.1, until=until, every=every, seed=1)
    np.testing.assert_allclose(run.times, times)
    assert run.times[-1] == until


def test_a_run_leaves_its_start_alone_and_reports_its_states():
    start = np.random.default_rng(0).random(MODEL.sites.shape) < 0.2
    given = start.copy()
    run = sl.simulate(MODEL, sl.Euler(0.1), start=given, until=1, every=0.5, seed=1, keep_states=True)
    assert run.states.dtype == run.final.dtype == bool
    np.testing.assert_array_equal([given, run.states[0], run.states[-1]], [start, start, run.final])
    np.testing.assert_allclose(run.density, run.states.mean(axis=(1, 2)))
    assert "Euler(step=0.1)" in repr(run)


def test_errors_count_the_sites_that_differ():
    race = sl.compare(MODEL, [sl.Euler(0.5), sl.Midpoint(0.5)], start=0.05, until=4, seed=1, keep_states=True)
    for index, run in enumerate(race.runs):
        np.testing.assert_allclose(race.error[index], (run.states != race.exact.states).mean(axis=(1, 2)))
        np.testing.assert_allclose(race.bias[index], race.exact.density - run.density)
    recorded = np.maximum.accumulate(race.error, axis=1)
    assert (race.max_error >= recorded).all()
    assert (race.max_error > recorded).any()


def test_shared_numbers_keep_runs_closer_than_chance_does():
    methods = [sl.Euler(0.5), sl.Euler(0.05), sl.Gillespie()]
    basic, independent = (
        sl.compare(MODEL, methods, start=0.05, until=3, seed=1, coupling=coupling).max_error[:, -1]
        for coupling in ("basic", "independent")
    )
    assert independent.min() > basic[0] > 3 * basic[1] > basic[2] == 0


def test_a_clipped_midpoint_warns_once():
    with pytest.warns(RuntimeWarning, match="clipped") as caught:
        sl.simulate(MODEL, sl.Midpoint(3), start=0.5, until=30, seed=1)
    assert len(caught) == 1
    assert caught[0].filename == __file__


def assert_events_tell_the_path(run):
    events, state = run.events, run.states[0].flatten()
    assert len(events) > 100
    assert (np.diff(events["time"]) >= 0).all()
    stretches = np.split(events, np.searchsorted(events["time"], run.times, "right"))
    for recorded, stretch in zip(run.states, stretches, strict=False):
        for _, site, new in stretch.tolist():
            assert state[site] != new
            state[site] = new
        np.testing.assert_array_equal(state, recorded.ravel())
    assert len(stretches[-1]) == 0


@pytest.mark.parametrize("method", [sl.Exact(), sl.Gillespie()], ids=str)
def test_events_tell_the_path_and_do_not_change_it(method):
    model = sl.SIS(sl.Lattice((8, 8)), MODEL.kernel, infection=4, recovery=1)
    arguments = {"start": 0.5, "until": 250, "every": 125, "seed": 1, "keep_states": True}
    run = sl.simulate(model, method, **arguments, keep_events=True)
    assert_events_tell_the_path(run)
    np.testing.assert_array_equal(run.states, sl.simulate(model, method, **arguments).states)


def test_steps_have_events_only_beside_the_exact_run():
    arguments = {"start": 0.1, "until": 1, "every": 0.5, "seed": 1, "keep_states": True, "keep_events": True}
    race = sl.compare(MODEL, [sl.Euler(0.5)], **arguments)
    assert_events_tell_the_path(race.runs[0])
    np.testing.assert_array_equal(race.exact.events, sl.simulate(MODEL, **arguments).events)
    with pytest.raises(ValueError, match="no events to keep"):
        sl.simulate(MODEL, sl.Euler(0.5), **arguments)
