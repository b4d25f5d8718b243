import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import spinleap as sl
from spinleap.sites.generated import landscape
from spinleap.studies import ensemble, executors
from spinleap.studies.ensemble import Study

MODEL = sl.Hanski(landscape(79), sl.Exponential(1), colonisation=0.05, extinction=1)
ARGUMENTS = {"start": 0.3, "until": 12, "every": 1, "replicates": 400, "seed": 5}


def assert_as_by_default(result):
    usual = sl.ensemble(MODEL, **ARGUMENTS)
    for name in ("indices", "density", "absorbed_at", "on_counts"):
        np.testing.assert_array_equal(getattr(result, name), getattr(usual, name))


@pytest.mark.parametrize(("workers", "batch_seconds"), [(1, 10), (5, 0.0001)])
def test_workers_and_batches_change_nothing(workers, batch_seconds):
    with ThreadPoolExecutor(workers) as pool, pytest.MonkeyPatch.context() as patch:
        patch.setattr(ensemble, "_BATCH_SECONDS", batch_seconds)
        result = sl.ensemble(MODEL, **ARGUMENTS, executor=pool)
        assert pool.submit(abs, -1).result() == 1  # it is left open
    assert_as_by_default(result)


def test_quick_replicates_end_in_few_batches_and_a_pace_from_elsewhere_leaves_them_shared():
    study, sizes = Study(MODEL, **ARGUMENTS | {"replicates": 2000}), []
    study._batch_size = 50_000  # as after a far quicker point of a sweep
    for indices in study._batches(lambda: (2000 - sum(sizes)) // 4):
        sizes.append(len(indices))
    assert (sum(sizes), max(sizes)) == (2000, 2000 / 4)
    assert min(sizes[:-1]) >= 100


def test_a_process_pool_changes_nothing():
    sl.ensemble(MODEL, **ARGUMENTS)  # compiles once, for all
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert_as_by_default(sl.ensemble(MODEL, **ARGUMENTS, executor=pool))


class Forgetful(Executor):
    """One worker, which notes the bytes that it is sent, and is replaced by a new one before the tenth batch."""

    def __init__(self):
        self._pool, self._max_workers, self.sizes = ThreadPoolExecutor(1), 1, []

    def submit(self, function, *arguments):
        self.sizes.append(len(pickle.dumps(arguments)))
        if len(self.sizes) == 10:
            self._pool.submit(executors._jobs.clear)
        return self._pool.submit(function, *arguments)


def test_the_model_goes_to_a_worker_once_and_again_to_one_that_is_new(monkeypatch):
    monkeypatch.setattr(ensemble, "_BATCH_SECONDS", 1e-7)
    assert_as_by_default(sl.ensemble(MODEL, **ARGUMENTS, executor=(executor := Forgetful())))
    with_model = np.flatnonzero(np.array(executor.sizes) > MODEL.sites.xy.nbytes)
    assert len(executor.sizes) > 400
    assert with_model[0] == 0
    assert 1 <= len(with_model[1:]) <= 2  # the new worker may have been given both batches that were under way
    assert with_model[1] >= 10


def test_a_killed_worker_gets_a_sentence():
    pool = ProcessPoolExecutor(1, get_context("spawn"), initializer=os._exit, initargs=[9])
    with pool, pytest.raises(OSError, match=r"A worker process was killed .* fewer workers"):
        sl.ensemble(MODEL, **ARGUMENTS, executor=pool)


def test_a_lost_scheduler_gets_a_sentence():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        distributed.Client(cluster.scheduler_address) as client,
    ):
        client._timeout = 1  # to give up soon; as an argument it would also cut short the first connection
        counts = Study(MODEL, **ARGUMENTS).run(client)
        next(counts)
        cluster.close()
        with pytest.raises(OSError, match="connection to the Dask scheduler was lost"):
            list(counts)


def test_a_cluster_that_loses_a_worker_changes_nothing(monkeypatch):
    distributed = pytest.importorskip("distributed")
    sl.ensemble(MODEL, **ARGUMENTS)
    monkeypatch.setattr(ensemble, "_BATCH_SECONDS", 0.002)
    study, victim = Study(MODEL, **ARGUMENTS), None
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        processes = client.run(os.getpid)
        for finished in study.run(client):
            busy = [worker for worker, tasks in client.processing().items() if tasks]
            if victim is None and finished > 20 and busy:
                victim = processes[busy[0]]
                os.kill(victim, signal.SIGKILL)
        assert victim is not None
        assert victim not in client.run(os.getpid).values()
        assert_as_by_default(sl.ensemble(MODEL, **ARGUMENTS, executor=client.get_executor()))
    assert_as_by_default(study.result())


def test_a_script_with_no_guard_can_spread_over_processes(tmp_path):
    script = """
import psutil, spinleap as sl
from spinleap.studies import ensemble, executors as ensemble_workers
ensemble_workers._WORTH_PROCESSES = 0
model = sl.SIS(sl.Lattice(5), sl.Gaussian(1), infection=2, recovery=1)
study = ensemble.Study(model, sl.TauLeap(0.5), start=0.5, until=2, every=1, replicates=60, seed=1)
print(max(len(psutil.Process().children()) for _ in study.run()) >= 2, study.result().density.sum())
"""
    (tmp_path / "script.py").write_text(script)
    model = sl.SIS(sl.Lattice(5), sl.Gaussian(1), infection=2, recovery=1)
    here = sl.ensemble(model, sl.TauLeap(0.5), start=0.5, until=2, every=1, replicates=60, seed=1)
    environment = os.environ | {"SPINLEAP_THREADS": "2"}
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, env=environment)
    assert (done.stdout, done.stderr) == (f"True {here.density.sum()}\n", "")


def test_ctrl_c_ends_a_study_of_endless_replicates():
    script = """
import signal, threading, spinleap as sl
model = sl.SIS(sl.Lattice(5), sl.Gaussian(1), infection=2, recovery=1, spark=1)
study = sl.Study(model, start=0.5, until=1e10, every=1e10, replicates=4)
for turn, _ in enumerate(study.run()):
    if turn == 1:
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=200)
    assert done.stderr.endswith("KeyboardInterrupt\n")
