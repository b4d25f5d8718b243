import dataclasses
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import spinleap as sl
from oracle import all_states, distribution, faster
from spinleap.core.randomness import stream_key
from spinleap.sites.generated import landscape
from spinleap.studies import small_systems
from spinleap.studies.ensemble import Study
from spinleap.studies.keys import stream_keys
from spinleap.studies.sweep import SweepStudy
from systems import LARGE, SMALL, lopsided

FRAGILE = sl.Hanski(landscape(79), sl.Exponential(1), colonisation=0.05, extinction=1)
ARGUMENTS = {"start": 0.3, "until": 12, "every": 0.7, "seed": 5}


def assert_same(first, second):
    for name in ("indices", "density", "absorbed_at", "on_counts"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))


def assert_replays(result):
    runs = [result.replay(k, keep_states=True) for k in range(len(result))]
    np.testing.assert_array_equal(result.density, [run.density for run in runs])
    np.testing.assert_array_equal(result.occupancy, np.mean([run.states for run in runs], axis=0))
    assert result.absorbed_at.tolist() == [np.inf if run.absorbed_at is None else run.absorbed_at for run in runs]


@pytest.mark.parametrize(
    ("model", "start"), [*SMALL.values(), (FRAGILE, 0.3), (FRAGILE, 0)], ids=[*SMALL, "79", "empty"]
)
def test_the_compiled_loop_gives_the_paths_of_simulate(model, start):
    assert_replays(sl.ensemble(model, **ARGUMENTS | {"start": start}, replicates=40))


def test_the_compiled_loop_can_pause_anywhere_and_fall_back_on_direct_sums():
    whole = sl.ensemble(FRAGILE, **ARGUMENTS, replicates=20)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(small_systems, "_WORK", 1)
        patch.setattr("spinleap.loops.thinning.dense._DRIFT", 0.5)
        assert_same(sl.ensemble(FRAGILE, **ARGUMENTS, replicates=20), whole)


@pytest.mark.parametrize("method", [sl.Gillespie(), sl.Euler(0.3), sl.Euler(0.001), sl.Midpoint(0.1)], ids=repr)
def test_each_replicate_of_any_method_is_a_run_of_simulate(method):
    assert_replays(sl.ensemble(FRAGILE, method, **ARGUMENTS | {"until": 4}, replicates=4))


def test_threads_can_share_a_large_model():
    model = LARGE["fft"]
    with ThreadPoolExecutor(3) as pool:
        assert_replays(sl.ensemble(model, start=lopsided(model), until=1, every=0.5, replicates=6, executor=pool))


def test_keys_made_in_bulk_are_numpys():
    seeds = np.array([0, 1, 2**32 - 1, 2**32, 2**49 + 12345])
    for stream in (0, 1, 7):
        assert stream_keys(seeds, stream).tolist() == [stream_key(int(seed), stream) for seed in seeds]


def test_survival_and_occupancy_follow_the_master_equation():
    model, start = SMALL["hanski"]
    laws = np.array([distribution(model, sl.Exact(), start, until) for until in (2, 4, 6)])

    def surprise(simulated):
        result = sl.ensemble(simulated, start=start, until=6, every=2, replicates=20_000, seed=1)
        expected = np.column_stack([1 - laws[:, 0], laws @ all_states(5)])
        observed = np.column_stack([result.survival, result.occupancy])[1:]
        return np.max(abs(observed - expected) / np.sqrt(expected * (1 - expected) / len(result)))

    assert surprise(model) < 4 < surprise(faster(model, 1.1))


def test_runs_alive_at_the_end_are_censored_and_intervals_cover_the_truth():
    lone = sl.SIS(sl.Lattice(1), sl.Gaussian(1), infection=0, recovery=1)  # it lives for an exponential time
    whole = sl.ensemble(lone, start=1, until=1, every=0.5, replicates=30_000, seed=2)
    assert np.isinf(whole.extinction_times).mean() == pytest.approx(np.exp(-1), abs=4 * 0.003)
    assert whole.median_extinction_time == pytest.approx(np.log(2), abs=4 * 0.006)
    covered = []
    for rows in np.arange(30_000).reshape(300, 100):
        part = dataclasses.replace(
            whole, indices=rows, density=whole.density[rows], absorbed_at=whole.absorbed_at[rows]
        )
        bands = part.survival_band(0.8), part.confidence_band(0.8)
        risk = part.extinction_risk(0.7, level=0.8)
        covered.append(
            [*(low[1] < np.exp(-0.5) < high[1] for low, high in bands), risk.low < 1 - np.exp(-0.7) < risk.high]
        )
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.82, atol=4 * 0.023)
    with pytest.raises(ValueError, match="by must be 1 or less"):
        whole.extinction_risk(2)


def test_no_extinctions_still_leave_a_risk():
    result = sl.ensemble(SMALL["sis"][0], start=0, until=0.1, replicates=100, seed=1)  # a spark can revive it
    assert result.extinction_risk() == pytest.approx((0, 0, 1 - 0.025 ** (1 / 100)))
    assert result.median_extinction_time == np.inf


def test_consensus_on_is_not_extinction():
    result = sl.ensemble(sl.Voter(sl.Lattice(4), sl.Gaussian(2)), start=0.5, until=1e9, replicates=50, seed=1)
    assert np.isfinite(result.absorbed_at).all()
    assert 0 < np.isinf(result.extinction_times).sum() == result.density[:, -1].sum() < 50


def test_a_study_cut_short_resumes_to_the_unbroken_result():
    first = Study(FRAGILE, **ARGUMENTS, replicates=200)
    next(finished for finished in first.run() if finished)
    assert not first.result().complete
    assert " of 200 runs" in repr(first.result())
    second = Study(FRAGILE, **ARGUMENTS, replicates=300)
    second.resume(first.result())
    assert list(second.run_here(lambda: None))[-1] == 300
    assert_same(second.result(), sl.ensemble(FRAGILE, **ARGUMENTS, replicates=300))
    for name, value in {"seed": 6, "start": 0.4, "every": 1}.items():
        with pytest.raises(ValueError, match="differs in its"):
            Study(FRAGILE, **ARGUMENTS | {name: value}, replicates=300).resume(first.result())


@pytest.mark.parametrize("model", [SMALL["sis"][0], LARGE["fft"]], ids=["compiled", "large"])
def test_leaving_a_study_stops_even_an_endless_replicate(model):
    next(Study(model, start=0.5, until=1e9, every=1e9, replicates=2).run())
    for thread in threading.enumerate():
        if thread.name.startswith("spinleap-replicates"):
            thread.join(60)
            assert not thread.is_alive()


def test_a_caution_is_given_once():
    with pytest.warns(RuntimeWarning, match="clipped") as heard:
        sl.ensemble(FRAGILE, sl.Midpoint(4), **ARGUMENTS, replicates=5)
    assert len(heard) == 1


class Tardy(ThreadPoolExecutor):
    """Holds back the batches that `is_late(job, indices)` picks, until it is let go."""

    def __init__(self, is_late):
        super().__init__(32)
        self.is_late, self.let_go = is_late, threading.Event()

    def submit(self, run, indices, breathe):
        def in_time():
            if self.is_late(run.__self__, indices):
                self.let_go.wait()
            return run(indices, breathe)

        return super().submit(in_time)

    def finish(self, study):
        """The late batches start only when another has brought a caution."""
        try:
            for _ in study.run(self):
                if study.caution:
                    self.let_go.set()
        finally:
            self.let_go.set()

    def cautions_of(self, study):
        with self, pytest.warns(RuntimeWarning) as heard:
            self.finish(study)
        return [str(warning.message) for warning in heard]


def test_the_caution_is_of_the_first_point_whichever_finishes_first():
    study = SweepStudy(FRAGILE, sl.Midpoint(1), **ARGUMENTS, over={"step": [0.01, 4, 5]}, replicates=5)
    assert Tardy(lambda job, _: job.method.step == 4).cautions_of(study) == [study.caution]
    assert study.caution.startswith("At step 4, ")


@pytest.mark.parametrize("out_of_turn", [False, True])
def test_the_caution_is_of_the_first_replicate_whichever_finishes_first(out_of_turn):
    """Each has its own rates, and so its own advice. The first is too slow to be clipped."""
    draws = {"colonisation": [1e-9] * 6, "extinction": [1e-9, 2, 4, 8, 16, 32]}
    study = Study(FRAGILE, sl.Midpoint(4), **ARGUMENTS, replicates=6, draws=draws)
    with pytest.warns(RuntimeWarning) as alone:
        sl.simulate(FRAGILE.with_parameters(colonisation=1e-9, extinction=2), sl.Midpoint(4), **ARGUMENTS)
    if out_of_turn:
        assert Tardy(lambda _, indices: 1 in indices).cautions_of(study) == [study.caution]
    else:
        assert list(study.run_here(lambda: None))[-1] == 6
    assert study.caution == str(alone[0].message)


def test_a_sweep_gives_one_caution_and_names_its_point():
    arguments = {**ARGUMENTS, "over": {"step": [0.01, 4, 5]}, "replicates": 5}
    with ThreadPoolExecutor(1) as pool, pytest.warns(RuntimeWarning, match="^At step 4, .*clipped") as heard:
        sl.sweep(FRAGILE, sl.Midpoint(1), **arguments, executor=pool)
    assert len(heard) == 1


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"replicates": 0}, ValueError, "replicates must be 1 or more"),
        ({"replicates": 2.5}, TypeError, "replicates must be a whole number"),
        ({"replicates": 10**12}, ValueError, "10,000,000 or fewer"),
        ({"replicates": 10**7, "every": 1e-4}, ValueError, "GB of memory"),
        ({"executor": 4}, TypeError, "executor must be"),
        ({"start": 2}, ValueError, "start must be"),
        ({"until": 1e15, "every": None}, ValueError, "never finish"),
    ],
)
def test_bad_arguments_are_refused(change, error, message):
    with pytest.raises(error, match=message):
        sl.ensemble(SMALL["sis"][0], **ARGUMENTS | {"replicates": 2} | change)


DYING = sl.SIS(sl.Lattice((3, 3)), sl.Gaussian(1), infection=1, recovery=2)


@pytest.mark.parametrize("method", [sl.Euler(0.2), sl.TauLeap(0.2), sl.Euler(0.6 / 49)], ids=str)
def test_extinctions_count_in_a_last_step_that_round_off_ends_late(method):
    options = {"start": 0.3, "until": 0.6, "every": 0.2, "replicates": 150, "seed": 1}
    runs = sl.ensemble(DYING, method, **options)
    empty = (runs.density[:, -1] == 0).mean()
    assert runs.extinction_risk().value == pytest.approx(1 - runs.survival[-1]) == pytest.approx(empty)
    assert sl.sweep(DYING, method, over={"recovery": [2]}, **options)["extinction_risk"] == pytest.approx(empty)


def test_a_last_step_that_is_cut_short_is_said_not_to_count():
    with pytest.warns(RuntimeWarning, match="inside a step of 0.25.*those by 0.5"):
        runs = sl.ensemble(DYING, sl.Euler(0.25), start=0.3, until=0.6, replicates=100, seed=1)
    with pytest.warns(RuntimeWarning, match="does not count"):
        assert runs.extinction_risk() == runs.extinction_risk(by=0.5)


def test_each_replicate_can_have_its_own_parameters(tmp_path):
    study = Study(DYING, start=1, until=50, every=50, replicates=4, seed=1, draws={"recovery": [0, 2]})
    list(study.run())
    study.result().save(tmp_path / "drawn.nc")
    runs = sl.load(tmp_path / "drawn.nc")
    assert list(runs.density[:, -1]) == [1, 0, 1, 0]
    assert runs.replay(3).absorbed_at == runs.absorbed_at[3]
