"""Who runs the batches: this computer's cores, or an executor of the user's."""

import contextlib
import dataclasses
import hashlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, InvalidStateError, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol

from spinleap.core import checks, resources
from spinleap.core.threads import thread_count

_WORTH_PROCESSES = 5.0  # seconds of work; starting them takes about two
_UNKNOWN_COUNT = 64
_MOST_PROCESSES = 60 if os.name == "nt" else 1024  # Windows cannot wait on more
_CUT_OFF = OSError | CancelledError  # what Dask raises before its client has noticed
_JOBS_KEPT = 3  # by each worker; batches of a sweep's neighbouring points are under way together
_LOST_PROCESS = (
    "A worker process was killed before it finished, which most often means that memory ran out. "
    "Use fewer workers (--workers, or SPINLEAP_THREADS) or a smaller system."
)
_LOST_SCHEDULER = "The connection to the Dask scheduler was lost. Check that it is running, and connect again."


class Workload(Protocol):
    """Work that is done in batches. For other processes it must be picklable."""

    @property
    def model(self) -> Any: ...

    @property
    def suits_threads(self) -> bool:
        """Whether it seldom needs Python's lock."""

    def run(self, batch: Any, breathe: Callable[[], object] = ..., /) -> Any:
        """Do one batch, calling `breathe` often, which may wait or stop the work by raising."""


class WorkersLostError(BrokenProcessPool, OSError):
    """The processes or the cluster that did the work have gone."""


@dataclasses.dataclass
class _Parcel:
    """A job as it travels. Once each worker is likely to have it, batches carry only its digest."""

    job: Workload
    contents: bytes
    digest: bytes
    copies_to_send: int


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
        self._client = getattr(executor, "_client", None)
        self._parcel: _Parcel | None = None

    def room(self) -> int:
        """How many batches to keep under way: enough that no worker waits for its next."""
        return 2 * (self._count() or _UNKNOWN_COUNT)

    def _count(self) -> int | None:
        """How many workers there are, if that can be found. Executors have no public way to tell it."""
        if self._client is None:
            return getattr(self._executor, "_max_workers", None)
        with self._explained():
            return max(1, int(self._client.scheduler_info().get("total_threads", _UNKNOWN_COUNT)))

    def expect(self, job: Workload, seconds: float) -> None:
        """Be told about how many seconds of work are left, in case it pays to start more workers."""

    def submit(self, job: Workload, batch: Any) -> Future[Any]:
        """The future of `job.run(batch)`."""
        if isinstance(self._executor, ThreadPoolExecutor):
            return self._executor.submit(job.run, batch, self._breathe)
        if self._parcel is None or self._parcel.job is not job:
            contents = _pack(job)
            self._parcel = _Parcel(job, contents, hashlib.sha256(contents).digest(), self._count() or 1)
        self._parcel.copies_to_send -= 1
        outcome: Future[Any] = Future()
        self._send(self._parcel, batch, outcome, with_job=self._parcel.copies_to_send >= 0)
        return outcome

    def _send(self, parcel: _Parcel, batch: Any, outcome: Future[Any], with_job: bool) -> None:
        """If the batch reaches a worker that lacks the job, it is sent again with it."""

        def settle(sent: Future[Any]) -> None:
            with contextlib.suppress(InvalidStateError):  # the outcome was cancelled meanwhile
                try:
                    with self._explained():
                        result = sent.result()
                    if result is not _JobUnknown:
                        outcome.set_result(result)
                    elif not self._stopped:
                        self._send(parcel, batch, outcome, with_job=True)
                except BaseException as error:
                    outcome.set_exception(error)

        with self._explained():
            sent = self._executor.submit(_run_batch, parcel.digest, parcel.contents if with_job else None, batch)
        outcome.add_done_callback(lambda own: own.cancelled() and not self._is_cut_off and sent.cancel())
        sent.add_done_callback(settle)

    @property
    def _is_cut_off(self) -> bool:
        """Whether a Dask client has lost its scheduler. Cancelling a batch would then log a traceback."""
        return self._client is not None and self._client.status != "running"

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise WorkersLostError(_LOST_PROCESS) from error
            if self._is_cut_off or (self._client is not None and isinstance(error, _CUT_OFF)):
                raise WorkersLostError(_LOST_SCHEDULER) from error
            raise

    def _breathe(self) -> None:
        if self._stopped:
            raise CancelledError

    def stop(self) -> None:
        self._stopped = True


class LocalCores(Workers):
    """Threads where the work is compiled. Where Python does much of it, threads would only hinder each other:
    then one begins, and processes take over if enough is left. Loky's need no `if __name__` guard.
    """

    def __init__(self, job: Workload) -> None:
        self._cores = thread_count() if os.environ.get("SPINLEAP_THREADS") else resources.cores()
        self._threads = ThreadPoolExecutor(self._cores if job.suits_threads else 1, "spinleap-replicates")
        self._may_spread = not job.suits_threads and self._cores > 1 and not multiprocessing.current_process().daemon
        super().__init__(self._threads)

    def room(self) -> int:
        """While one thread works alone, no batch queues behind it, since processes may yet take the rest."""
        return 1 if self._may_spread else super().room()

    def expect(self, job: Workload, seconds: float) -> None:
        if self._may_spread and seconds > _WORTH_PROCESSES:
            import loky

            self._may_spread = False
            try:
                _pack(job)
            except ValueError:
                return
            self._executor = loky.ProcessPoolExecutor(
                min(self._cores, _MOST_PROCESSES),
                initializer=_serve_parent,
                env={"SPINLEAP_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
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


def _pack(job: Any) -> bytes:
    """Pickle a job with cloudpickle, so that any executor can carry a model made of lambdas."""
    import cloudpickle

    try:
        # A fresh copy has none of the cached values, which may hold addresses in this process.
        return bytes(cloudpickle.dumps(dataclasses.replace(job) if hasattr(job, "__dataclass_fields__") else job))
    except Exception as error:
        raise ValueError(
            f"This {type(job.model).__name__} cannot be sent to other processes ({error}). "
            "Leave executor out, or give a ThreadPoolExecutor."
        ) from error


class _JobUnknown:
    """A worker's answer to a batch of a job that it has not been sent."""


_jobs: dict[bytes, Workload] = {}  # in a worker, by digest, with the latest used last
_jobs_lock = threading.Lock()


def _run_batch(digest: bytes, contents: bytes | None, batch: Any) -> Any:
    import cloudpickle

    with _jobs_lock:
        if (job := _jobs.pop(digest, None)) is None:
            if contents is None:
                return _JobUnknown
            job = cloudpickle.loads(contents)
        _jobs[digest] = job
        if len(_jobs) > _JOBS_KEPT:
            del _jobs[next(iter(_jobs))]
    return job.run(batch)
