"""The result of a fit: its estimates and draws, and the checks and forecasts that are made from them."""

import math
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.fitting import convergence
from spinleap.fitting.check import Check, check_fit
from spinleap.fitting.geometry import geometry_of
from spinleap.fitting.likelihood import log_likelihood
from spinleap.fitting.pairs import Spacing
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.models.model import AREA_EXPONENTS
from spinleap.runs.changes import Change
from spinleap.runs.results import Result
from spinleap.sites.survey import Survey
from spinleap.studies.ensemble import Study
from spinleap.studies.ensemble_result import Ensemble

if TYPE_CHECKING:
    import xarray

ENDS = (0.025, 0.975)
_CURVE_POINTS, _CURVE_DRAWS = 120, 400
_WIDEST_GRID = 0.03  # between the logarithms of two scales that a forecast uses


class Interval(NamedTuple):
    low: float
    high: float


class KernelBand(NamedTuple):
    """The kernel k(d) at the estimates, and its 95% band at each distance."""

    distance: Doubles
    estimate: Doubles
    low: Doubles
    high: Doubles


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A model's parameters as a survey tells them. `fit` makes one, and printing it gives a summary.

    Example:
        >>> made_up = sl.made_up_survey()
        >>> fitted = sl.fit(made_up.model, made_up.survey, free=made_up.free, seed=1)
        >>> fitted.estimates["scale"], fitted.intervals["scale"]
    """

    model: Model
    """The model with its free parameters at their estimates."""
    survey: Survey
    method: type[Method]
    detection: float
    seed: int
    priors: Mapping[str, str]
    """Each free parameter's prior, in words."""
    samples: Mapping[str, Doubles]
    """By name, the draws by chain and draw. An approximate method's come from a normal law around its maximum."""
    intervals: Mapping[str, Interval]
    """The 95% intervals."""
    unsettled: tuple[str, ...]
    """The parameters that the survey does not settle. Their estimates and intervals are NaN."""
    converged: bool
    cautions: tuple[str, ...]
    """What is amiss with the fit, and what to do about it."""
    start: Doubles
    """The chance that each site is on at the last date, from which forecasts start."""

    every = None  # as other results have it: the times are listed, and not evenly spaced

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(self.samples)

    @property
    def times(self) -> Doubles:
        """Of the survey's dates, since the first."""
        return np.asarray(self.survey.times - self.survey.times[0])

    @property
    def estimates(self) -> dict[str, float]:
        """The posterior medians, or for an approximate method the maximum."""
        values = self.model.parameter_values()
        return {name: math.nan if name in self.unsettled else float(values[name]) for name in self.free}

    @property
    def draws(self) -> "xarray.Dataset":
        """The `samples` as an xarray Dataset by chain and draw, which ArviZ takes."""
        import xarray

        chains, draws = self.samples[self.free[0]].shape
        variables = {name: (("chain", "draw"), values.copy()) for name, values in self.samples.items()}
        return xarray.Dataset(variables, {"chain": np.arange(chains), "draw": np.arange(draws)})

    @cached_property
    def r_hat(self) -> dict[str, float]:
        """For each parameter of an exact fit, how far its chains disagree; up to 1.01 is good. Else empty."""
        return {name: convergence.r_hat(values) for name, values in self.samples.items() if self.method is Exact}

    @cached_property
    def effective_draws(self) -> dict[str, float]:
        """For each parameter of an exact fit, how many independent draws its draws are worth. Else empty."""
        return {name: convergence.effective_size(self.samples[name]) for name in self.r_hat}

    @cached_property
    def log_likelihood(self) -> float | None:
        """At the estimates. None for an exact fit, whose likelihood has no closed form."""
        if self.method is Exact:
            return None
        return log_likelihood(self.model, self.survey, self.method, detection=self.detection)

    @property
    def aic(self) -> float | None:
        """Akaike's (1974) criterion. Of models fitted to one survey by one method, the lowest is best."""
        return None if self.log_likelihood is None else 2 * len(self.free) - 2 * self.log_likelihood

    def kernel_band(self, distances: ArrayLike | None = None) -> KernelBand:
        """The fitted kernel with its band, at some `distances` or else out to where it has nearly all its weight."""
        kernel, geometry = self.model.kernel, geometry_of(self.model.sites)
        if kernel is None or geometry is None:
            raise ValueError("A model on a Network has no kernel to show.")
        if distances is None:
            spacing = Spacing(geometry)
            distances = np.linspace(
                spacing.nearest, min(1.2 * spacing.radius(kernel, 0.05), spacing.farthest), _CURVE_POINTS
            )
        draws = self._draws(_CURVE_DRAWS)
        columns = [draws.get(name, np.full(_CURVE_DRAWS, value)) for name, value in self.model.kernel_values.items()]
        curves = [type(kernel)(*values)(distances) for values in zip(*columns, strict=True)]
        return KernelBand(np.asarray(distances, np.float64), kernel(distances), *np.quantile(curves, ENDS, axis=0))

    def check(
        self, replicates: int = 200, seed: int | None = None, breathe: Callable[[], object] = lambda: None
    ) -> Check:
        """Simulate the survey from its first date, and see whether what was observed lies among the simulations.

        Args:
            replicates: How many surveys to simulate, each exactly and with its own draw of the parameters.
            seed: By default that of the fit.
            breathe: Is called often, and may wait, or stop the work by raising.

        Returns:
            A `Check` of the densities, gains, losses and clustering. Print it, or call its `plot`.
        """
        seed = self.seed if seed is None else seed
        return check_fit(self.model, self.survey, self.detection, self._draws, replicates, seed, breathe)

    def forecast_study(
        self,
        *,
        until: float | None = None,
        every: float | None = None,
        times: ArrayLike | None = None,
        replicates: int = 1000,
        changes: Iterable[Change] = (),
        factors: Mapping[str, float] | None = None,
        method: Method = Exact(),
        seed: int | None = None,
    ) -> Study:
        """A `forecast` not yet begun, which can be watched and cut short."""
        model, draws = self._scaled({} if factors is None else factors)
        return Study(
            model,
            method,
            start=self.start,
            until=until,
            every=every,
            times=times,
            replicates=replicates,
            changes=changes,
            draws=draws,
            seed=seed,
        )

    def forecast(self, *, executor: Executor | None = None, **arguments: Any) -> Ensemble:
        """Run on from the last date, which is time 0, with a draw of the parameters for each replicate.

        Args:
            executor: As for `ensemble`.
            arguments: `until`, `every` or `times`, `replicates`, `changes`, `method` and `seed`, as for `ensemble`.
                Two forecasts with one seed use the same draws, so they compare two plans fairly. A `Change` gives
                a parameter one value in all replicates, whereas `factors={"extinction": 0.5}` halves each one's own.

        Returns:
            An `Ensemble`, whose spread and risk hold the uncertainty of the parameters as well as chance.

        Example:
            >>> fitted.forecast(until=50, every=1, replicates=1000, seed=1).extinction_risk()
        """
        study = self.forecast_study(**arguments)
        for caution in self.cautions:
            warnings.warn(f"This forecast is no better than its fit. {caution}", RuntimeWarning, stacklevel=2)
        deque(study.run(executor), maxlen=0)
        return study.result()

    def _scaled(self, factors: Mapping[str, float]) -> tuple[Model, dict[str, Doubles]]:
        """The model and the draws, with some parameters multiplied."""
        if not isinstance(factors, Mapping):
            raise TypeError(f"factors must be a dict, such as {{{self.free[0]!r}: 0.5}}, got {checks.shown(factors)}.")
        values = {name: own for name, own in self.model.parameter_values().items() if not isinstance(own, bool | None)}
        for name, factor in factors.items():
            checks.choice("each name in factors", name, values)
            checks.number(f"The factor of {name}", factor, minimum=0)
        model = self.model.with_parameters(**{name: values[name] * factor for name, factor in factors.items()})
        draws = _with_shared_scales(self.model, self._draws())
        return model, {name: own * factors.get(name, 1) for name, own in draws.items()}

    def _draws(self, count: int | None = None) -> dict[str, Doubles]:
        """Draws in a shuffled order, so that any first few are a fair sample."""
        order = np.random.default_rng(self.seed).permutation(self.samples[self.free[0]].size)
        chosen = order if count is None else np.resize(order, count)
        return {name: values.ravel()[chosen] for name, values in self.samples.items()}

    def to_csv(self, path: str | os.PathLike[str], by: str | Sequence[str] | None = None) -> None:
        """Write a table with a row for each free parameter, or with `by=["time", "site"]` the survey."""
        from spinleap.storage.fit_layout import write_estimates

        return write_estimates(self, path) if by is None else super().to_csv(path, by)

    def summary(self) -> str:
        """The data, the method, the priors and the estimates, as a paper would report them."""
        from spinleap.fitting.summary import summary_of

        return summary_of(self)

    def __repr__(self) -> str:
        return self.summary()


def _with_shared_scales(model: Model, draws: dict[str, Doubles]) -> dict[str, Doubles]:
    """The draws with the kernel's scale rounded, since new weights take longer to make than a replicate to run.

    The grid is at most half the standard deviation of log scale, and the other parameters follow by their regression
    on it. So no combination of them spreads by over 1% more, which is less than the draws' own error. If the weights
    would differ anyway, nothing is rounded.
    """
    weighing = [name for name in draws if name in model.kernel_values or name in AREA_EXPONENTS]
    if [*map(model.parameter_kind, weighing)] != ["length"] or not (model.kernel and model.kernel.smooth):
        return draws
    logs = np.log(draws[weighing[0]])
    if (grid := min(logs.std() / 2, _WIDEST_GRID)) < 1e-9:
        return draws
    rounded, centred = grid * np.round(logs / grid), logs - logs.mean()

    def moved(values: Doubles) -> Doubles:
        return np.asarray(values + (rounded - logs) * (centred @ (values - values[0])) / (centred @ centred))

    followers = {name: np.exp(moved(np.log(own))) if own.min() > 0 else moved(own) for name, own in draws.items()}
    return followers | {weighing[0]: np.exp(rounded)}
