"""Round-off must never flip a site whose rate is zero, however large the other rates are."""

import numpy as np
import pytest
from scipy import ndimage

import spinleap as sl

METHODS = [sl.Exact(), sl.Gillespie(), sl.Euler(0.3), sl.Euler(0.004), sl.Midpoint(0.3), sl.TauLeap(0.3)]
pytestmark = pytest.mark.filterwarnings("ignore:The midpoint step")


def all_ways(model, method, couplings=("basic", "clocks", "independent"), **options):
    yield sl.simulate(model, method, **options)
    for coupling in couplings:
        yield sl.compare(model, [method], coupling=coupling, **options).runs[0]


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("summation", ["fft", "separable"])
def test_extinct_population_stays_extinct(method, summation):
    model = sl.SIS(sl.Lattice((40, 40)), sl.Gaussian(3), infection=1, recovery=3, summation=summation)
    for run in all_ways(model, method, start=0.3, until=30, every=0.3, seed=1):
        assert 0 < run.absorbed_at < 30
        assert not run.density[run.times >= run.absorbed_at].any()
        assert run.density[run.times < run.absorbed_at - 1e-9].all()


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_dying_population_can_be_run_until_it_is_gone(method):
    model = sl.SIS(sl.Lattice(300), sl.Gaussian(3), infection=0.2, recovery=1)
    for run in all_ways(model, method, start=0.5, until=1e18, seed=1):
        assert 1 < run.absorbed_at < 50


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("start", [0, 1])
def test_consensus_stays(method, start):
    model = sl.Voter(sl.Lattice((30, 50)), sl.Exponential(3))
    for run in all_ways(model, method, start=start, until=1e9, seed=1):
        assert run.absorbed_at == 0
        assert (run.density == start).all()


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_noise_leaves_nothing_absorbed(method):
    model = sl.SIS(sl.Lattice(500), sl.Gaussian(3), infection=1, recovery=1, spark=0.1)
    for run in all_ways(model, method, start=0, until=2, seed=1):
        assert run.absorbed_at is None
        assert run.density[-1] > 0


@pytest.mark.parametrize(("method", "hops"), [(sl.Euler(1), 1), (sl.Midpoint(1), 2)], ids=str)
@pytest.mark.parametrize("infection", [1e3, 1e9, 1e20])
def test_a_step_reaches_no_further_than_the_kernel(method, hops, infection):
    model = sl.SIS(sl.Lattice((120, 120)), sl.TopHat(6), infection=infection, recovery=1, summation="fft")
    start = np.zeros((120, 120), bool)
    start[:20, :20] = True
    beyond = ndimage.distance_transform_edt(~start) > 6 * hops
    runs = [sl.simulate(model, method, start=start, until=1, every=0.25, seed=1, keep_states=True)]
    if infection < 1e4:
        runs += sl.compare(model, [method], start=start, until=1, every=0.25, seed=1, keep_states=True).runs
    for run in runs:
        assert run.final.sum() > start.sum()
        assert not run.states[:, beyond].any()


@pytest.mark.parametrize("method", [sl.Euler(1), sl.Midpoint(1)], ids=str)
def test_the_inside_of_a_block_of_voters_never_turns(method):
    model = sl.Voter(sl.Lattice((150, 150)), sl.TopHat(9), normalise=False, summation="fft")
    start = np.indices((150, 150))[0] < 75
    up, down = model.rates(start)
    assert not up[85:].any()
    assert not down[:65].any()
    # The clocks visit every site at every flip, so they get a shorter run.
    runs = [sl.compare(model, [method], start=start, until=0.02, every=1, seed=2, coupling="clocks").runs[0]]
    for run in *runs, *all_ways(model, method, ("basic", "independent"), start=start, until=1, every=1, seed=2):
        assert run.final[:56].all()
        assert not run.final[94:].any()


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_an_island_out_of_reach_is_never_colonised(method):
    xy = np.random.default_rng(0).random((600, 2))
    xy[300:] += 10
    model = sl.Hanski(sl.Points(xy), sl.TopHat(2), colonisation=0.5, extinction=1)
    for run in all_ways(model, method, start=np.arange(600) < 5, until=1.2, seed=1, keep_states=True):
        assert run.final[:300].sum() > 200
        assert not run.states[:, 300:].any()
