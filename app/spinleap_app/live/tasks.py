"""Long work in the background. It runs in time slices, and can be cancelled between any two."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from spinleap_app.live.scheduler import Quota

_REPORT_SECONDS = 0.2
_PATIENCE = 0.05  # how long a task that waits for a lock may overlook a cancel
_log = logging.getLogger(__name__)


class Cancelled(BaseException):
    """Unwinds a task's thread. Like KeyboardInterrupt, it passes through `except Exception`."""


class Task:
    """A thread that calls `work(task)`. The work runs inside a slice, and must call `tick` often to hand that on.

    `report(share done, doing)` and `finish(problem)` are called from the thread, and never after `cancel`.
    """

    def __init__(
        self,
        quota: Quota,
        work: Callable[["Task"], None],
        report: Callable[[float, str], None],
        finish: Callable[[str], None],
    ) -> None:
        self._quota, self._work, self._report, self._finish = quota, work, report, finish
        self._slice, self._slice_ends, self._reported = ExitStack(), 0.0, 0.0
        self._done, self._doing = 0.0, ""
        self.cancelled = False
        self.thread = threading.Thread(target=self._run, name="spinleap-task", daemon=True)

    def cancel(self) -> None:
        self.cancelled = True

    def tick(self, done: float | None = None, doing: str | None = None) -> None:
        """Note the share that is done and what is being done, and wait for another slice if this one is over."""
        self._check()
        news = doing not in (None, self._doing)
        self._done, self._doing = self._done if done is None else done, self._doing if doing is None else doing
        if news or time.monotonic() > self._reported + _REPORT_SECONDS:
            self._reported = time.monotonic()
            self._report(self._done, self._doing)
        if time.monotonic() > self._slice_ends:
            self._take_slice()

    @contextmanager
    def resting(self) -> Iterator[None]:
        """Give up the slice while waiting for something else."""
        self._slice.close()
        yield
        self._take_slice()

    @contextmanager
    def holding(self, lock: threading.Lock, meanwhile: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Hold a lock. Waiting for it takes no slices, and can be cancelled."""
        with ExitStack() as held:
            with self.resting():
                while not lock.acquire(timeout=_PATIENCE):
                    self._check()
                    meanwhile()
                held.callback(lock.release)
            yield

    def _check(self) -> None:
        if self.cancelled:
            raise Cancelled

    def _take_slice(self) -> None:
        self._slice.close()
        seconds = self._slice.enter_context(self._quota.time_slice())
        self._slice_ends = time.monotonic() + seconds
        self._check()

    def _run(self) -> None:
        problem = ""
        try:
            with self._slice:
                self._take_slice()
                self._work(self)
        except Cancelled:
            pass
        except ValueError as error:
            problem = str(error)
        except Exception:  # whatever it is, the page must hear of it
            _log.exception("A task failed.")
            problem = "Something went wrong on the server. Try again, or choose other settings."
        if not self.cancelled:
            self._finish(problem)
