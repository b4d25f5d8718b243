"""The clocks coupling, against a twin that follows the paper's equations, and against its Figure 2."""

import numba
import numpy as np
import pytest

import spinleap as sl
from oracle import Dense
from spinleap.core.randomness import Key, bits, exponential
from spinleap.loops.clocks.clocks import Clocks
from spinleap.loops.table import begin
from systems import LARGE, lopsided

KEY, UNTIL = Key(2024), 0.7
pytestmark = pytest.mark.filterwarnings("ignore:The midpoint step")


@numba.njit
def _gap(key, site, direction, number):
    return exponential(bits(key, 2 * site + direction), number)


def twin(model, method, start):
    """η = η(0) + N⁺(∫(1 − η)q⁺) − N⁻(∫ηq⁻), one ring at a time."""
    dense, state, clocks = Dense(model), start.astype(float), Clocks.of(len(start), KEY)
    step, time, ends, flips = getattr(method, "step", np.inf), 0.0, 0.0, []
    potential = dense.weights @ state
    while True:
        if time == ends:
            ends, frozen, rates = ends + step, state.copy(), dense.frozen_rates(state, method)
        up, down = dense.rates_at(np.maximum(potential, 0)) if isinstance(method, sl.Exact) else rates
        running = frozen if isinstance(method, sl.TauLeap) else state
        paces = np.array([running * down, (1 - running) * up])
        waits = clocks.left / (paces + 1e-200)
        direction, site = np.unravel_index(waits.argmin(), waits.shape)
        then = min(time + waits[direction, site], ends)
        if then > UNTIL:
            return flips
        clocks.left[:] -= paces * (then - time)
        if (time := then) < ends:
            clocks.rung[direction, site] += 1
            clocks.left[direction, site] = _gap(KEY, site, direction, clocks.rung[direction, site])
            if state[site] != direction:
                potential += (direction - state[site]) * dense.weights[:, site]
                state[site] = direction
                flips.append((time, site, direction))


@pytest.mark.parametrize(
    ("name", "method"),
    [
        *((name, sl.Exact()) for name in ("separable", "top-hat", "contact", "tree", "patches", "network")),
        *(("separable", method) for method in (sl.Euler(0.25), sl.Midpoint(0.25), sl.TauLeap(0.25))),
    ],
    ids=str,
)
def test_a_run_on_the_clocks_makes_the_flips_of_its_twin(name, method, monkeypatch):
    monkeypatch.setattr("spinleap.loops.clocks.exact._RESUM_EVERY", 100)
    model = LARGE[name]
    start = lopsided(model).ravel()
    process = begin(method, "clocks", model, start, KEY)
    process.keep_flips()
    process.advance(UNTIL)
    flips = process.take_flips().tolist()
    assert len(flips) > 50
    np.testing.assert_allclose(flips, twin(model, method, start), atol=1e-7, rtol=0)


def test_figure_2_tells_its_story_under_the_clocks_and_not_under_the_basic_coupling():
    size = 10_000
    model = sl.SIS(
        sl.Lattice(size), sl.Gaussian(size / 800**0.5), infection=40 / (size * np.pi**0.5), recovery=1, normalise=False
    )
    methods = [sl.Euler(0.01), sl.Midpoint(0.01), sl.Midpoint(0.1), sl.Euler(0.1)]
    # The mean and standard deviation of the largest error, from a separate implementation.
    known = {
        "clocks": ([0.0133, 0.0021, 0.0123, 0.102], [0.0006, 0.0004, 0.0027, 0.004]),
        "basic": ([0.0029, 0.0024, 0.0059, 0.0178], [0.0006, 0.0006, 0.0009, 0.0024]),
    }
    for coupling in known:
        worst = sl.compare(model, methods, start=0.1, until=5, every=5, seed=1, coupling=coupling).max_error[:, -1]
        for other, (mean, spread) in known.items():
            assert (np.abs((worst - mean) / spread).max() < 4) == (other == coupling)


def test_runs_that_part_only_by_round_off_have_no_error():
    decay = sl.SIS(sl.Lattice(500), sl.Gaussian(2), infection=0, recovery=1.3)
    methods = [sl.Euler(0.2), sl.Midpoint(0.2), sl.TauLeap(0.2), sl.IndependentSites()]
    race = sl.compare(decay, methods, start=1, until=2, seed=1, coupling="clocks")
    assert race.exact.density[-1] < 0.2
    assert not np.any(race.max_error)


def test_the_clocks_refuse_a_hopeless_size_before_any_work():
    model = sl.SIS(sl.Lattice((2048, 2048)), sl.Gaussian(8), infection=2, recovery=1)
    with pytest.raises(ValueError, match=r'131,072 sites.*4,194,304.*"basic"'):
        sl.compare(model, [sl.Euler(0.1)], start=0.1, until=5, coupling="clocks")
    assert "weights" not in vars(model)
