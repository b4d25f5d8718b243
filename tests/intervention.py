"""The laws of a small network that is painted on and given new rates. Many copies of it give many replicates."""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import spinleap as sl
from oracle import Dense, all_states, flip_chance, generator
from systems import RING

COPIES, SIZE, STEP = 5000, len(RING), 0.4
LIMIT = 4.8  # standard errors; all the comparisons here together pass it by chance 199 times in 200
METHODS = [sl.Exact(), sl.Euler(STEP), sl.Midpoint(STEP), sl.TauLeap(STEP), sl.IndependentSites()]
START, STATES = np.array([1, 0, 0, 1, 0], bool), all_states(SIZE)
SMALL, MANY = sl.Network(RING), sl.Network(sparse.kron(sparse.eye_array(COPIES), RING))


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
