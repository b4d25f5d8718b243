"""Every method under every coupling, painted on and given new rates inside a step, against the master equation.

A network of many separate copies of a small system gives all the replicates in one run.
"""

import dataclasses

import numpy as np
import pytest

import spinleap as sl
from intervention import COPIES, LIMIT, MANY, METHODS, SIZE, SMALL, START, STEP, law
from oracle import surprise
from spinleap.core.randomness import Key
from spinleap.loops.table import begin
from spinleap.runs.coupling import COUPLINGS

MODELS = {
    "sis": (sl.SIS(SMALL, infection=6, recovery=1, spark=0.05), {"infection": 2, "recovery": 2.5}),
    "ising-kac": (sl.IsingKac(SMALL, beta=4, field=0.1), {"field": -0.4}),
}
pytestmark = pytest.mark.filterwarnings("ignore:The midpoint step")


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
    runs = sl.Race(model, [method], start, 1, coupling) if coupling else begin(method, "alone", model, start, Key(1))
    for time in np.linspace(0, 3 * STEP, 8):
        runs.advance(time)
    run = runs.processes[1] if coupling else runs
    mean, trials = 3 * STEP, 3 * COPIES * SIZE
    twice, surplus = 1 - np.exp(-mean) * (1 + mean), mean - 1 + np.exp(-mean)
    error = np.sqrt(trials * twice * (1 - twice))
    assert abs(run.clamped - trials * twice) < LIMIT * error < abs(run.clamped - trials * surplus)
