"""Long work in the background. It takes turns at the processor, and can be cancelled between any two."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from spinleap_app.live.turns import Share

_REPORT_SECONDS = 0.2
_PATIENCE = 0.05  # how long a job that waits for a lock may overlook a cancel
_log = logging.getLogger(__name__)


class Cancelled(BaseException):
    """Unwinds a job's thread. Like KeyboardInterrupt, it passes through `except Exception`."""


class Job:
    """A thread that calls `work(job)`. The work runs inside a turn, and must call `tick` often to hand that on.

    `report(share done, doing)` and `finish(problem)` are called from the thread, and never after `cancel`.
    """

    def __init__(
        self, share: Share, work: Callable[["Job"], None],
        report: Callable[[float, str], None], finish: Callable[[str], None],
    ) -> None:  # fmt: skip
        self._share, self._work, self._report, self._finish = share, work, report, finish
        self._turn, self._turn_ends, self._reported = ExitStack(), 0.0, 0.0
        self._done, self._doing = 0.0, ""
        self.cancelled = False
        self.thread = threading.Thread(target=self._run, name="spinleap-job", daemon=True)

    def cancel(self) -> None:
        self.cancelled = True

    def tick(self, done: float | None = None, doing: str | None = None) -> None:
        """Note the share that is done and what is being done, and wait for another turn if this one is over."""
        self._check()
        news = doing not in (None, self._doing)
        self._done, self._doing = self._done if done is None else done, self._doing if doing is None else doing
        if news or time.monotonic() > self._reported + _REPORT_SECONDS:
            self._reported = time.monotonic()
            self._report(self._done, self._doing)
        if time.monotonic() > self._turn_ends:
            self._take_turn()

    @contextmanager
    def resting(self) -> Iterator[None]:
        """Give up the turn while waiting for something else."""
        self._turn.close()
        yield
        self._take_turn()

    @contextmanager
    def holding(self, lock: threading.Lock, meanwhile: Callable[[], None] = lambda: None) -> Iterator[None]:
        """Hold a lock. Waiting for it takes no turns, and can be cancelled."""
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

    def _take_turn(self) -> None:
        self._turn.close()
        seconds = self._turn.enter_context(self._share.turn())
        self._turn_ends = time.monotonic() + seconds
        self._check()

    def _run(self) -> None:
        problem = ""
        try:
            with self._turn:
                self._take_turn()
                self._work(self)
        except Cancelled:
            pass
        except ValueError as error:
            problem = str(error)
        except Exception:  # whatever it is, the page must hear of it
            _log.exception("A job failed.")
            problem = "Something went wrong on the server. Try again, or choose other settings."
        if not self.cancelled:
            self._finish(problem)
