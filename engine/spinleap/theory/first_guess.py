"""Made-up rates for unfamiliar sites, to look at before any are fitted. They are no estimates: `fit` gives those."""

import math

import numpy as np
from scipy.optimize import brentq

from spinleap.core.arrays import Doubles
from spinleap.models import Model
from spinleap.runs.simulate import simulate
from spinleap.sites.survey import Survey

_FACTORS = 2.0 ** np.arange(-2, 2.1, 0.5)  # that are tried on the first parameter
_MOST_PROPOSALS = 2e6  # in the trial runs of one factor
_MOST_RUNS, _MOST_DATES = 8, 30
_WIDEST_RATIO = 30  # of the smallest patch's extinction rate to the typical one


def extinction_exponent(area: Doubles) -> float:
    """Hanski's x: 1, unless the smallest patches would then blink on and off too quickly to watch."""
    return math.log(_WIDEST_RATIO) / math.log(max(np.median(area) / area.min(), _WIDEST_RATIO))


def unclipped_step(model: Model) -> float:
    """The largest step δ at which midpoint's halfway state x + δq/2 stays within [0, 1], whatever the state."""
    return 2 / max(float(model.limits.greatest_rate.max()), 1e-100)


def observed_density(survey: Survey) -> Doubles:
    """The survey's density, to set beside a run's. Sites that were never visited count as off, as in its start."""
    ever_visited = np.count_nonzero(~np.isnan(survey.presence).all(axis=0))
    return survey.density * (ever_visited / survey.sites.size)


def rates_following(model: Model, survey: Survey, first: int = 0) -> dict[str, float]:
    """Values of a built-in model's main rates, under which runs roughly follow a survey from its `first` date.

    The rates are scaled to give as many gains and losses between dates as were seen. Then, unless the system
    is large, the first parameter is adjusted by a few trial runs, to follow the survey's density.

    Example:
        >>> model = model.with_parameters(**rates_following(model, survey))
    """
    names = [name for name, parameter in model.parameters().items() if parameter.main]
    dates = np.unique(np.linspace(first, len(survey.dates) - 1, _MOST_DATES).round().astype(int))
    if not names or len(dates) < 2:
        return {}
    seen, times = survey.presence[dates], survey.times[dates] - survey.times[first]
    gaps = np.diff(times).reshape(-1, *[1] * (seen.ndim - 1))
    up, down = np.swapaxes([model.rates(state == 1) for state in seen[:-1]], 0, 1) * gaps
    recorded = ~np.isnan(seen[1:])
    off, on = (seen[:-1] == 0) & recorded, (seen[:-1] == 1) & recorded

    gain, values = names[0], model.parameter_values()
    losses = [name for name in names[1:] if name in type(model).parameters() and _scales_losses(model, name)]
    guess = {name: values[name] * _scale(down[on], np.sum(seen[1:][on] == 0)) for name in losses[:1]}
    # Without a rate of loss to set, the model's unit of time is fixed, and only the trial runs can help.
    guess[gain] = values[gain] * (_scale(up[off], max(np.sum(seen[1:][off] == 1), 0.5)) if guess else 1)
    model = model.with_parameters(**guess)
    runs = min(int(_MOST_PROPOSALS / max(model.sites.size * model.pace * times[-1], 1)), _MOST_RUNS)

    def misfit(value: float) -> float:
        trial, start, until = model.with_parameters(**{gain: value}), seen[0] == 1, times[-1]
        paths = [simulate(trial, start=start, until=until, every=until / 50, seed=seed) for seed in range(runs)]
        mean = np.mean([np.interp(times, path.times, path.density) for path in paths], axis=0)
        return float(np.sum((mean - observed_density(survey)[dates]) ** 2))

    return guess | {gain: float(min(guess[gain] * _FACTORS, key=misfit))} if runs and guess[gain] else guess


def _scales_losses(model: Model, name: str) -> bool:
    """Whether q⁻ is proportional to a parameter."""
    once, twice = (model.with_parameters(**{name: value}).rates(np.zeros(model.sites.shape))[1] for value in (1, 2))
    return bool(once.any() and np.allclose(twice, 2 * once, atol=0))


def _scale(exposures: Doubles, flips: float) -> float:
    """The factor s at which the expected number of flips, Σ 1 − exp(−s · exposure), is the number seen."""
    exposures = exposures[exposures > 1e-6 * exposures.max(initial=0)]
    if not flips or not exposures.size:
        return float(flips > 0)
    flips = min(flips, 0.9 * exposures.size)  # if all flip, any large rate would do
    least = flips / exposures.sum()
    return float(brentq(lambda s: -np.expm1(-s * exposures).sum() - flips, least / 2, 3 / exposures.min()))
