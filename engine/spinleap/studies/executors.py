"""Who runs the batches: this computer's cores, or an executor of the user's."""

import functools
import multiprocessing
import os
import signal
import threading
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any

from spinleap.core import checks
from spinleap.core.arrays import Integers
from spinleap.core.threads import thread_count
from spinleap.studies.replicates import Job, Report

_WORTH_PROCESSES = 5.0  # seconds of work; starting them takes about two
_UNKNOWN_COUNT = 64


class Workers:
    """An executor of the user's, which is left open."""

    def __init__(self, executor: Any) -> None:
        if hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)
        if not isinstance(executor, Executor):
            raise TypeError(
                "executor must be a concurrent.futures executor or a Dask client, "
                f"got {checks.shown(executor)}. Leave it out to use all the cores of this computer."
            )
        self._executor, self._stopped = executor, False
        self._packed: tuple[Job, bytes] | None = None

    def room(self) -> int:
        """How many batches to keep under way: enough that no worker waits for its next."""
        # Executors have no public way to tell their size.
        if client := getattr(self._executor, "_client", None):
            return 2 * max(1, int(client.scheduler_info().get("total_threads", _UNKNOWN_COUNT)))
        return 2 * int(getattr(self._executor, "_max_workers", _UNKNOWN_COUNT))

    def expect(self, job: Job, seconds: float) -> None:
        """Hear how much work is left."""

    def submit(self, job: Job, indices: Integers) -> Future[Report]:
        if isinstance(self._executor, ThreadPoolExecutor):
            return self._executor.submit(job.run, indices, self._breathe)
        if self._packed is None or self._packed[0] is not job:
            self._packed = job, _pack(job)
        return self._executor.submit(_run_packed, self._packed[1], indices)

    def _breathe(self) -> None:
        if self._stopped:
            raise CancelledError

    def stop(self) -> None:
        self._stopped = True


class LocalCores(Workers):
    """Threads where the work is compiled. Where Python does much of it, threads would only hinder each other:
    then one begins, and processes take over if enough is left. Loky's need no `if __name__` guard.
    """

    def __init__(self, job: Job) -> None:
        import loky

        self._cores = thread_count() if os.environ.get("SPINLEAP_THREADS") else loky.cpu_count()
        self._threads = ThreadPoolExecutor(self._cores if job.suits_threads else 1, "spinleap-replicates")
        self._may_spread = not job.suits_threads and self._cores > 1 and not multiprocessing.current_process().daemon
        super().__init__(self._threads)

    def room(self) -> int:
        """Nothing queues behind the one thread, since processes may yet take it."""
        return 1 if self._may_spread else super().room()

    def expect(self, job: Job, seconds: float) -> None:
        if self._may_spread and seconds > _WORTH_PROCESSES:
            import loky

            self._may_spread = False
            try:
                self._packed = job, _pack(job)
            except ValueError:
                return
            self._executor = loky.ProcessPoolExecutor(
                self._cores, initializer=_serve_parent, env={"SPINLEAP_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
            )

    def stop(self) -> None:
        super().stop()
        self._threads.shutdown(wait=False, cancel_futures=True)
        if self._executor is not self._threads:
            self._executor.shutdown(kill_workers=True)  # type: ignore[call-arg]


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    import psutil

    def watch(parent: psutil.Process) -> None:
        parent.wait()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=[psutil.Process(os.getppid())], daemon=True).start()


def _pack(job: Job) -> bytes:
    """By cloudpickle, so that any executor can carry a model made of lambdas."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps((job.model, job.method, job.start, job.times, job.seed, job.by_site)))
    except Exception as error:
        raise ValueError(
            f"This {type(job.model).__name__} cannot be sent to other processes ({error}). "
            "Leave executor out, or give a ThreadPoolExecutor."
        ) from error


@functools.lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Job:
    """Cached, so that a worker builds the weights once and not for each batch."""
    import cloudpickle

    return Job(*cloudpickle.loads(packed))


def _run_packed(packed: bytes, indices: Integers) -> Report:
    return _unpack(packed).run(indices)
