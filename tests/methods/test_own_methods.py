"""Methods of the user's own, against the master equation of their own steps."""

import dataclasses

import numpy as np
import pytest

import spinleap as sl
from intervention import COPIES, LIMIT, MANY, SIZE, SMALL, START, STATES
from oracle import Dense, flip_chance, surprise
from spinleap.runs.coupling import COUPLINGS
from systems import LARGE, lopsided

MODEL = sl.SIS(SMALL, infection=6, recovery=1, spark=0.05)
TILED = dataclasses.replace(MODEL, sites=MANY)
OPTIONS = {"start": np.tile(START, COPIES), "seed": 1}


class Heun(sl.Euler):
    def frozen_rates(self, rates, state):
        up, down = rates(state)
        flips = flip_chance(state, up, down, self.step)
        later_up, later_down = rates(np.where(state, 1 - flips, flips))
        return (up + later_up) / 2, (down + later_down) / 2

    def chances(self, rates, state):
        return flip_chance(state, *self.frozen_rates(rates, state), self.step)


class Forward(sl.Euler):
    def chances(self, rates, state):
        return np.minimum(self.step * np.where(state, *rates(state)[::-1]), 1)

    def take_step(self, rates, state, uniforms):
        return np.where(uniforms < self.chances(rates, state), 1 - state, state)


class Restated(sl.Euler):
    def take_step(self, rates, state, uniforms):
        return super().take_step(rates, state, uniforms)


def law(chances_of, steps):
    flips = chances_of(Dense(MODEL).rates, STATES)[:, None]
    moves = np.where(STATES[:, None] != STATES, flips, 1 - flips).prod(axis=2)
    return (STATES == START).all(axis=1) @ np.linalg.matrix_power(moves, steps)


@pytest.mark.parametrize("coupling", [None, *COUPLINGS])
@pytest.mark.parametrize("kind", [Heun, Forward])
def test_a_method_follows_the_law_of_its_own_steps(kind, coupling):
    method, options = kind(0.4), OPTIONS | {"times": [0.5, 1.2], "keep_states": True}  # 3 × 0.4 is just over 1.2
    if coupling:
        race = sl.compare(TILED, [method], coupling=coupling, **options)
        run = race.runs[0]
        np.testing.assert_allclose(race.error[0], (run.states != race.exact.states).mean(axis=1))
    else:
        run = sl.simulate(TILED, method, **options)
    finals = run.final.reshape(COPIES, SIZE)
    assert run.density[-1] == run.final.mean()
    assert surprise(finals, law(method.chances, 3)) < LIMIT
    assert surprise(finals, law(lambda rates, x: flip_chance(x, *rates(x), 0.4), 3)) > LIMIT


def test_a_method_of_second_order_stays_nearer_to_the_exact_run_than_euler():
    model = sl.SIS(sl.Lattice((96, 96)), sl.Gaussian(8), infection=2, recovery=1)
    race = sl.compare(model, [sl.Euler(0.4), Heun(0.4), Restated(0.4)], start=0.05, until=4, seed=1)
    euler, heun, restated = race.max_error[:, -1]
    assert heun < euler / 2
    assert restated == euler
    np.testing.assert_array_equal(race.runs[2].final, race.runs[0].final)


@pytest.mark.parametrize("coupling", COUPLINGS)
def test_an_own_step_survives_pauses_changes_and_going_back(coupling):
    model = LARGE["separable"]

    def play(pauses):
        race, flips = sl.Race(model, [Forward(0.25), Heun(0.2)], lopsided(model), 2, coupling), []
        race.advance(0.3)
        race.paint(range(100), True)
        race.change_model(model.without_sites(np.arange(model.sites.size) // 100 == 1))
        state = race.processes[1].state.copy()
        for time in pauses:
            race.advance(time, listeners=[lambda _: None, lambda log: flips.extend(log["site"])])
            race.restore(race.snapshot())
        state ^= np.bincount(flips, minlength=len(state)) % 2 > 0
        np.testing.assert_array_equal(race.processes[1].state, state)
        assert not state[100:200].any()
        assert race.wrong == [(run.state != race.exact.state).sum() for run in race.processes[1:]]
        return [run.state.tobytes() for run in race.processes], race.most_wrong

    assert play([1]) == play([0.4, 0.5, 0.61, 1])


def test_a_study_of_a_small_system_takes_the_own_step():
    runs = sl.ensemble(MODEL, Forward(2), start=START, until=2, replicates=20, seed=1)
    assert not runs.occupancy[-1][START].any()  # a recovery is certain in so long a step


class Negative(sl.Euler):
    def frozen_rates(self, rates, state):
        return rates(state)[0], -1


class Overshooting(sl.Euler):
    def frozen_rates(self, rates, state):
        return rates(2 * state)


class Fractional(sl.Euler):
    def take_step(self, rates, state, uniforms):
        return uniforms


class OwnThinning(sl.Exact):
    def flips(self, rate, state, proposals):
        yield from ()


@pytest.mark.parametrize(
    ("method", "error", "words"),
    [
        (Negative(0.1), ValueError, "gave -1 as the rate down of site 0"),
        (Overshooting(0.1), ValueError, "Overshooting gave to rates"),
        (Fractional(0.1), ValueError, "must return 0 or 1"),
        (OwnThinning(), TypeError, "never be called"),
    ],
)
def test_a_mistake_in_a_method_is_named(method, error, words):
    with pytest.raises(error, match=words):
        sl.simulate(MODEL, method, start=START, until=1)


def test_no_theorem_is_claimed_for_an_own_method():
    with pytest.raises(ValueError, match="No theorem"):
        sl.error_bound(MODEL, Heun(0.1), until=0.1)
