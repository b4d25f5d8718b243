"""Every model under every method, alone and coupled, against the master equation."""

import numpy as np
import pytest

import spinleap as sl
from oracle import distribution, faster, surprise
from spinleap.models import MODELS
from systems import SMALL

REPLICATES = 2000
LIMIT = 4.8  # standard errors; all the comparisons here together pass it by chance 199 times in 200
UNTIL, INSIDE = 0.8, 0.6


def check(name, method, states):
    model, start = SMALL[name]
    samples = np.reshape(states, (REPLICATES, 3, -1))
    for index, time in (1, INSIDE), (2, UNTIL):
        assert surprise(samples[:, index], distribution(model, method, start, time)) < LIMIT
    assert surprise(samples[:, 2], distribution(faster(model, 2), method, start, UNTIL)) > LIMIT


def test_every_model_is_tested():
    assert {type(model) for model, _ in SMALL.values()} >= set(MODELS)


@pytest.mark.filterwarnings("ignore:The midpoint step")
@pytest.mark.parametrize("method", [sl.Exact(), sl.Gillespie(), sl.Euler(0.4), sl.Midpoint(0.4)], ids=str)
@pytest.mark.parametrize("name", SMALL)
def test_a_run_alone_follows_its_law(name, method):
    model, start = SMALL[name]
    options = {"start": start, "until": UNTIL, "every": INSIDE, "keep_states": True}
    check(name, method, [sl.simulate(model, method, seed=seed, **options).states for seed in range(REPLICATES)])


@pytest.mark.filterwarnings("ignore:The midpoint step")
@pytest.mark.parametrize(("name", "coupling"), [*((name, "basic") for name in SMALL), ("sis", "independent")])
def test_coupled_runs_each_follow_their_law(name, coupling):
    model, start = SMALL[name]
    methods = [sl.Euler(0.4), sl.Midpoint(0.4), sl.Gillespie()]
    options = {"start": start, "until": UNTIL, "every": INSIDE, "keep_states": True, "coupling": coupling}
    races = [sl.compare(model, methods, seed=REPLICATES + seed, **options) for seed in range(REPLICATES)]
    check(name, sl.Exact(), [race.exact.states for race in races])
    for index, method in enumerate(methods):
        check(name, method, [race.runs[index].states for race in races])


def test_a_step_far_longer_than_the_run_still_moves():
    model = sl.SIS(sl.Lattice(40_000), sl.TopHat(1), infection=0, recovery=1)
    run = sl.simulate(model, sl.Euler(1e10), start=1, until=1, every=1, seed=1)
    assert abs(run.density[-1] - np.exp(-1)) < 4 * 0.5 / np.sqrt(40_000)


def test_the_methods_can_be_told_apart():
    model, start = SMALL["contact"]
    methods = [sl.Exact(), sl.Euler(0.4), sl.Midpoint(0.4)]
    for method in methods:
        runs = [sl.simulate(model, method, start=start, until=UNTIL, every=1, seed=seed) for seed in range(4000)]
        finals = np.array([run.final for run in runs])
        for other in methods:
            assert (surprise(finals, distribution(model, other, start, UNTIL)) < LIMIT) == (other == method)


@pytest.mark.parametrize(("up", "down"), [(0.7, 1.9), (30, 50), (3e6, 1e6)])
def test_looks_inside_one_step_follow_the_two_state_chain(up, down):
    model = sl.SIS(sl.Lattice(40_000), sl.TopHat(1), infection=0, recovery=down, spark=up)
    run = sl.simulate(model, sl.Euler(1), start=0.5, until=1, every=0.02, seed=1, keep_states=True)

    def worst(speed):
        gaps = []
        for first, second in (0, 1), (0, 20), (10, 11), (15, 35), (49, 50), (0, 50):
            redrawn = -np.expm1(-speed * (up + down) * (run.times[second] - run.times[first]))
            for state, leaving in (False, up), (True, down):
                flips = run.states[second][run.states[first] == state] != state
                chance = leaving / (up + down) * redrawn
                gaps.append(abs(flips.mean() - chance) / np.sqrt(chance * (1 - chance) / len(flips)))
        return max(gaps)

    assert worst(1) < 4
    assert worst(1.2 if up < 100 else 1e-5) > 4
