"""`fit`, and the `Fitting` under way that finds the approximate maxima and then runs the exact chains."""

import math
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor, wait
from contextlib import closing
from typing import Any

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles, State
from spinleap.fitting import convergence
from spinleap.fitting.exact import WARM_UP, Chains
from spinleap.fitting.likelihood import STEPS, checked_method
from spinleap.fitting.maximum import Maximum, Search
from spinleap.fitting.parameters import FreeParameters
from spinleap.fitting.possible import flip_ranks
from spinleap.fitting.records import Records
from spinleap.fitting.result import ENDS, Fit, Interval
from spinleap.methods import Euler, Exact, Method, Midpoint
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.sites.survey import Survey
from spinleap.studies.executors import LocalCores, Workers

GOOD_R_HAT = 1.01
BAR_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed}, {desc}"
_NORMAL_DRAWS, _NORMAL_END = 1000, 1.959964
_FEWEST_DRAWS = 20  # of each chain, before there is a result
_SWEEPS_TO_JUDGE = 400  # that a parameter is unsettled, and that the chains need not wait for it
_WAIT_SECONDS = 0.2


def fit(
    model: Model,
    survey: Survey,
    *,
    free: Iterable[str],
    method: type[Method] = Exact,
    priors: Mapping[str, Any] | None = None,
    detection: float = 1,
    seed: int | None = None,
    executor: Executor | None = None,
    effective_draws: int = 400,
    most_sweeps: int = 10_000,
    progress: bool | None = None,
) -> Fit:
    """Fit some of a model's parameters to a survey, given its first date.

    Args:
        model: On the survey's sites. Its values are the first guess of the free parameters, and fix the others.
        survey: Two or more dates, which may be uneven and may lack records.
        free: Names of parameters of the model or of its kernel.
        method: The class `Exact`, which samples the posterior over the hidden flips; or `Euler`, `Midpoint` or
            `IndependentSites`, which maximise a likelihood with one step for each gap between dates.
        priors: Frozen scipy distributions, by name. The default is flat in the logarithm of a rate or a length,
            and flat in an exponent, within wide bounds that the summary states.
        detection: The chance that a site which is on is recorded as on.
        seed: One seed gives one result, whatever the executor.
        executor: Runs the chains: a `concurrent.futures` executor or a Dask client. By default, the local cores.
        effective_draws: The chains run until each parameter has this many, and an R-hat of 1.01 or less.
        most_sweeps: Or until each chain has made this many sweeps, with a warning.
        progress: Whether to show a bar. By default it shows in a terminal or a notebook.

    Returns:
        A `Fit`. Each of its `cautions` is also a RuntimeWarning.

    Raises:
        ValueError: If the model cannot give the survey. The message names a site and its dates.

    Example:
        >>> made_up = sl.made_up_survey()
        >>> print(sl.fit(made_up.model, made_up.survey, free=["infection", "recovery", "scale"], seed=1))
    """
    fitting = Fitting(
        model,
        survey,
        free=free,
        method=method,
        priors=priors,
        detection=detection,
        seed=seed,
        effective_draws=effective_draws,
        most_sweeps=most_sweeps,
    )
    result = fitting.finish(executor, progress)
    for caution in result.cautions:
        warnings.warn(caution, RuntimeWarning, stacklevel=2)
    return result


class Fitting:
    """A fit under way, which can be watched, cut short and taken up again. The arguments are those of `fit`.

    An exact fit first makes the approximate fits `beside`, and puts them in `approximate`. Its draws then
    accumulate, and once it `has_result`, `result()` gives the fit so far.

    Example:
        >>> fitting = sl.Fitting(made_up.model, made_up.survey, free=made_up.free, seed=1)
        >>> for share in fitting.run():
        ...     print(fitting.status, fitting.has_result and fitting.result().intervals)
    """

    def __init__(
        self,
        model: Model,
        survey: Survey,
        *,
        free: Iterable[str],
        method: type[Method] = Exact,
        priors: Mapping[str, Any] | None = None,
        detection: float = 1,
        seed: int | None = None,
        effective_draws: int = 400,
        most_sweeps: int = 10_000,
        beside: Iterable[type[Method]] = (Euler, Midpoint),
    ) -> None:
        self._records = Records.of(arguments.checked_model(model), survey, detection)
        self._free = FreeParameters.of(model, free, priors, float(self._records.gaps.mean()))
        self.method, self.seed = checked_method(method), arguments.checked_seed(seed)
        self._wanted = checks.whole("effective_draws", effective_draws, minimum=_FEWEST_DRAWS)
        self._most_sweeps = checks.whole("most_sweeps", most_sweeps, minimum=WARM_UP + _FEWEST_DRAWS)
        beside = [checked_method(other, tuple(STEPS)) for other in beside]
        # Each search starts where the one before it ended. Euler's is the quickest, and the hardest to lead astray.
        needed: list[type[Method]] = [Euler, Midpoint, *beside] if self.method is Exact else [Euler, self.method]
        self._searches = list(dict.fromkeys(needed))
        self._shown = beside if self.method is Exact else [self.method]
        self._maxima: dict[type[Method], Maximum] = {}
        self._chains: Chains | None = None
        self._effective, self._r_hat, self._loose = 0.0, math.inf, np.zeros(len(self._free), np.bool_)
        self.approximate: dict[type[Method], Fit] = {}
        """The approximate fits that are done, by method."""
        self.failures: dict[type[Method], str] = {}
        """For each method `beside` an exact fit that can give no estimate, the reason."""
        self.finished = False

    @property
    def has_result(self) -> bool:
        if self.method is not Exact:
            return self.finished
        return self._chains is not None and self._chains.kept.shape[1] >= _FEWEST_DRAWS

    @property
    def share_done(self) -> float:
        """An estimate, from 0 to 1."""
        if self.finished or self._chains is None:
            return float(self.finished)
        return 0.15 * min(self._chains.sweeps / WARM_UP, 1) + 0.84 * min(self._effective / self._wanted, 1)

    @property
    def status(self) -> str:
        """What it is doing, in a few words."""
        if self._chains is None:
            return "finished" if self.finished else "finding approximate estimates"
        if not self.has_result:
            return "warming up"
        return f"{self._effective:.0f} of {self._wanted} effective draws, R-hat {self._r_hat:.3f}"

    def run(self, executor: Executor | None = None) -> Generator[float, None, None]:
        """Do what is left, and yield `share_done` several times a second. Leaving the loop stops the work."""
        workers = None if executor is None else Workers(executor)
        yield from self._approximations(lambda: None)
        if (chains := self._chains) is None:
            return
        workers, futures = workers or LocalCores(chains.sampler), []
        try:
            while not self.finished:
                began, sweeps = time.perf_counter(), chains.sweeps
                futures = [workers.submit(chains.sampler, task) for task in chains.tasks()]
                while wait(futures, _WAIT_SECONDS).not_done:
                    yield self.share_done
                chains.add([future.result() for future in futures])
                self._judge(chains)
                if self.has_result:
                    left = min((chains.sweeps - WARM_UP) * (self._wanted / self._effective - 1), self._most_sweeps)
                    workers.expect(chains.sampler, left * (time.perf_counter() - began) / (chains.sweeps - sweeps))
                yield self.share_done
        finally:
            for future in futures:
                future.cancel()
            workers.stop()

    def run_here(self, breathe: Callable[[], object]) -> Iterator[float]:
        """As `run`, in this thread alone, and with the same result. `breathe` is called often, and may wait or raise.

        It yields whenever there is something new to show.
        """
        yield from self._approximations(breathe)
        while (chains := self._chains) and not self.finished:
            chains.add([chains.sampler.run(task, breathe) for task in chains.tasks()])
            self._judge(chains)
            yield self.share_done

    def finish(self, executor: Executor | None = None, progress: bool | None = None) -> Fit:
        """Run to the end, with a bar if `progress` is true, or by default in a terminal or a notebook."""
        from tqdm import tqdm

        if progress is None:
            progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        bar = tqdm(total=1, disable=not progress, leave=False, miniters=0, bar_format=BAR_FORMAT, desc=self.status)
        with bar, closing(self.run(executor)) as shares:
            for share in shares:
                bar.set_description_str(self.status, refresh=False)
                bar.update(max(share - bar.n, 0))
        return self.result()

    def result(self) -> Fit:
        """The fit so far. It gives no warnings, but has its `cautions`."""
        if not self.has_result:
            raise ValueError("There are no estimates yet. Go through run() until has_result is true.")
        if self._chains is None:
            return self.approximate[self.method]
        draws, cautions = self._chains.kept, []
        if not self._converged:
            remedy = (
                "Raise most_sweeps, free fewer parameters or give narrower priors. Chains mix slowly if sites flip "
                "many times between dates."
                if self.finished
                else "Let them run on."
            )
            cautions.append(
                f"The chains have not converged after {self._chains.sweeps:,} sweeps, so do not rely on this fit: "
                f"R-hat is {self._r_hat:.3f} where {GOOD_R_HAT} is wanted, and the effective sample size is "
                f"{self._effective:.0f} where {self._wanted} is wanted. {remedy}"
            )
        ends = np.quantile(draws, ENDS, axis=(0, 1))
        cautions += self._of_priors(ends)
        middle = np.median(draws, axis=(0, 1))
        return self._fit(Exact, middle, ends, draws, self._loose, self._converged, cautions, self._chains.last)

    def _approximations(self, breathe: Callable[[], object]) -> Iterator[float]:
        """Find the maxima that are still wanted, and then lay out the chains of an exact fit."""
        search = None
        for method in [method for method in self._searches if method not in self._maxima]:
            search = search or Search(self._free, self._records, breathe)
            maximum = search.maximum(method, self._start()[0] if self._maxima else None)
            self._maxima[method] = maximum
            if method in self._shown:
                self._show(method, maximum)
            self.finished = method is self.method
            yield self.share_done
        if self.method is Exact and self._chains is None:
            self._chains = Chains(self._free, self._records, *self._start(), self.seed)

    def _start(self) -> tuple[Doubles, Doubles]:
        """The better of Euler's and the midpoint's maxima, with the first guess for what it leaves loose."""
        found = [self._maxima[method] for method in (Euler, Midpoint) if method in self._maxima]
        best = max(found, key=lambda maximum: (-maximum.loose.sum(), maximum.height))
        return np.where(best.loose, self._free.guess, best.position), best.covariance

    def _show(self, method: type[Method], maximum: Maximum) -> None:
        if len(unlikely := np.argwhere(~(maximum.prediction.chances_of(self._records) > 0))):
            flip_ranks(maximum.sums, self._records)  # raises if the fault is the model's, and not the method's
            gap, site = unlikely[0]
            self.failures[method] = (
                f"{method.__name__} gives no chance to the record of {self._records.place(site, gap + 1)}, which "
                "needs a chain of flips within that gap. Use method=Exact, or a kernel that reaches further."
            )
            if method is self.method:
                raise ValueError(self.failures[method])
            return
        loose = maximum.loose & self._free.flat
        random = np.random.default_rng(self.seed)
        scatter = random.standard_normal((1, _NORMAL_DRAWS, len(loose))) @ np.linalg.cholesky(maximum.covariance).T
        # The normal law says nothing true of a loose parameter, so that stays where it is.
        draws = (maximum.position + scatter * ~loose).clip(*self._free.bounds)
        half = _NORMAL_END * np.sqrt(np.diag(maximum.covariance))
        ends = (maximum.position + np.outer([-1, 1], half)).clip(*self._free.bounds)
        lost = ["The search for the maximum did not end. Try a first guess nearer to it, or free fewer parameters."]
        self.approximate[method] = self._fit(
            method,
            maximum.position,
            ends,
            draws,
            loose,
            maximum.found,
            lost * (not maximum.found),
            maximum.prediction.last,
        )

    @property
    def _converged(self) -> bool:
        return self._effective >= self._wanted and self._r_hat <= GOOD_R_HAT

    @property
    def _saturated(self) -> bool:
        """Whether the sites forget their states between dates, and no prior bounds the rates."""
        return self._maxima[Euler].saturated and bool(self._free.flat[self._free.rates].all())

    def _judge(self, chains: Chains) -> None:
        if self.has_result:
            draws, (lowest, highest) = chains.kept, self._free.bounds
            low, high = np.quantile(draws, ENDS, axis=(0, 1))
            at_bound = np.minimum(low - lowest, highest - high) < 0.15 * (high - low)
            loose = at_bound | (high - low > (highest - lowest) / 3) | self._saturated & self._free.rates
            self._loose = loose & self._free.flat
            judged = chains.sweeps >= _SWEEPS_TO_JUDGE
            waited_for = [draws[..., axis] for axis in np.flatnonzero(~(self._loose & judged))]
            self._effective = min(map(convergence.effective_size, waited_for), default=self._wanted)
            self._r_hat = max(map(convergence.r_hat, waited_for), default=1.0)
            self.finished = self._converged or chains.sweeps >= self._most_sweeps or (judged and self._saturated)

    def _of_priors(self, ends: Doubles) -> list[str]:
        """A caution for each parameter whose interval is nearly that of its prior."""
        cautions = []
        for coordinate, (low, high) in zip(self._free.coordinates, ends.T, strict=True):
            prior = coordinate.prior
            if prior is not None and np.diff(prior.cdf(coordinate.value(np.array([low, high]))))[0] > 0.93:
                cautions.append(
                    f"The survey says little about {coordinate.name}: its interval is nearly that of its prior. "
                    "Report it as an assumption, or add dates or sites."
                )
        return cautions

    def _fit(
        self,
        method: type[Method],
        position: Doubles,
        ends: Doubles,
        draws: Doubles,
        loose: State,
        converged: bool,
        cautions: list[str],
        last: Doubles,
    ) -> Fit:
        free, records = self._free, self._records
        unsettled = tuple(name for name, is_loose in zip(free.names, loose, strict=True) if is_loose)
        if unsettled:
            cautions = [self._of_unsettled(unsettled), *cautions]
        bounds = free.values(np.where(loose, np.nan, ends))
        return Fit(
            model=free.model_at(position),
            survey=records.survey,
            method=method,
            detection=records.detection,
            seed=self.seed,
            priors={coordinate.name: coordinate.prior_words for coordinate in free.coordinates},
            samples=free.values(draws),
            intervals={name: Interval(*pair.tolist()) for name, pair in bounds.items()},
            unsettled=unsettled,
            converged=converged,
            cautions=tuple(cautions),
            start=free.model.sites.shaped(last),
        )

    def _of_unsettled(self, names: tuple[str, ...]) -> str:
        listed, them = " and ".join(names), "them" if len(names) > 1 else "it"
        if self._saturated:
            cause = "Sites seem to forget their states between dates, so any faster rates would fit as well."
        elif len(names) > 1:
            cause = "Values far apart fit about as well, perhaps because one can make up for another."
        elif names[0] in self._free.model.kernel_values:
            cause = "Either distance matters little among these sites, or only the nearest ones pull."
        else:
            cause = "Values far apart fit about as well, as when the flips that it governs are never seen."
        return (
            f"The survey does not settle {listed}, so no estimate of {them} is given. {cause} Hold "
            f"{'one of them' if len(names) > 1 else 'it'} fixed instead of free, give it a prior, or add dates."
        )
