"""Surveys with known rates, for trying a fit and for testing one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.kernels import Exponential
from spinleap.models import SIS, Model
from spinleap.runs import arguments
from spinleap.runs.simulate import simulate
from spinleap.sites import ORCHARD_TRUTH, orchard_survey
from spinleap.sites.survey import Survey


def simulate_survey(
    model: Model,
    *,
    start: ArrayLike,
    times: ArrayLike,
    detection: float = 1,
    missing: float = 0,
    seed: int | None = None,
) -> Survey:
    """Run a model exactly, and record it as a survey would. Fitting that shows what a design could tell.

    Args:
        model: The true rates.
        start: As for `simulate`.
        times: Of the dates, from 0.
        detection: The chance that a site which is on is recorded as on.
        missing: The chance that a record after the first date is missing.
        seed: One seed gives one survey.

    Example:
        >>> model = sl.SIS(sl.Lattice((20, 20)), sl.Gaussian(2), infection=1, recovery=0.3)
        >>> survey = simulate_survey(model, start=0.2, times=[0, 1, 2, 4], missing=0.1, seed=1)
    """
    for name, chance in {"detection": detection, "missing": missing}.items():
        if checks.number(name, chance, minimum=0) > 1:
            raise ValueError(f"{name} is a chance, and must be at most 1, got {chance:g}.")
    seed = arguments.checked_seed(seed)
    run = simulate(model, start=start, times=times, seed=seed, keep_states=True)
    states, random = np.asarray(run.states), np.random.default_rng(seed)
    presence = 1.0 * (states & (random.random(states.shape) < detection))
    presence[1:][random.random(states[1:].shape) < missing] = np.nan
    return Survey(model.sites, [f"{time:g}" for time in run.times], run.times, presence)


class MadeUp(NamedTuple):
    survey: Survey
    model: Model
    """A first guess, which is not the truth."""
    free: tuple[str, ...]
    truth: dict[str, float]


def made_up_survey() -> MadeUp:
    """An epidemic in an orchard of 400 trees, seen once a year, with the rates that made it.

    Infection passes along several trees within a year, which one Euler step cannot follow. So Euler's interval
    for the infection rate misses the truth, and the exact one covers it.

    Returns:
        Its `survey`, a `model` with a first guess, the names to leave `free`, and the `truth`.

    Example:
        >>> made_up = sl.made_up_survey()
        >>> sl.fit(made_up.model, made_up.survey, free=made_up.free, method=sl.Euler).estimates, made_up.truth
    """
    survey = orchard_survey()
    guess = SIS(survey.sites, Exponential(2), infection=1, recovery=0.5)
    return MadeUp(survey, guess, tuple(ORCHARD_TRUTH), dict(ORCHARD_TRUTH))
