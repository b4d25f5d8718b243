"""Many independent runs of one model."""

import copy
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles, Integers
from spinleap.loops.process import require_finite_work
from spinleap.methods import Exact, Method, step_of
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.changes import Change, Schedule
from spinleap.studies.ensemble_result import Ensemble
from spinleap.studies.executors import LocalCores, Workers
from spinleap.studies.replicates import MOST_IN_BATCH, Job, Report

MOST_REPLICATES = 10_000_000
_SET_UP = ("model", "method", "seed", "times", "start", "changes", "draws")  # what fixes the replicates
_BATCH_SECONDS = 0.25
_BYTES_PER_COUNT = 24  # for each site and time: the total, the next total, and some batches


def ensemble(
    model: Model,
    method: Method = Exact(),
    *,
    start: ArrayLike,
    until: float | None = None,
    every: float | None = None,
    times: ArrayLike | None = None,
    changes: Iterable[Change] = (),
    replicates: int,
    seed: arguments.Seed = None,
    executor: Executor | None = None,
) -> Ensemble:
    """Run a model many times, each as `simulate` would with a seed of its own.

    The result depends only on the seed, and more replicates begin with the same ones. So two ensembles with one
    seed and different `changes` part only where the changes do.

    Args:
        replicates: How many runs to make.
        executor: Any `concurrent.futures` executor, or a Dask client. Without one, all local cores are used.

    The other arguments are those of `simulate`.

    Returns:
        An `Ensemble`, with the `density` of each replicate, their `mean`, and the `extinction_risk()`.

    Example:
        >>> ensemble(model, start=0.1, until=20, replicates=200, seed=1).extinction_risk()
    """
    when: dict[str, Any] = {"until": until, "every": every, "times": times, "changes": changes}
    study = Study(model, method, start=start, **when, replicates=replicates, seed=seed)
    deque(study.run(executor), maxlen=0)
    return study.result()


class _Tally(NamedTuple):
    """One value, replaced whole, so that Ctrl-C can never part the counts from the list of who is in them."""

    done: NDArray[np.bool_]
    on_counts: NDArray[np.int32]
    clamped: int


class Study:
    """An ensemble under way, which can be watched, cut short and resumed. The arguments are those of `ensemble`.

    Without `by_site`, as in a sweep, it keeps nothing for each site: no occupancy, and no weights. `draws` gives
    each replicate its own values of some parameters, as `{"infection": values}`.
    """

    def __init__(
        self,
        model: Model,
        method: Method = Exact(),
        *,
        start: ArrayLike,
        until: float | None = None,
        every: float | None = None,
        times: ArrayLike | None = None,
        changes: Iterable[Change] = (),
        replicates: int,
        seed: arguments.Seed = None,
        by_site: bool = True,
        draws: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.model, self.method = arguments.checked_model(model), arguments.checked_method(method)
        self.seed, self.replicates = arguments.checked_seed(seed), checked_replicates(replicates)
        self.start, self._by_site = arguments.checked_start(model, start), by_site
        self.times, self.every = arguments.run_times(model, 1, until, every, False, times), every and float(every)
        self.changes, self.draws = Schedule(model, changes, self.times[-1]).changes, _checked_draws(model, draws or {})
        records, size = len(self.times), model.sites.size
        checks.require_memory(
            f"An ensemble of {replicates:,} replicates with {records:,} records of {size:,} sites",
            records * (16 * self.replicates + by_site * _BYTES_PER_COUNT * size),
            "Record less often with a larger every, or use fewer replicates or sites.",
        )
        self._density, self._absorbed_at = np.empty((self.replicates, records)), np.empty(self.replicates)
        self._tally = _Tally(np.zeros(self.replicates, np.bool_), np.zeros((records * by_site, size), np.int32), 0)
        self._batch_size, self._first_amiss = 1, self.replicates
        self._order = _order_of_running(model, self.draws, self.replicates)
        self.caution: str | None = None
        """What was amiss with the method's step, in the first run where anything was."""

    @property
    def finished(self) -> int:
        return int(np.count_nonzero(self._tally.done))

    def run(self, executor: Executor | None = None) -> Iterator[int]:
        """Do what is left, and yield the count of finished replicates several times a second.

        Leaving the loop stops the work, and keeps what is finished.
        """
        return run_studies([self], executor, lambda: self.caution)

    def run_here(self, breathe: Callable[[], object]) -> Iterator[int]:
        """As `run`, in this thread alone and with no warning. `breathe` is called often, and may wait or raise."""
        job = self._job()
        for indices in self._batches():
            self._add(job.run(indices, breathe))
            yield self.finished

    def result(self) -> Ensemble:
        """The replicates that are finished so far."""
        done, on_counts, clamped = self._tally
        if not done.any():
            raise ValueError("No replicate has finished yet. Go through run() first.")
        return Ensemble(
            **{name: getattr(self, name) for name in (*_SET_UP, "every", "replicates")},
            indices=np.flatnonzero(done),
            density=self._density[done],
            absorbed_at=self._absorbed_at[done],
            on_counts=self.model.sites.shaped(on_counts),
            clamped=clamped,
        )

    def resume(self, earlier: Ensemble) -> None:
        """Take over the replicates of an ensemble with the same arguments. It may have asked for fewer."""
        if not isinstance(earlier, Ensemble):
            raise TypeError(f"Only an Ensemble can be resumed, got {checks.shown(earlier)}.")
        earlier.require_this_release()
        for name in _SET_UP:
            if not _same(getattr(self, name), getattr(earlier, name)):
                raise ValueError(
                    f"The earlier study differs in its {name}, so its replicates do not belong to this study. "
                    "Undo the change, or start afresh."
                )
        if earlier.indices[-1] >= self.replicates:
            raise ValueError(
                f"replicates must be {earlier.indices[-1] + 1:,} or more to keep those of the earlier study, "
                f"got {self.replicates:,}."
            )
        done = np.zeros(self.replicates, np.bool_)
        done[earlier.indices] = True
        self._density[earlier.indices], self._absorbed_at[earlier.indices] = earlier.density, earlier.absorbed_at
        on_counts = self.model.sites.flat(earlier.on_counts).astype(np.int32)
        self._tally = _Tally(done, on_counts, earlier.clamped)

    def _job(self) -> Job:
        # A sweep has hundreds of models, so it works on copies, whose weights go when their jobs do.
        model = self.model if self._by_site else copy.copy(self.model)
        require_finite_work(model, self.times[-1], step_of(self.method), "Use a smaller until.")
        return Job(model, self.method, self.start, self.times, self.changes, self.draws, self.seed, self._by_site)

    def _batches(self, fair_share: Callable[[], int] = lambda: MOST_IN_BATCH) -> Iterator[Integers]:
        left = self._order[~self._tally.done[self._order]]
        while len(left):
            # A tiny batch takes a cluster longer to send than to run, so there is a least size. It also grows with
            # the replicates sent so far, because at first `_batch_size` may be that of a sweep's quicker point.
            least = min(self._batch_size // 4, (self.replicates - len(left)) // 16)
            count = max(1, least, min(self._batch_size, fair_share()))
            yield left[:count]
            left = left[count:]

    def _add(self, report: Report) -> None:
        (indices, batch, clamped, caution, seconds), done = report, self._tally.done.copy()
        self._density[indices], self._absorbed_at[indices], done[indices] = batch.density, batch.absorbed_at, True
        self._tally = _Tally(done, self._tally.on_counts + batch.on_counts, self._tally.clamped + clamped)
        self._batch_size = int(min(len(indices) * _BATCH_SECONDS / seconds, 16 * len(indices), MOST_IN_BATCH))
        if caution and (place := int(np.argmax(self._order == indices[0]))) < self._first_amiss:
            self.caution, self._first_amiss = caution, place


def _order_of_running(model: Model, draws: Mapping[str, Doubles], replicates: int) -> Integers:
    """Replicates with one kernel run in a row, so that its weights are made once for them all.

    They are gathered only within the first 4, 16, 64 and so on, so that a study that is cut short has many kernels.
    """
    indices = np.arange(replicates)
    if not (kernels := [draws[name].take(indices, mode="wrap") for name in draws if name in model.kernel_values]):
        return indices
    rounds = np.log2(indices.clip(1)) // 2
    _, firsts, groups = np.unique([rounds, *kernels], axis=1, return_index=True, return_inverse=True)
    return np.argsort(firsts[groups.ravel()], kind="stable")


def _same(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, Mapping):
        return ours.keys() == theirs.keys() and all(_same(ours[name], theirs[name]) for name in ours)
    return bool(np.array_equal(ours, theirs) if isinstance(ours, np.ndarray | float) else ours == theirs)


def _checked_draws(model: Model, draws: Mapping[str, ArrayLike]) -> dict[str, Doubles]:
    checked = {name: checks.numbers_array(f"draws[{name!r}]", values) for name, values in draws.items()}
    for name, values in checked.items():
        if values.ndim != 1 or not values.size:
            raise ValueError(
                f"draws[{name!r}] must be a list with a value for each replicate, got shape {values.shape}."
            )
        for extreme in values.min(), values.max():
            model.with_parameters(**{name: extreme})
    return checked


def checked_replicates(replicates: object) -> int:
    if (count := checks.whole("replicates", replicates, minimum=1)) > MOST_REPLICATES:
        raise ValueError(f"replicates must be {MOST_REPLICATES:,} or fewer, got {checks.shown(replicates)}.")
    return count


def run_studies(
    studies: Sequence[Study], executor: Executor | None, caution: Callable[[], str | None]
) -> Iterator[int]:
    """Run studies in turn, with no worker idle between them. Yields the count of finished replicates.

    The first run whose step is amiss brings one warning, in the words of `caution`. That waits for the batches sent
    before it, so that the words do not depend on which worker is quickest.
    """
    workers = LocalCores(studies[0]._job()) if executor is None else Workers(executor)
    finished, total = sum(study.finished for study in studies), sum(study.replicates for study in studies)
    under_way: dict[Future[Report], tuple[Study, Job, int]] = {}  # the number is its place in the order of sending
    unsent, earlier_pace, last_heard = total - finished, 0.0, time.monotonic()

    def batches() -> Iterator[tuple[Study, Job, Integers]]:
        for previous, study in zip([studies[0], *studies], studies, strict=False):
            job, study._batch_size = study._job(), previous._batch_size
            # Batches shrink towards the end, so that the workers finish together.
            for indices in study._batches(lambda: unsent // room):
                yield study, job, indices

    waiting, warned, first_amiss = batches(), False, total
    try:
        while finished < total:
            room = workers.room()
            while unsent and len(under_way) < room:
                study, job, indices = next(waiting)
                under_way[workers.submit(job, indices)] = study, job, total - unsent
                unsent -= len(indices)
            for future in wait(under_way, _BATCH_SECONDS, FIRST_COMPLETED).done:
                (study, job, place), report = under_way.pop(future), future.result()
                study._add(report)
                if report.caution:
                    first_amiss = min(first_amiss, place)
                finished += len(report.indices)
                # The lesser of two, since the first batch may have been slowed by compiling.
                pace = report.seconds / len(report.indices)
                workers.expect(job, min(pace, earlier_pace) * unsent)
                earlier_pace, last_heard = pace, time.monotonic()
            if not warned and first_amiss < min((place for *_, place in under_way.values()), default=total):
                warned = True
                warnings.warn(str(caution()), RuntimeWarning, stacklevel=3)
            if unsent and under_way:  # one long batch is reason enough to send for help
                workers.expect(job, time.monotonic() - last_heard)
            yield finished
    finally:
        for future in under_way:
            future.cancel()
        workers.stop()
