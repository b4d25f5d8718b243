"""Exact runs that draw neighbours: their laws, their hand-over to thinning, and the sources of their flips."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm

import spinleap as sl
from oracle import Dense, distribution, faster, surprise
from spinleap.loops.arrows.linear import Arrows
from spinleap.loops.arrows.offers import Offers
from spinleap.loops.arrows.process import system_of
from systems import PATCHES, RING, clustered, lopsided

LIMIT = 4.5
RNG = np.random.default_rng(1)
UNEVEN = np.array([0.2, 3, 1, 0, 6])
LINE = sl.Lattice(5), sl.Exponential(1)
SMALL = {
    "dense": (sl.SIS(*LINE, infection=12, recovery=1), Arrows),
    "uneven": (sl.SIS(*LINE, infection=UNEVEN, recovery=UNEVEN[::-1] / 2, spark=np.roll(UNEVEN, 1) / 9), Arrows),
    "voter on arcs": (sl.Voter(sl.Network(RING), noise=UNEVEN / 20), Arrows),
    "warm": (sl.IsingKac(*LINE, beta=1.1, field=-0.3), Offers),
    "warm and uneven": (sl.IsingKac(sl.Network(RING), beta=UNEVEN / 6 + 0.2, field=UNEVEN / 9 - 0.2), Offers),
    "warm, with a site removed": (sl.IsingKac(*LINE, beta=1).without_sites(UNEVEN == 0), Offers),
    "cold": (sl.IsingKac(sl.Network(RING), beta=4, field=0.1), Arrows),
    "rescue": (
        sl.Hanski(PATCHES, sl.Gaussian(1), colonisation=4, extinction=2, half_saturation=0.5, rescue=True),
        Arrows,
    ),
    "jumps": (sl.SpinSystem(sl.Network(RING), up=lambda v: 3 * (v > 0.3), down=lambda v: 2 * (v < 0.4) + v), Arrows),
}


@pytest.mark.parametrize("start", [[1, 0, 1, 0, 0], [1, 1, 1, 0, 1]], ids=["few on", "few off"])
@pytest.mark.parametrize("name", SMALL)
def test_each_loop_follows_the_master_equation(name, start):
    (model, loop), replicates = SMALL[name], 100_000
    assert isinstance(system_of(model), loop)
    runs = sl.ensemble(model, start=start, times=[0.3, 1.5], replicates=replicates, seed=3)

    def worst(model):
        states, gaps = np.arange(32)[:, None] >> np.arange(5) & 1, []
        for time, occupancy, density in zip(runs.times, runs.occupancy, runs.density.T, strict=True):
            law = distribution(model, sl.Exact(), start, time)
            expected = np.append(law @ states, np.bincount(states.sum(axis=1), law)).clip(0, 1)
            seen = np.append(occupancy, np.bincount(np.rint(5 * density).astype(int), minlength=6) / replicates)
            gaps.append(abs(seen - expected) / (np.sqrt(expected * (1 - expected) / replicates) + 0.5 / replicates))
        return np.max(gaps)

    assert worst(model) < LIMIT
    assert worst(faster(model, 1.25)) > LIMIT


def with_hubs(size):
    degrees = np.minimum(2 / RNG.random(size) ** (1 / 1.3), size // 4).astype(int)
    ends = RNG.permutation(np.repeat(np.arange(size), degrees))[: degrees.sum() // 2 * 2].reshape(2, -1)
    links = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends[:, :])), shape=(size, size))
    return sl.Network((links + links.T - 2 * sparse.diags_array(links.diagonal()) > 0) * 1.0)


HUBS, GRID = with_hubs(2000), sl.Lattice((40, 50))
LARGE = {
    "hubs": sl.SIS(HUBS, infection=0.3, recovery=1, normalise=False),
    "saturating on hubs": sl.Hanski(HUBS, colonisation=2, extinction=1.5, half_saturation=1.5, rescue=True),
    "uneven areas": sl.Hanski(
        clustered(2000, orders=3), sl.Exponential(1.5), colonisation=0.05, extinction=0.7,
        emigration_exponent=0.7, extinction_exponent=0.5, immigration_exponent=0.3,
    ),
    "dense": sl.SIS(GRID, sl.PowerLaw(1, 3), infection=9, recovery=1),
    "voter": sl.Voter(GRID, sl.Exponential(9), noise=0.05),
    "magnet": sl.IsingKac(GRID, sl.Gaussian(12), beta=1.3, field=0.1),
    "magnet on points": sl.IsingKac(clustered(2000), sl.Exponential(9), beta=0.7),
}  # fmt: skip


@pytest.mark.parametrize("name", LARGE)
def test_flips_come_at_their_rates_on_thousands_of_sites(name):
    """Each class of flips, less the integral of its rates along the path, is a martingale of known variance."""
    model, dense = LARGE[name], Dense(LARGE[name])
    assert system_of(model)
    start = lopsided(model)
    classes = np.argsort(np.argsort(dense.row_sums, kind="stable")) * 4 // model.sites.size
    counts, expected = np.zeros((2, 2, 4))
    for seed in range(25):
        run = sl.simulate(model, start=start, until=2, every=0.04, seed=seed, keep_states=True, keep_events=True)
        states = run.states.reshape(len(run.times), -1) * 1.0
        up, down = dense.rates(states)
        integrals = np.trapezoid([down * states, up * (1 - states)], run.times, axis=1)
        expected += [np.bincount(classes, integral) for integral in integrals]
        np.add.at(counts, (run.events["state"] * 1, classes[run.events["site"]]), 1)
    assert (abs(counts - expected) < LIMIT * np.sqrt(expected)).all()
    assert (abs(counts - 1.07 * expected) > LIMIT * np.sqrt(expected)).any()


@pytest.mark.parametrize("name", ["hubs", "uneven areas", "magnet"])
def test_arrows_agree_with_gillespie(name):
    model, start = LARGE[name], lopsided(LARGE[name])

    def changed(method, until, runs):
        finals = [sl.simulate(model, method, start=start, times=[until], seed=seed).final for seed in range(runs)]
        counts = np.array([[(final & ~start).sum(), (start & ~final).sum()] for final in finals])
        return counts.mean(axis=0), counts.var(axis=0, ddof=1) / runs

    def gap(first, second):
        return np.max(np.abs(first[0] - second[0]) / np.sqrt(first[1] + second[1]))

    plain = changed(sl.Gillespie(), 0.6, 40)
    assert gap(changed(sl.Exact(), 0.6, 200), plain) < LIMIT
    assert gap(changed(sl.Exact(), 0.8, 200), plain) > LIMIT


# A front on a line: nearly all arrows land behind it, and it moves as a Poisson process of rate 1.
FRONT = sl.SIS(sl.Lattice(1000), sl.TopHat(1), infection=2, recovery=0)
BEHIND = {"start": np.arange(1000) < 300, "until": 400, "every": 50}


def test_a_run_that_hands_over_to_thinning_keeps_its_law_and_its_path():
    race = sl.Race(FRONT, [sl.Exact()], BEHIND["start"], seed=4)
    race.advance(20)
    early = race.snapshot()
    race.advance(350)
    late = race.snapshot()
    assert [dict(moment.runs[0].values).get("handed_over") for moment in (early, late)] == [None, True]
    alone = sl.simulate(FRONT, **BEHIND, seed=4, keep_events=True)
    assert alone.events["site"].tolist() == list(range(300, alone.final.sum()))
    for moment in late, early:
        race.restore(moment)
        race.advance(400)
        np.testing.assert_array_equal(race.exact.state, alone.final)
        assert race.most_wrong == [0]

    runs = sl.ensemble(FRONT, **BEHIND, replicates=150, seed=1)
    np.testing.assert_array_equal(runs.density[7], runs.replay(7).density)
    moved = 1000 * runs.density[:, -1].mean() - 300
    assert abs(moved - 400) < LIMIT * np.sqrt(400 / 150) < abs(moved - 420)


def test_waiting_for_a_spark_takes_no_work():
    model = sl.SIS(sl.Lattice((32, 32)), sl.Gaussian(2), infection=0, recovery=1, spark=1e-9)
    events = sl.simulate(model, start=0, until=1e10, seed=1, keep_events=True).events
    assert abs(events["state"].sum() - 10_240) < LIMIT * np.sqrt(10_240)


@pytest.mark.parametrize("method", [sl.Exact(), sl.Gillespie()], ids=str)
@pytest.mark.parametrize(
    "model",
    [
        sl.SIS(
            sl.Lattice((5, 6), mask=np.arange(30).reshape(5, 6) % 7 > 0),
            sl.PowerLaw(1, 3),
            infection=2,
            recovery=1,
            spark=0.1,
        ),
        sl.SIS(sl.Lattice(12), sl.Exponential(30), infection=2, recovery=1, spark=0.02),  # few draws land on a site
        sl.Voter(sl.Network(RING), noise=0.2),
    ],
    ids=["masked", "wide", "voter"],
)
def test_a_source_is_drawn_by_its_pull(model, method):
    dense, sites = Dense(model), model.sites
    events = sl.simulate(model, method, start=0, until=40_000 / sites.size, seed=2, keep_events=True).events
    state, (seen, expected, evenly) = np.zeros(sites.size), np.zeros((3, sites.size + 1))
    for event in events:
        site, on = sites.site_numbers([event["site"]])[0], event["state"]
        if on or isinstance(model, sl.Voter):
            pulls = dense.weights[site] * (state == on) * getattr(model, "infection", 1)
            pulls = np.append(pulls, model.spark if isinstance(model, sl.SIS) else model.noise)
            source = sites.site_numbers([event["source"]])[0] if event["source"] >= 0 else -1
            assert pulls[source] > 0
            order = np.append(np.argsort(-pulls[:-1], kind="stable"), sites.size)
            seen += order == source % len(pulls)
            expected += pulls[order] / pulls.sum()
            evenly += (pulls[order] > 0) / (pulls > 0).sum()
        else:
            assert event["source"] == -1
        state[site] = on
    assert (abs(seen - expected) <= LIMIT * np.sqrt(expected) + 1).all()
    assert (abs(seen - evenly) > LIMIT * np.sqrt(evenly) + 1).any()


def test_only_arrows_have_sources():
    options = {"start": 0.3, "until": 1, "seed": 1, "keep_events": True}
    race = sl.compare(LARGE["dense"], [sl.Euler(0.1)], **options, changes=[sl.Change(0.05, on=range(1000))])
    events = race.exact.events
    assert ((events["source"] >= 0) == (events["state"] & (events["time"] != 0.05))).all()
    assert (race.runs[0].events["source"] == -1).all()
    assert (sl.simulate(LARGE["magnet"], **options).events["source"] == -1).all()
    time, site, state = events[0]
    assert events.tolist()[0] == (time, site, state)


def test_following_an_exact_path_gives_the_joint_law_of_shared_proposals():
    """Against the master equation of the pair: both flip at the lesser of their rates, and one at the rest."""
    model, method, start = (
        sl.SIS(sl.Lattice(3), sl.Exponential(1), infection=4, recovery=1, spark=0.1),
        sl.Euler(1),
        [1, 0, 0],
    )
    dense, pairs = Dense(model), np.arange(64)[:, None] >> np.arange(6) & 1
    frozen = dense.rates(np.array(start, float))

    def law(share):
        rates = np.zeros((64, 64))
        for pair, (exact, euler) in enumerate(pairs.reshape(64, 2, 3)):
            first, second = np.where(exact, *dense.rates(exact * 1.0)[::-1]), np.where(euler, *frozen[::-1])
            both = share * np.minimum(first, second) * (exact == euler)
            for flips, rate in (1, first - both), (8, second - both), (9, both):
                rates[pair, pair ^ flips << np.arange(3)] = rate
        return expm((rates - np.diag(rates.sum(axis=1))) * 0.7)[9]

    races = [sl.compare(model, [method], start=start, times=[0.7], seed=seed) for seed in range(2500)]
    finals = np.array([np.append(race.exact.final, race.runs[0].final) for race in races])
    assert surprise(finals, law(1)) < LIMIT < surprise(finals, law(0.7))
