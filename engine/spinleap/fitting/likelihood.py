"""The approximate likelihoods: one step for each gap between dates, during which the sites are independent."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.fitting.pairs import Pairs, Pull, TooManyPairsError, add_pulls
from spinleap.fitting.records import Records
from spinleap.methods import Euler, Exact, IndependentSites, Method, Midpoint
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.sites.survey import Survey

_LISTED_SITES = 1_500  # up to here `log_likelihood` sums pair by pair, which loses no weight however small
_SUBSTEPS = (4, 8, 16)


class Sums:
    """A model's potentials and rates at several states at once: from listed weights, or else by its own sums."""

    def __init__(self, model: Model, pairs: Pairs | None, pull: Pull | None = None) -> None:
        self.model, self._pairs = model, pairs
        self.pull = pull or (pairs.pull(model) if pairs else None)

    def potentials(self, states: Doubles) -> Doubles:
        if self._pairs is None or self.pull is None:
            return np.array([self.model.precise_potential(state) for state in states])
        ranked = np.tile(self.pull.offsets, (len(states), 1))
        add_pulls(self.pull, states.take(self._pairs.order, axis=1), ranked)
        if self.model.reads_row_sums:  # round-off must not part a full neighbourhood from its row sum
            full = ranked >= self.pull.row_sums * (1 - 1e-14)
            ranked = np.where(full, self.model.weights.row_sums[self._pairs.order], ranked)
        return np.maximum(ranked.take(self._pairs.rank, axis=1), 0)

    def rates(self, states: Doubles) -> tuple[Doubles, Doubles]:
        up, down = self.model.rates_at(self.potentials(states).ravel(), np.tile(self.model.law.traits, len(states)))
        return up.reshape(states.shape), down.reshape(states.shape)


class Chances(NamedTuple):
    """Both are kept, since either may be too small to find from the other."""

    on: Doubles
    off: Doubles

    def after(self, rates: tuple[Doubles, Doubles], time: Doubles) -> "Chances":
        """The two-state chain, with its rates frozen."""
        up, down = rates
        turnover = np.maximum((up + down) * time, 1e-300)
        kept, exposure = np.exp(-turnover), time * (-np.expm1(-turnover) / turnover)
        return Chances(self.on * kept + up * exposure, self.off * kept + down * exposure)


def _euler(sums: Sums, start: Chances, gap: Doubles) -> Chances:
    return start.after(sums.rates(start.on), gap)


def _midpoint(sums: Sums, start: Chances, gap: Doubles) -> Chances:
    up, down = sums.rates(start.on)
    halfway = start.on + gap / 2 * (start.off * up - start.on * down)
    return start.after(sums.rates(halfway.clip(0, 1)), gap)


def _independent_sites(sums: Sums, start: Chances, gap: Doubles) -> Chances:
    """A site that follows the rates of the mean field is on with the chance that the mean field gives it.

    That is solved by a fixed number of two-state steps, and Richardson's extrapolation to a step of 0. Unlike an
    adaptive solver's, the answer is smooth in the parameters, and no slower to find when the rates are high.
    """
    ends = []
    for count in _SUBSTEPS:
        now = start
        for _ in range(count):
            now = now.after(sums.rates(_euler(sums, now, gap / count / 2).on), gap / count)
        ends.append(now)
    with np.errstate(all="ignore"):
        coarse, middle, fine = (np.log(end.on) - np.log(end.off) for end in ends)
        odds = (32 * fine - 12 * middle + coarse) / 21  # cancels the errors of second and third order
        odds = np.where(np.abs(odds - fine) < 1, odds, fine)
        return Chances(1 / (1 + np.exp(-odds)), 1 / (1 + np.exp(odds)))


Predictor = Callable[[Sums, Chances, Doubles], Chances]
STEPS: dict[type[Method], Predictor] = {Euler: _euler, Midpoint: _midpoint, IndependentSites: _independent_sites}
FIT_METHODS: tuple[type[Method], ...] = (Exact, *STEPS)


class Prediction(NamedTuple):
    seen: Chances
    """By gap and site, the chances of each record at its end, given all earlier records."""
    last: Doubles
    """The chance that each site is on at the last date, given all records."""

    def chances_of(self, records: Records) -> Doubles:
        """The chance of what was recorded, by gap and site; 1 where nothing was."""
        later = records.presence[1:]
        return np.where(later == 1, self.seen.on, np.where(later == 0, self.seen.off, 1.0))


def predict(sums: Sums, records: Records, method: type[Method]) -> Prediction:
    """Step from each date to the next. A site whose state is not known counts by its chance of being on."""
    (if_off, if_on), dates = records.evidence, np.arange(len(records.times))
    known, ahead = Chances((if_off == 0) * 1.0, (if_on == 0) * 1.0), Chances(*np.empty((2, *if_on[1:].shape)))
    known.on[0], known.off[0] = if_on[0], if_off[0]
    # Gaps wait for the one before only if their first state is not certain, so most can be taken together.
    waits = (dates - np.maximum.accumulate(np.where(records.certain.all(axis=1), dates, 0)))[:-1]
    for wait in range(waits.max() + 1):
        gaps = np.flatnonzero(waits == wait)
        end = STEPS[method](sums, Chances(known.on[gaps], known.off[gaps]), records.gaps[gaps, None])
        ahead.on[gaps], ahead.off[gaps] = end
        on, off = end.on * if_on[gaps + 1], end.off * if_off[gaps + 1]
        for chances, part in zip(known, (on, off), strict=True):
            chances[gaps + 1] = np.divide(part, on + off, out=chances[gaps + 1], where=on + off > 0)
    seen = Chances(records.detection * ahead.on, ahead.off + (1 - records.detection) * ahead.on)
    return Prediction(seen, known.on[-1])


def precise_sums(model: Model, records: Records) -> Sums:
    try:
        return Sums(model, Pairs.of(model, records, _LISTED_SITES) if model.sites.size <= _LISTED_SITES else None)
    except TooManyPairsError:
        return Sums(model, None)


def checked_method(method: object, known: tuple[type[Method], ...] = FIT_METHODS) -> type[Method]:
    """The class. An instance will do, unless it has a step of its own."""
    if type(method) in known and getattr(method, "step", None) is not None:
        name = type(method).__name__
        raise TypeError(f"A fit takes one step for each gap between dates. Give the class, {name}, and not {method}.")
    for kind in known:
        if method is kind or type(method) is kind:
            return kind
    names = ", ".join(kind.__name__ for kind in known)
    given = method.__name__ if isinstance(method, type) else checks.shown(method)
    raise TypeError(f"method must be one of the classes {names}, got {given}.")


def log_likelihood(model: Model, survey: Survey, method: type[Method], *, detection: float = 1) -> float:
    """The log of the chance of a survey's later records given its first, by an approximate method.

    Args:
        model: The rates, on the survey's sites.
        survey: Two or more dates. A missing record adds no term, and its site pulls by its chance of being on.
        method: The class `Euler`, `Midpoint` or `IndependentSites`. Each takes one step for each gap.
        detection: The chance that a site which is on is recorded as on.

    Returns:
        The log-likelihood, which is −inf if the method gives some record no chance.

    Example:
        >>> made_up = sl.made_up_survey()
        >>> sl.log_likelihood(made_up.model, made_up.survey, sl.Midpoint)
    """
    if method is Exact or isinstance(method, Exact):
        raise ValueError(
            "The exact likelihood has no closed form, since it sums over all the flips between dates. "
            "Use Euler, Midpoint or IndependentSites here, or fit(…, method=Exact)."
        )
    records = Records.of(arguments.checked_model(model), survey, detection)
    prediction = predict(precise_sums(model, records), records, checked_method(method, tuple(STEPS)))
    with np.errstate(divide="ignore"):
        return float(np.log(prediction.chances_of(records)).sum())
