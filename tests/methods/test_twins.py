"""The fast loops against the methods' own NumPy, on the same random numbers: every flip must agree."""

import itertools

import numba
import numpy as np
import pytest
from scipy import stats

import spinleap as sl
from oracle import Dense
from spinleap.core.randomness import Key, bits, uniform
from spinleap.loops.process import name_of
from spinleap.loops.side_by_side.fresh import Fresh, Slab, draw_slab
from spinleap.loops.table import begin
from spinleap.loops.thinning.process import Thinned
from spinleap.loops.thinning.proposals import Proposals, draw
from spinleap.loops.two_state import site_number
from spinleap.runs.coupling import COUPLINGS
from spinleap.summation.increments import Increments
from systems import LARGE, lopsided

KEY, UNTIL = Key(2024), 1.5
pytestmark = pytest.mark.filterwarnings("ignore:The midpoint step")


@numba.njit
def _draw_slab(proposals, ceilings):
    proposals.cursor.slab += 1
    count = 0
    for cell, ceiling in enumerate(ceilings):
        count = draw(proposals, cell, ceiling, -1.0, count)
    for proposal in proposals.late[:count]:
        proposal.site = proposals.tiling.members[proposal.site]
    return count


@numba.njit
def _leap_numbers(key, step, size):
    return np.array([site_number(bits(key, step), site) for site in range(size)])


@numba.njit
def _step_numbers(key, step, size):
    return np.array([uniform(bits(key, step), site) for site in range(size)])


@numba.njit
def _event_numbers(key, event):
    return uniform(key, 2 * event), uniform(key, 2 * event + 1)


def every_proposal(model):
    proposals, slabs = Proposals.of(model, KEY), []
    while len(slabs) * proposals.duration < UNTIL:
        slabs.append(proposals.late[: _draw_slab(proposals, model.limits.greatest_rate.ravel())].copy())
    found = np.concatenate(slabs)
    found = found[found["time"] <= UNTIL]
    return [(time, site, cell % 2, mark) for time, mark, site, cell in found[np.argsort(found["time"])].tolist()]


@pytest.fixture(scope="module", params=LARGE)
def dense(request):
    return Dense(LARGE[request.param])


def thinned_twin(dense, method, start):
    state, proposals = start.astype(float), every_proposal(dense.model)
    if isinstance(method, sl.Exact):
        flips = method.flips(lambda x, i: dense.rates_at(dense.weights[i] @ x, i)[int(x[i])], state, proposals)
        return list(flips)
    flips = []
    for _, in_step in itertools.groupby(proposals, lambda proposal: proposal[0] // method.step):
        frozen = method.frozen_rates(dense.rates, state)
        flips += sl.Exact().flips(lambda x, i, frozen=frozen: frozen[int(x[i])][i], state, in_step)
    return flips


def flips_of(model, method, start):
    process = Thinned(model, start.copy(), KEY, getattr(method, "step", 0.0))
    process.keep_flips()
    process.advance(UNTIL)
    return process.take_flips().tolist()


@pytest.mark.parametrize("method", [sl.Exact(), sl.Euler(0.02), sl.Euler(0.4)], ids=str)
def test_thinning_makes_the_flips_of_its_twin(dense, method):
    model = dense.model
    start = lopsided(model).ravel()
    flips = flips_of(model, method, start)
    assert len(flips) > 50
    assert flips == thinned_twin(dense, method, start)


@numba.njit
def _draw_fresh(fresh, key, number, slab):
    return draw_slab(fresh, bits(key, -4), number, slab)


def fresh_proposals(fresh, key, slabs):
    """Their times, sites, transitions and marks, with none sifted out."""
    slab, found = Slab.empty(), []
    for number in range(slabs):
        count = _draw_fresh(fresh, key, number, slab)
        times = number * fresh.duration - np.log(slab.products[:count]) * fresh.duration / 256
        found.append([times, *(column[:count].copy() for column in (slab.sites, slab.transitions, slab.marks))])
    return list(map(np.concatenate, zip(*found, strict=True)))


@numba.njit
def _shares(key, count):
    return np.array([uniform(bits(key, -3), flip) for flip in range(count)])


def proposals_given_the_path(dense, start, flips, key):
    """The exact run's flips, with marks below their rates, and the fresh proposals that it would refuse."""
    fresh = Fresh.of(dense.model, 1.0)
    columns = fresh_proposals(fresh, key, int(UNTIL / fresh.duration) + 1)
    events = [(*proposal, False) for proposal in zip(*(column.tolist() for column in columns), strict=True)]
    events += [(*flip, share, True) for flip, share in zip(flips, _shares(key, len(flips)), strict=True)]
    state = start.astype(float)
    for time, site, new, mark, is_flip in sorted(event for event in events if event[0] <= UNTIL):
        rate = dense.rates_at(dense.weights[site] @ state, site)[1 - new] if state[site] != new else 0
        if is_flip:
            state[site] = new
        if is_flip or mark >= rate:
            yield time, site, new, mark * rate if is_flip else mark


def test_runs_side_by_side_make_the_flips_of_their_twins(dense):
    model, start = dense.model, lopsided(dense.model).ravel()
    methods = [sl.Euler(0.4), sl.Euler(0.04 / model.pace), sl.Midpoint(0.3), sl.TauLeap(0.5)]
    race, logs = sl.Race(model, methods, start, seed=5), [[] for _ in range(5)]
    race.advance(UNTIL, listeners=[lambda flips, log=log: log.extend(flips.tolist()) for log in logs])
    proposals = list(proposals_given_the_path(dense, start, logs[0], COUPLINGS["basic"].key(5, 0, 0.0)))
    unheard = sl.Race(model, methods[:3:2], start, seed=5)  # with no flips to log, most are made for all runs at once
    unheard.advance(UNTIL)
    assert [run.state.tobytes() for run in unheard.processes[1:]] == [
        run.state.tobytes() for run in race.processes[1::2]
    ]
    assert unheard.most_wrong == race.most_wrong[::2]
    for method, flips, wrong, most in zip(methods, logs[1:], race.wrong, race.most_wrong, strict=True):
        state, twin = start.astype(float), []
        for _, in_step in itertools.groupby(proposals, lambda proposal: proposal[0] // method.step):  # noqa: B023
            frozen = method.frozen_rates(dense.rates, state)
            twin += sl.Exact().flips(lambda x, i, frozen=frozen: frozen[int(x[i])][i], state, in_step)
        assert len(flips) > 50
        assert [flip[1:] for flip in flips] == [flip[1:] for flip in twin]
        np.testing.assert_allclose([flip[0] for flip in flips], [flip[0] for flip in twin], rtol=1e-12)
        differs, counts = set(), [0]
        for _, site, _ in sorted(set(flips) ^ set(logs[0])):
            differs ^= {site}
            counts.append(len(differs))
        assert (wrong, most) == (counts[-1], max(counts))


@pytest.mark.parametrize("name", ["separable", "patches"])
def test_fresh_proposals_are_a_poisson_process_of_unit_rate(name):
    model, fresh = LARGE[name], Fresh.of(LARGE[name], 1.0)
    times, sites, transitions, marks = fresh_proposals(fresh, KEY, 2000)
    assert stats.kstest(np.diff(times) * 256 / fresh.duration, "expon").pvalue > 1e-4
    needed = model.limits.greatest_rate[model.weights.tile_of]
    shares = marks / needed[sites, transitions]
    assert stats.kstest(shares[shares < 1], "uniform").pvalue > 1e-4
    classes = np.argsort(np.argsort(needed, axis=None)) * 50 // needed.size
    seen = np.bincount(classes[(2 * sites + transitions)[shares < 1]], minlength=50)
    expected = np.bincount(classes, needed.ravel()) * 2000 * fresh.duration
    assert (abs(seen - expected) < 4.5 * np.sqrt(expected)).all()
    assert (abs(seen - 1.05 * expected) > 4.5 * np.sqrt(expected)).any()


@pytest.mark.parametrize("periodic", [False, True])
def test_grids_make_the_same_flips_as_lists_on_huge_tiles(periodic, monkeypatch):
    def flips():
        model = sl.IsingKac(sl.Lattice((400, 300), periodic), sl.Gaussian(28 if periodic else 90), beta=2)
        return flips_of(model, sl.Exact(), lopsided(model).ravel()), model.weights.increments.grids.size > 0

    by_grids, has_grids = flips()
    monkeypatch.setattr("spinleap.summation.lattice.LatticeWeights.increments", Increments())
    assert has_grids
    assert flips() == (by_grids, False)


@pytest.mark.parametrize("method", [sl.Euler(0.25), sl.Midpoint(0.25), sl.Midpoint(0.02)], ids=str)
def test_leaps_make_the_flips_of_their_twin(dense, method):
    model, state = dense.model, lopsided(dense.model).ravel()
    process = begin(method, "alone", model, state, KEY)
    for step in range(6):
        state = method.take_step(dense.rates, state * 1.0, _leap_numbers(KEY, step, len(state)))
        process.advance((step + 1) * method.step)
        np.testing.assert_array_equal(process.state, state)


@pytest.mark.parametrize("step", [0.02, 0.3])
@pytest.mark.parametrize(("shape", "scale"), [((61, 53), 4), ((9, 50), 1), ((31, 30, 33), 2.6)])
@pytest.mark.parametrize("share", [1, 0.7])
def test_leaps_do_not_depend_on_how_threads_share_them(shape, scale, share, step, monkeypatch):
    lattice = sl.Lattice(shape, mask=np.random.default_rng(0).random(shape) < share)
    model = sl.IsingKac(lattice, sl.Gaussian(scale), beta=2, summation="separable")

    def path(pieces):
        monkeypatch.setattr("spinleap.core.threads.pieces", lambda cost: pieces)
        return sl.simulate(model, sl.Midpoint(step), start=0.4, until=5.5 * step, every=3 * step, seed=1).final

    np.testing.assert_array_equal(path(1), path(7))


def test_the_numbers_of_a_step_are_uniform_and_independent():
    numbers = np.array([_leap_numbers(KEY, step, 4000) for step in range(50)])
    rest = numbers * 256 % 1
    for first, second in (numbers[1:], numbers[:-1]), (numbers[:, 1:], numbers[:, :-1]), (numbers, rest):
        assert stats.chisquare(np.histogram2d(first.ravel(), second.ravel(), 32, [[0, 1]] * 2)[0].ravel()).pvalue > 1e-4


def test_tau_leaps_make_the_flips_of_their_twin():
    model, method = LARGE["separable"], sl.TauLeap(0.25)
    dense, state = Dense(model), lopsided(model).ravel()
    process = begin(method, "alone", model, state, KEY)
    for step in range(4):
        uniforms = _step_numbers(KEY, name_of(step * method.step), len(state))
        state = method.take_step(dense.rates, state * 1.0, uniforms)
        process.advance((step + 1) * method.step)
        np.testing.assert_array_equal(process.state, state)


def test_gillespie_makes_the_flips_of_its_twin():
    model, state = LARGE["separable"], lopsided(LARGE["separable"]).ravel() * 1.0
    process, now, dense = begin(sl.Gillespie(), "alone", model, state == 1, KEY), 0, Dense(model)
    process.keep_flips()
    process.advance(0.02)
    flips = process.take_flips()
    assert len(flips) > 10
    for number, (time, site, _) in enumerate(flips.tolist()):
        wait, chosen = sl.Gillespie().next_flip(dense.rates, state, _event_numbers(KEY, number))
        now, state[chosen] = now + wait, 1 - state[chosen]
        assert (time, site) == (pytest.approx(now), chosen)


class Noisy:
    """A fast sum that is as wrong as it says it may be."""

    def __init__(self, honest, error):
        self.honest, self.error, self.cost, self.rng = honest, error, honest.cost, np.random.default_rng(0)

    def estimate(self, source, out):
        error = self.honest.estimate(source, out)
        out += self.rng.choice([-self.error, self.error], len(out)) * 0.99
        return error + self.error


@pytest.mark.parametrize("method", [sl.Exact(), sl.Euler(0.02), sl.Euler(0.3), sl.Midpoint(0.3)], ids=str)
@pytest.mark.parametrize("name", ["separable", "narrow", "top-hat", "contact", "patches"])
def test_no_path_depends_on_the_error_of_a_sum(name, method, monkeypatch):
    model = LARGE[name]

    def paths():
        options = {"start": lopsided(model), "until": 1, "every": 0.2, "seed": 3, "keep_states": True}
        return sl.simulate(model, method, **options).states, sl.compare(model, [method], **options).runs[0].states

    clean = paths()
    monkeypatch.setattr(type(model), "fast_sum", Noisy(model.fast_sum, 0.05 * model.weights.largest_row_sum))
    np.testing.assert_array_equal(paths(), clean)


def test_a_path_does_not_depend_on_the_runs_beside_it():
    model, methods = LARGE["separable"], [sl.Euler(0.6), sl.Midpoint(0.5)]
    others = [sl.Euler(0.005), sl.TauLeap(0.3), sl.IndependentSites(), sl.Exact()]
    races = [sl.Race(model, own, lopsided(model), seed=1) for own in (methods, methods + others)]
    for race in races:
        race.advance(1.1)
        race.paint(range(900, 1300), True)
        race.advance(2.4)
    for few, many in zip(races[0].processes, races[1].processes, strict=False):
        np.testing.assert_array_equal(few.state, many.state)
    assert races[0].most_wrong == races[1].most_wrong[:2]
    assert races[1].most_wrong[-1] == 0
