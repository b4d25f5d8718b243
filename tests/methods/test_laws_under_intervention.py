"""Every method under every coupling, painted on and given new rates inside a step, against the master equation.

A network of many separate copies of a small system gives all the replicates in one run.
"""

import dataclasses

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import spinleap as sl
from oracle import Dense, all_states, flip_chance, generator, surprise
from spinleap.core.randomness import Key
from spinleap.runs.coupling import COUPLINGS
from systems import RING

COPIES, SIZE, STEP = 5000, len(RING), 0.4
LIMIT = 4.8  # standard errors; all the comparisons here together pass it by chance 199 times in 200
METHODS = [sl.Exact(), sl.Euler(STEP), sl.Midpoint(STEP), sl.TauLeap(STEP), sl.IndependentSites()]
START, STATES = np.array([1, 0, 0, 1, 0], bool), all_states(SIZE)
SMALL, MANY = sl.Network(RING), sl.Network(sparse.kron(sparse.eye_array(COPIES), RING))
MODELS = {
    "sis": (sl.SIS(SMALL, infection=6, recovery=1, spark=0.05), {"infection": 2, "recovery": 2.5}),
    "ising-kac": (sl.IsingKac(SMALL, beta=4, field=0.1), {"field": -0.4}),
}
pytestmark = pytest.mark.filterwarnings("ignore:The midpoint step")


class Chain:
    """The joint law of the frozen state and the state, for a method with steps. Without steps the first is idle."""

    def __init__(self, model, method):
        self.model, self.method, self.time = model, method, 0.0
        self.joint = np.diag((STATES == START).all(axis=1) * 1.0)

    def advance(self, until):
        for end in [*(STEP * k for k in range(1, 9) if self.time < STEP * k < until), until]:
            self.joint = np.array([row @ self.moves(frozen, end - self.time) for frozen, row in enumerate(self.joint)])
            self.time = end
            if self.at_step:
                self.joint = np.diag(self.chances)

    @property
    def at_step(self):
        return abs(self.time / STEP - round(self.time / STEP)) < 1e-9

    def moves(self, frozen, time):
        if isinstance(self.method, sl.Exact):
            return expm(generator(self.model) * time)
        up, down = Dense(self.model).frozen_rates(STATES[frozen], self.method)
        if isinstance(self.method, sl.TauLeap):
            up, down = up * (1 - STATES[frozen]), down * STATES[frozen]
        flips = flip_chance(STATES, up, down, time)[:, None]
        return np.where(STATES[:, None] != STATES, flips, 1 - flips).prod(axis=2)

    def paint(self, site, on):
        self.joint = self.joint @ np.eye(2**SIZE)[np.arange(2**SIZE) & ~(1 << site) | on << site]
        if self.at_step:
            self.joint = np.diag(self.chances)

    @property
    def chances(self):
        return self.joint.sum(axis=0)


class Field:
    """Independent sites, each on with the chance that the mean field gives."""

    def __init__(self, model, method):
        self.model, self.time, self.field = model, 0.0, START * 1.0

    def advance(self, until):
        def drift(_, field):
            up, down = Dense(self.model).rates(field)
            return (1 - field) * up - field * down

        self.time, self.field = until, solve_ivp(drift, (self.time, until), self.field, rtol=1e-8).y[:, -1]

    def paint(self, site, on):
        self.field[site] = on

    @property
    def chances(self):
        return np.where(STATES, self.field, 1 - self.field).prod(axis=1)


def law(model, method):
    return (Field if isinstance(method, sl.IndependentSites) else Chain)(model, method)


@pytest.mark.parametrize("coupling", COUPLINGS)
@pytest.mark.parametrize("name", MODELS)
def test_painting_and_new_rates_keep_every_law(name, coupling):
    model, change = MODELS[name]
    race = sl.Race(dataclasses.replace(model, sites=MANY), METHODS, np.tile(START, COPIES), seed=1, coupling=coupling)
    laws, unchanged = ([law(model, method) for method in (sl.Exact(), *METHODS)] for _ in range(2))

    def surprises(laws):
        pairs = zip(race.processes, laws, strict=True)
        return [surprise(run.state.reshape(COPIES, SIZE), own.chances) for run, own in pairs]

    for time, site, on in (0.25, 2, True), (0.55, None, None), (0.7, 0, False), (0.8, 1, True), (1.3, 0, True):
        for each in race, *laws, *unchanged:
            each.advance(time)
        assert max(surprises(laws)) < LIMIT
        if time == 1.3:
            assert min(surprises(unchanged)) > LIMIT
        elif site is None:
            race.change_model(dataclasses.replace(race.model, **change))
            for own in laws:
                own.model = dataclasses.replace(model, **change)
        else:
            race.paint(np.arange(site, COPIES * SIZE, SIZE), on)
            for own in *laws, *unchanged:
                own.paint(site, on)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_method_alone_follows_its_own_law_and_no_other(method):
    model = MODELS["sis"][0]
    many = dataclasses.replace(model, sites=MANY)
    options = {"start": np.tile(START, COPIES), "until": 0.7, "every": 0.3}
    finals = np.reshape([sl.simulate(many, method, seed=seed, **options).final for seed in range(8)], (-1, SIZE))
    for other in METHODS:
        own = law(model, other)
        own.advance(0.7)
        assert (surprise(finals, own.chances) < LIMIT) == (other == method)


@pytest.mark.parametrize("coupling", [None, *COUPLINGS])
def test_tau_leaping_is_clamped_whenever_a_step_has_two_events_at_a_site(coupling):
    model, method = sl.SIS(MANY, infection=0, recovery=3, spark=3), sl.TauLeap(STEP)
    start = np.tile(START, COPIES)
    run = sl.Race(model, [method], start, 1, coupling).processes[1] if coupling else method.alone(model, start, Key(1))
    for time in np.linspace(0, 3 * STEP, 8):
        run.advance(time)
    mean, trials = 3 * STEP, 3 * COPIES * SIZE
    twice, surplus = 1 - np.exp(-mean) * (1 + mean), mean - 1 + np.exp(-mean)
    error = np.sqrt(trials * twice * (1 - twice))
    assert abs(run.clamped - trials * twice) < LIMIT * error < abs(run.clamped - trials * surplus)
