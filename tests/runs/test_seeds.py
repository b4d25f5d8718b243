import dataclasses
import pickle

import numpy as np
import pytest

import spinleap as sl
from systems import LARGE, lopsided

METHODS = [
    sl.Exact(),
    sl.Gillespie(),
    sl.Euler(0.3),
    sl.Euler(0.005),
    sl.Midpoint(0.3),
    sl.TauLeap(0.3),
    sl.IndependentSites(),
]


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("name", ["separable", "fft", "contact", "patches"])
def test_one_seed_gives_one_path_however_it_is_recorded(name, method):
    def states(every):
        return sl.simulate(LARGE[name], method, start=0.3, until=1, every=every, seed=5, keep_states=True).states

    fine = states(0.025)
    np.testing.assert_array_equal(states(0.25), fine[::10])
    np.testing.assert_array_equal(states(7), fine[::40])


@pytest.mark.parametrize("coupling", ["basic", "clocks", "independent"])
def test_a_comparison_is_the_same_however_it_is_recorded(coupling):
    coarse, fine = (
        sl.compare(LARGE["separable"], METHODS[2:], start=0.1, until=1, every=every, seed=5, coupling=coupling)
        for every in (0.5, 0.01)
    )
    np.testing.assert_array_equal(coarse.error, fine.error[:, ::50])
    np.testing.assert_array_equal(coarse.max_error, fine.max_error[:, ::50])


@pytest.mark.parametrize("name", ["separable", "heavy-tail", "patches"])
def test_the_exact_run_is_the_same_whichever_methods_run_beside_it(name):
    options = {"start": lopsided(LARGE[name]), "until": 1, "every": 0.2, "seed": 9, "keep_states": True}
    alone = sl.simulate(LARGE[name], **options)
    for methods in [], [sl.Euler(0.5)], [sl.Midpoint(0.1), sl.Euler(0.01)]:
        np.testing.assert_array_equal(sl.compare(LARGE[name], methods, **options).exact.states, alone.states)


@pytest.mark.parametrize("method", [sl.Exact(), sl.Euler(0.3), sl.Midpoint(0.3)], ids=str)
def test_the_path_does_not_depend_on_the_summation(method):
    finals = [
        sl.simulate(dataclasses.replace(LARGE["separable"], summation=name), method, start=0.1, until=2, seed=4).final
        for name in ("direct", "fft", "separable")
    ]
    np.testing.assert_array_equal(finals[0], finals[1])
    np.testing.assert_array_equal(finals[0], finals[2])


@pytest.mark.parametrize("kernel", [sl.Gaussian(8), sl.Exponential(3), sl.TopHat(1)], ids=str)
def test_the_path_does_not_depend_on_the_number_of_threads(kernel, monkeypatch):
    model = sl.SIS(sl.Lattice((800, 800)), kernel, infection=2, recovery=1)

    def finals(threads):
        monkeypatch.setenv("SPINLEAP_THREADS", threads)
        options = {"start": 0.2, "until": 0.5, "every": 0.3, "seed": 1}
        race = sl.compare(model, [sl.Midpoint(0.2)], **options)
        return [sl.simulate(model, sl.Midpoint(0.2), **options).final, race.exact.final, race.runs[0].final]

    np.testing.assert_array_equal(finals("1"), finals("3"))


def test_a_drawn_seed_replays_its_run():
    first, second = (sl.simulate(LARGE["line"], start=0.2, until=1) for _ in range(2))
    assert first.seed != second.seed
    assert (first.final != second.final).any()
    np.testing.assert_array_equal(sl.simulate(LARGE["line"], start=0.2, until=1, seed=first.seed).final, first.final)


@pytest.mark.parametrize("name", ["wide", "patches", "network"])
def test_a_used_model_can_be_sent_to_another_process(name):
    run = sl.simulate(LARGE[name], start=0.5, until=0.2, seed=1)
    copy = pickle.loads(pickle.dumps(run)).model
    assert copy == LARGE[name]
    assert hash(copy) == hash(LARGE[name])
    assert "law" not in vars(copy)
