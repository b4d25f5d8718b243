"""Interventions on a race: painting, new rates, and going back."""

import dataclasses

import numpy as np
import pytest

import spinleap as sl
from spinleap.runs.coupling import COUPLINGS
from systems import LARGE

METHODS = [sl.Euler(0.3), sl.Euler(0.004), sl.Midpoint(0.25), sl.TauLeap(0.2), sl.IndependentSites()]
MODEL = LARGE["separable"]
QUICKER = dataclasses.replace(MODEL, infection=5, recovery=2)
SCRIPT = [
    (0.1, lambda race: race.paint(np.arange(500, 900), True)),
    (0.35, lambda race: race.change_model(QUICKER)),
    (0.5, lambda race: race.paint(np.arange(700, 2000), False)),
    (0.8, lambda race: None),
]


def view(race):
    runs = [(run.state.tobytes(), run.count, run.absorbed_at, run.clamped, run.caution) for run in race.processes]
    return race.time, race.model, list(race.wrong), list(race.most_wrong), runs


def play(race, pauses=(), at_pause=lambda race: None):
    for time, act in SCRIPT:
        for pause in pauses:
            if race.time <= pause < time:
                race.advance(pause)
                at_pause(race)
        if race.time < time:
            race.advance(time)
            act(race)
    return view(race)


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_a_script_gives_one_path_however_it_is_paused_or_taken_back(coupling):
    race, snapshots = sl.Race(MODEL, METHODS, start=0.2, seed=3, coupling=coupling), []
    straight = play(sl.Race(MODEL, METHODS, start=0.2, seed=3, coupling=coupling))
    pauses = [0, 0.07, 0.1, 0.2, 0.3, 0.35, 0.41, 0.5, 0.77]
    assert play(race, pauses, lambda race: snapshots.append((race.snapshot(), view(race)))) == straight
    assert [snapshot.time for snapshot, _ in snapshots] == pauses
    for snapshot, then in [*snapshots, snapshots[1]]:
        race.restore(snapshot)
        assert view(race) == then
        assert play(race) == straight
    assert race.wrong == [(run.state != race.exact.state).sum() for run in race.processes[1:]]
    assert all(run.count == run.state.sum() for run in race.processes)


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_painting_and_new_rates_at_time_zero_are_as_if_given_from_the_start(coupling):
    start = np.zeros(MODEL.sites.shape, bool)
    race = sl.Race(MODEL, METHODS, start, seed=3, coupling=coupling)
    race.advance(0)
    race.paint(range(300), True)
    race.change_model(QUICKER)
    start.flat[:300] = True
    plain = sl.Race(QUICKER, METHODS, start, seed=3, coupling=coupling)
    for each in race, plain:
        each.advance(0.6)
    assert view(race) == view(plain)


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_paint_ends_a_population_and_brings_it_back(coupling):
    race = sl.Race(MODEL, [sl.Euler(0.25)], start=0.01, seed=1, coupling=coupling)
    race.advance(0.1)
    race.paint(range(MODEL.sites.size), False)
    assert [run.absorbed_at for run in race.processes] == [0.1, None]  # Euler's frozen rates may still infect
    race.advance(0.25)
    race.paint(range(MODEL.sites.size), False)
    race.advance(100.1)
    assert [run.absorbed_at for run in race.processes] == [0.1, 0.25]
    race.paint(range(500), True)
    race.advance(100.24)
    assert race.exact.state[500:].any()
    assert not race.processes[1].state[500:].any()  # its rates are still those of the empty state
    race.advance(100.5)
    assert race.processes[1].state[500:].any()
    assert [run.absorbed_at for run in race.processes] == [None, None]


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_a_spark_brings_an_extinct_population_back(coupling):
    race = sl.Race(MODEL, METHODS, start=0, seed=1, coupling=coupling)
    race.advance(7.1)
    race.change_model(dataclasses.replace(MODEL, spark=1))
    race.advance(7.15)
    assert all(run.count > 50 and run.absorbed_at is None for run in race.processes)


def test_a_snapshot_takes_a_bit_for_each_state():
    race = sl.Race(MODEL, [sl.Euler(0.1), sl.Midpoint(0.1)], start=0.2)
    assert race.snapshot().nbytes == 5 * -(-MODEL.sites.size // 8)


@pytest.mark.parametrize(
    ("mistake", "error", "words"),
    [
        (lambda race: race.advance(0.05), ValueError, "restore a snapshot"),
        (lambda race: race.advance(float("nan")), ValueError, "finite"),
        (lambda race: race.paint([3, 10**6], True), ValueError, r"sites\[1\] is 1000000"),
        (lambda race: race.paint(-1, True), ValueError, "from 0 to 3149"),
        (lambda race: race.paint(race.exact.state, True), TypeError, "flatnonzero"),
        (lambda race: race.paint([[1, 2]], True), TypeError, "ravel_multi_index"),
        (lambda race: race.paint([1], "on"), TypeError, "True or False"),
        (lambda race: race.change_model(LARGE["line"]), ValueError, "new Race"),
        (lambda race: race.change_model(dataclasses.replace(MODEL, recovery=1e40)), ValueError, "Lower the rates"),
        (lambda race: race.change_model("sis"), TypeError, "must be a model"),
        (lambda race: race.restore(None), TypeError, "snapshot"),
        (lambda race: race.restore(sl.Race(MODEL, METHODS, 0.2, seed=2).snapshot()), ValueError, "seed"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(mistake, error, words):
    race = sl.Race(MODEL, METHODS, start=0.2, seed=1)
    race.advance(0.1)
    before = view(race)
    with pytest.raises(error, match=words):
        mistake(race)
    assert view(race) == before


def test_a_run_that_is_absorbed_stays_so_whatever_its_unused_tables_hold(monkeypatch):
    monkeypatch.setattr("spinleap.loops.side_by_side.process.aligned", lambda shape: np.full(shape, np.nan, np.float32))
    race = sl.Race(MODEL, [sl.Euler(0.25), sl.Midpoint(0.2)], start=0.3, seed=1)
    race.advance(0.25)
    race.paint(range(MODEL.sites.size), False)
    race.restore(race.snapshot())
    race.advance(0.4)
    assert [run.count > 0 for run in race.processes] == [False, False, True]  # only midpoint was inside a step
