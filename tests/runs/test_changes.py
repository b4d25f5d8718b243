"""Changes during a run, and record times of the user's own."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import spinleap as sl
from intervention import COPIES, LIMIT, MANY, METHODS, SIZE, SMALL, START, law
from oracle import surprise
from systems import LARGE

pytestmark = pytest.mark.filterwarnings("ignore:The midpoint step", "ignore:Time .* falls inside a step")
MODEL = sl.SIS(SMALL, infection=6, recovery=1, spark=0.05)
SCRIPT = [(0.25, {"on": [2]}), (0.55, {"infection": 2, "recovery": 2.5}), (0.7, {"off": [0]}), (0.8, {"on": [1]})]
TIMES = [0.25, 0.6, 0.8, 1.3]
NAMED = sl.SIS(sl.Points([0, 1, 2], labels=["Heath", "Bog", "Dune"]), sl.Gaussian(1), infection=0, recovery=0)


def scripted(copies):
    def tiled(value):
        return np.arange(value[0], copies * SIZE, SIZE) if isinstance(value, list) else value

    return [sl.Change(at, **{name: tiled(value) for name, value in what.items()}) for at, what in SCRIPT]


def expected(method, with_new_rates=True):
    """The chance of each state at each of the times."""
    own, script = law(MODEL, sl.Exact() if method == sl.Gillespie() else method), list(SCRIPT)
    for time in TIMES:
        while script and script[0][0] <= time:
            at, what = script.pop(0)
            own.advance(at)
            if "infection" not in what:
                own.paint(*what.get("on", what.get("off")), "on" in what)
            elif with_new_rates:
                own.model = dataclasses.replace(MODEL, **what)
        if own.time < time:
            own.advance(time)
        yield own.chances


def check(method, states):
    samples = np.reshape(states, (len(TIMES), -1, SIZE))
    assert max(map(surprise, samples, expected(method))) < LIMIT
    assert surprise(samples[-1], list(expected(method, with_new_rates=False))[-1]) > LIMIT


@pytest.mark.parametrize("method", [*METHODS, sl.Gillespie()], ids=str)
def test_a_run_with_changes_follows_the_master_equation(method):
    copies = 600 if method == sl.Gillespie() else COPIES
    sites = sl.Network(sparse.kron(sparse.eye_array(copies), SMALL.weights))
    model, start = dataclasses.replace(MODEL, sites=sites), np.tile(START, copies)
    runs = [
        sl.simulate(model, method, start=start, times=TIMES, changes=scripted(copies), seed=seed, keep_states=True)
        for seed in range(3)
    ]
    check(method, np.concatenate([run.states for run in runs], axis=1))


def test_compared_runs_with_changes_follow_the_master_equation():
    options = {"start": np.tile(START, COPIES), "times": TIMES, "changes": scripted(COPIES), "keep_states": True}
    model = dataclasses.replace(MODEL, sites=MANY)
    race = sl.compare(model, METHODS[1:], seed=5, **options)
    for run in race.exact, *race.runs:
        check(run.method, run.states)
    np.testing.assert_array_equal(race.exact.states, sl.simulate(model, seed=5, **options).states)


@pytest.mark.parametrize(("method", "replicates"), [(sl.Exact(), 20_000), (sl.Euler(0.4), 500)], ids=str)
def test_an_ensemble_with_changes_follows_the_master_equation(method, replicates):
    runs = sl.ensemble(MODEL, method, start=START, times=TIMES, changes=scripted(1), replicates=replicates, seed=1)

    def gap(chances):
        means = np.array(list(chances)) @ (np.arange(2**SIZE)[:, None] >> np.arange(SIZE) & 1)
        error = np.sqrt((means * (1 - means)).clip(0) / replicates) + 0.5 / replicates
        return (abs(runs.occupancy - means) / error).max()

    assert gap(expected(method)) < LIMIT < gap(expected(method, with_new_rates=False))


@pytest.mark.parametrize("kind", ["linear", "saturating"])
@pytest.mark.parametrize("method", [sl.Exact(), sl.Midpoint(0.3)], ids=str)
def test_each_replicate_with_changes_is_the_run_that_simulate_gives(method, kind):
    patches = sl.Points(np.random.default_rng(0).random((30, 2)) * 5)
    half = 0.5 if kind == "saturating" else None
    model = sl.Hanski(patches, sl.Exponential(1), colonisation=0.3, extinction=1.5, half_saturation=half)
    changes = [
        sl.Change(0, on=[3]),
        sl.Change(0.7, every=1.4, extinction=3),
        sl.Change(1.4, every=1.4, extinction=1, scale=2),
        sl.Change(2.1, off=range(20), on=[25]),
        sl.Change(4.2, off=range(10, 30)),
    ]
    runs = sl.ensemble(model, method, start=0.3, until=4.2, every=0.7, changes=changes, replicates=30, seed=1)
    alone = [runs.replay(k, keep_states=True) for k in range(30)]
    np.testing.assert_array_equal(runs.on_counts, sum(run.states for run in alone))
    np.testing.assert_array_equal(runs.absorbed_at, [run.absorbed_at or np.inf for run in alone])
    assert np.isfinite(runs.absorbed_at).any()


@pytest.mark.parametrize("method", [*METHODS, sl.Gillespie()], ids=str)
def test_a_path_is_the_same_until_its_first_change_and_however_it_is_recorded(method):
    def states(times, changes):
        options = {"start": 0.3, "seed": 1, "keep_states": True}
        return sl.simulate(LARGE["separable"], method, times=times, changes=changes, **options).states

    changes = [sl.Change(0.5, infection=1), sl.Change(0.6, off=range(900))]
    closely = states([0.1, 0.45, 0.5, 0.55, 0.7, 1], changes)
    np.testing.assert_array_equal(closely[[1, 5]], states([0.45, 1], changes))
    np.testing.assert_array_equal(closely[1], states([0.45], [])[0])


def test_a_record_shows_a_change_that_round_off_puts_just_after_it():
    changes = [sl.Change(2.1, on=["Bog"]), sl.Change(2.8, on="Dune")]
    assert 3 * 0.7 < 2.1
    options = {"start": 0, "until": 2.8, "every": 0.7, "changes": changes}
    for density in sl.simulate(NAMED, **options).density, sl.ensemble(NAMED, replicates=2, **options).mean:
        np.testing.assert_allclose(density * 3, [0, 0, 0, 1, 2])


def test_changes_at_one_time_are_made_in_the_order_given():
    changes = [sl.Change(0.1, every=0.1, on=[0]), sl.Change(0.3, off=[0])]
    assert list(sl.simulate(NAMED, start=0, times=[0.2, 0.3, 0.4], changes=changes).density > 0) == [1, 0, 1]


@pytest.mark.parametrize(
    "sites",
    [
        ["Bog", "Dune"],
        [1, 2],
        np.array([False, True, True]),
        {"Dune", "Bog"},
        pd.Series([True, False, True], ["Dune", "Heath", "Bog"]),
    ],
)
def test_sites_are_named_by_label_index_or_mask(sites):
    change = pickle.loads(pickle.dumps(sl.Change(1, on=sites)))
    assert list(sl.simulate(NAMED, start=0, until=1, changes=[change]).final) == [False, True, True]


@pytest.mark.parametrize("start", [["Dune"], np.array(["Dune"]), pd.Series([1, 0, 0], ["Dune", "Heath", "Bog"])])
def test_a_start_goes_by_label(start):
    assert list(sl.simulate(NAMED, start=start, until=1).final) == [False, False, True]


def test_a_generator_gives_a_seed_that_replays():
    first, second = (sl.simulate(MODEL, start=0.5, until=3, seed=np.random.default_rng(1)) for _ in range(2))
    assert first.seed == second.seed
    np.testing.assert_array_equal(first.replay().density, first.density)


def test_events_include_the_sites_that_a_change_sets():
    run = sl.simulate(MODEL, start=START, until=2, changes=scripted(1), seed=1, keep_events=True)
    state = START.copy()
    for site, on in zip(run.events["site"], run.events["state"], strict=True):
        assert state[site] != on
        state[site] = on
    np.testing.assert_array_equal(state, run.final)


@pytest.mark.parametrize("run", [sl.simulate, sl.ensemble, sl.sweep])
def test_changes_and_times_survive_a_scenario_and_a_saved_result(run, tmp_path):
    model = sl.SIS(sl.Lattice((40, 40)), sl.Gaussian(2), infection=2, recovery=1)
    changes = [sl.Change(0.5, every=1, scale=3), sl.Change(1, off=np.indices((40, 40))[0] > 4)]
    more = {sl.ensemble: {"replicates": 2}, sl.sweep: {"over": {"recovery": [1, 2]}}}.get(run, {})
    result = run(model, start=0.3, times=[0.2, 1, 1.7], changes=changes, seed=1, **more)
    result.save(tmp_path / "run.nc")
    (tmp_path / "run.toml").write_text(result.scenario.to_toml())
    assert (tmp_path / "run.toml").stat().st_size < 1000
    for again in sl.load(tmp_path / "run.nc"), sl.read_scenario(tmp_path / "run.toml").run():
        assert list(again.changes) == changes
        assert again.to_xarray().identical(result.to_xarray())


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (lambda: {"changes": [sl.Change(1e9, infecton=1)]}, ValueError, "time 1e.09.*Did you mean 'infection'"),
        (lambda: {"changes": [sl.Change(1, recovery=-1)]}, ValueError, "recovery must be 0 or more"),
        (lambda: {"changes": [sl.Change(1, on=["Bogg"])]}, ValueError, "Did you mean 'Bog'"),
        (lambda: {"changes": [sl.Change(1, off=[3])]}, ValueError, "from 0 to 2"),
        (lambda: {"changes": [sl.Change(1, off=[True, False])]}, ValueError, r"shape of the sites, \(3,\)"),
        (lambda: {"changes": [sl.Change(1, off=[0, 1, 1])]}, ValueError, "astype"),
        (lambda: {"changes": [sl.Change(1, off=[0.5])]}, TypeError, "mask"),
        (lambda: {"changes": [sl.Change(1, on=[1], off=["Bog"])]}, ValueError, "both on and off"),
        (lambda: {"changes": [sl.Change(1)]}, ValueError, "something to change"),
        (lambda: {"changes": [sl.Change(-1, on=[0])]}, ValueError, "at must be 0 or more"),
        (lambda: {"changes": [sl.Change(0, every=1e-9, on=[0])]}, ValueError, "1,000,000 times"),
        (lambda: {"changes": {5: 1}}, TypeError, "list such as"),
        (lambda: {"times": [1, 2]}, ValueError, "not both"),
        (lambda: {"until": None, "times": [1, 1]}, ValueError, "increasing"),
        (lambda: {"until": None, "times": [-1, 1]}, ValueError, "starts at time 0"),
        (lambda: {"until": None}, TypeError, "until must be given"),
    ],
)
def test_a_mistake_is_refused_before_the_run_starts(arguments, error, words):
    with pytest.raises(error, match=words):
        sl.simulate(NAMED, start=0, progress=pytest.fail, **{"until": 2} | arguments())


@pytest.mark.parametrize("run", [sl.simulate, lambda model, **more: sl.compare(model, [sl.Euler(1)], **more)])
def test_a_run_that_would_never_finish_is_refused_at_once(run):
    with pytest.raises(ValueError, match="never finish"):
        run(dataclasses.replace(MODEL, spark=1), start=0, until=1e13)
