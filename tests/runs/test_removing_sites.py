"""Sites that are removed and restored during a run."""

import dataclasses

import numpy as np
import pytest

import spinleap as sl
from intervention import COPIES, LIMIT, MANY, METHODS, SIZE, SMALL, START, law
from oracle import surprise

pytestmark = pytest.mark.filterwarnings("ignore:The midpoint step")
MODEL = sl.SIS(SMALL, infection=6, recovery=1, spark=0.3)
TIMES, SITE = [0.7, 1.5], 3


def expected(method, removes=True):
    own = law(MODEL, method)
    own.advance(0.3)
    own.paint(SITE, False)
    own.model = MODEL.without_sites((np.arange(SIZE) == SITE) & removes)
    own.advance(TIMES[0])
    yield own.chances
    own.advance(1)
    own.model = MODEL
    own.advance(TIMES[1])
    yield own.chances


def changes(copies):
    sites = np.arange(SITE, copies * SIZE, SIZE)
    return [sl.Change(0.3, remove=sites), sl.Change(0.5, on=sites), sl.Change(1, restore=sites)]


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_removed_site_is_off_until_it_is_restored(method):
    options = {"start": np.tile(START, COPIES), "times": TIMES, "changes": changes(COPIES), "keep_states": True}
    model = dataclasses.replace(MODEL, sites=MANY)
    for run in sl.simulate(model, method, seed=1, **options), sl.compare(model, [method], seed=2, **options).runs[0]:
        samples = run.states.reshape(len(TIMES), COPIES, SIZE)
        assert not samples[0, :, SITE].any()
        assert max(map(surprise, samples, expected(method))) < LIMIT
        assert max(map(surprise, samples, expected(method, removes=False))) > LIMIT


def test_the_mean_field_and_an_ensemble_heed_a_removal():
    options = {"start": START, "times": TIMES, "changes": changes(1)}
    for occupancy in (
        sl.ensemble(MODEL, replicates=200, seed=1, **options).occupancy,
        sl.mean_field(MODEL, **options).states,
    ):
        assert (occupancy > 0).tolist() == [[True, True, True, False, True], [True] * SIZE]


def test_a_large_firebreak_is_stored_compactly_and_whole(tmp_path):
    rows, columns = np.indices((200, 200))
    sites = sl.Lattice((200, 200), mask=np.hypot(rows - 100, columns - 100) < 95)
    model = sl.SIS(sites, sl.Gaussian(2), infection=2 + (rows > 50) / 3, recovery=1)
    firebreak = sl.Change(0.5, remove=sites.mask & (abs(columns - 120) < 10))
    run = sl.simulate(model, start=0.2, until=1, every=0.5, changes=[firebreak], seed=1)
    text = run.scenario.to_toml()
    assert len(text) < 10_000
    run.save(tmp_path / "run.nc")
    (tmp_path / "run.toml").write_text(text)
    for again in sl.load(tmp_path / "run.nc").replay(), sl.read_scenario(tmp_path / "run.toml").run():
        assert (again.model, again.changes) == (model, (firebreak,))
        np.testing.assert_array_equal(again.final, run.final)
    (tmp_path / "run.toml").write_text(text.replace('packed = "e', 'packed = "f', 1))
    with pytest.raises(ValueError, match=r"packed values of \w+ are damaged"):
        sl.read_scenario(tmp_path / "run.toml")
