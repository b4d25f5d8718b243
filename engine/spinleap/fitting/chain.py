"""One Markov chain of the exact fit: it redraws the hidden flips, and then the parameters given them."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Floats, Integers
from spinleap.fitting.pairs import Pairs, Pull, add_pulls, weights_key
from spinleap.fitting.parameters import FreeParameters
from spinleap.fitting.paths import (
    LEAST_FACTOR,
    MomentRates,
    Moments,
    Paths,
    draw_moments,
    exposures,
    factors_at,
    potentials_at,
)
from spinleap.fitting.records import Records
from spinleap.fitting.redraw import redraw_paths
from spinleap.models import Model
from spinleap.models.law import rate_ranges

MOST_TURNOVER = 200  # flips that the greatest rates would give in a gap, on average over sites and gaps
# The rate of moments, as multiples of the greatest and of the usual rate of flips. More mix better, and cost more.
_ABOVE_GREATEST, _ABOVE_USUAL = 1.15, 2.0
_ABOVE_GREATEST_IF_FEW = 2.2  # on few sites most of the time goes to Python, and moments are cheap
_ROUND_OFF = 1.001
_EXTRA_MOMENTS = 1.0  # between two records that differ, so that the flip has somewhere to move to
# A leap's correlation with the old place, and the degrees of freedom of Student's law. The usual leap lands beyond the
# mode, to offset the flips' pull towards the old values. Only the wide one can reach or leave a posterior's long tail.
_USUAL_LEAP, _WIDE_LEAP, _SHARE_WIDE = (-0.8, 20), (0.0, 2), 0.2
_WORTH_THREADS = 50_000  # pairs; with fewer, most of the time goes to Python


class Chain(NamedTuple):
    position: Doubles
    paths: Paths
    random: np.random.Generator

    @classmethod
    def begin(
        cls, position: Doubles, records: Records, order: Integers, ranks: Integers, random: np.random.Generator
    ) -> "Chain":
        """With one flip wherever two records differ, in the order of `flip_ranks`."""
        states, ranks = records.filled.take(order, axis=1).astype(np.int8), ranks[:, order]
        gaps, sites = np.nonzero(flips := states[1:] != states[:-1])
        shares = (ranks[gaps, sites] + random.random(len(gaps))) / (np.where(flips, ranks, 0).max(axis=1) + 1)[gaps]
        times = records.times[gaps] + shares * records.gaps[gaps]
        return cls(position, Paths(states, np.append(0, np.cumsum(flips)), times), random)


class Leg(NamedTuple):
    """What a chain did in some sweeps. A sweep redraws each site's path once, and then the parameters."""

    chain: Chain
    positions: Doubles  # by sweep
    leaps: int  # how many were accepted
    last_on: Integers  # by rank, in how many sweeps the site was on at the last date
    stuck: tuple[int, int] | None  # the site and the next date of a flip that has no rate, at the end


class _Setting(NamedTuple):
    """All that follows from the parameters alone."""

    position: Doubles
    model: Model
    pull: Pull
    rates: MomentRates
    log_prior: float


class _Place(NamedTuple):
    """A setting, with the potentials and the log posterior that it gives to the present moments."""

    setting: _Setting
    potential: Doubles
    log_density: float


def turnover(model: Model, pull: Pull, order: Integers, records: Records) -> tuple[Doubles, float]:
    """By state and rank, the greatest rate of leaving it; and the flips that those would give in a gap."""
    greatest = rate_ranges(model.law, model.law.traits[order], pull.row_sums)[1]
    return greatest[::-1], float(greatest.max(axis=0).mean() * records.gaps.mean())


@dataclass(frozen=True, eq=False)
class GibbsSampler:
    """What the chains share. Only its speed depends on `centre`, `spread` and `walks`, which are tuned."""

    free: FreeParameters
    records: Records
    pairs: Pairs
    centre: Doubles
    spread: Doubles
    """The covariance of the draws so far."""
    walks: float
    """Steps of a random walk in each sweep, on average."""

    def __getstate__(self) -> dict[str, Any]:
        """What is cached holds addresses that mean nothing to another process."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def model(self) -> Model:
        return self.free.model

    @property
    def suits_threads(self) -> bool:
        return len(self.pairs.lookup) >= _WORTH_THREADS

    def run(self, task: tuple[Chain, int], breathe: Callable[[], object] = lambda: None) -> Leg:
        """Take a chain some sweeps further. `breathe` is called often, and may wait or raise."""
        (position, paths, random), sweeps = task[0], task[1]
        random, positions = copy.deepcopy(random), np.empty((sweeps, len(position)))
        setting, leaps, last_on = self._setting(position), 0, np.zeros(len(self.pairs.order), np.int64)
        with np.errstate(all="ignore"):
            for sweep in range(sweeps):
                keys = random.integers(2**64, size=3, dtype=np.uint64)
                moments, potential = draw_moments(paths, setting.rates, setting.pull, (keys[0], keys[1]))
                factors = redraw_paths(
                    moments,
                    potential,
                    setting.rates,
                    setting.pull,
                    evidence=self._evidence,
                    pin_chance=random.integers(2) / 2,
                    key=keys[2],
                    breathe=breathe,
                )
                moves = _Moves(self, moments, random, breathe)
                setting, leapt = moves.take(moves.place(setting, potential, factors))
                paths, positions[sweep], leaps = moments.paths(), setting.position, leaps + leapt
                last_on += paths.states[-1]
        return Leg(Chain(setting.position, paths, random), positions, leaps, last_on, self._stuck(moments, factors))

    def _stuck(self, moments: Moments, factors: Floats) -> tuple[int, int] | None:
        for at in np.flatnonzero((factors <= LEAST_FACTOR) & (moments.before != moments.after))[:1]:
            return int(self.pairs.order[moments.site[at]]), int(np.searchsorted(self.records.times, moments.time[at]))
        return None

    def _setting(self, position: Doubles, near: _Setting | None = None) -> _Setting:
        """Raises a ValueError where the posterior is 0."""
        if (log_prior := self.free.log_prior(position)) == -math.inf:
            raise ValueError("The priors rule these values out.")
        model, order = self.free.model_at(position), self.pairs.order
        shared = near is not None and weights_key(near.model) == weights_key(model)
        pull = near.pull if near and shared else self.pairs.pull(model, np.float32)
        greatest, flips = turnover(model, pull, order, self.records)
        if not flips <= MOST_TURNOVER:
            raise ValueError("The rates are too high to follow.")
        # Ω moves with the usual rate. The moments of staying then say little of the parameters, and do not hold them.
        shares, spare = self._usual
        ceilings = np.maximum(self._rates_at(model, shares * pull.row_sums) + spare, _ROUND_OFF * greatest)
        rates = MomentRates(model.law, model.law.rough_traits[order], ceilings, self._extra, self.records.times)
        return _Setting(position, model, pull, rates, log_prior)

    def _rates_at(self, model: Model, potential: Doubles) -> Doubles:
        return np.array(model.rates_at(potential, model.law.traits[self.pairs.order]))

    @cached_property
    def _usual(self) -> tuple[Doubles, Doubles]:
        """Each site's usual potential, as a share of its row sum; and by state, how far Ω is above the rate there."""
        model, order = self.free.model_at(self.centre), self.pairs.order
        pull = self.pairs.pull(model)
        potential = pull.offsets.copy()
        add_pulls(pull, self.records.filled.mean(axis=0)[None, order], potential[None])
        usual, greatest = self._rates_at(model, potential), turnover(model, pull, order, self.records)[0]
        above = _ABOVE_GREATEST if self.suits_threads else _ABOVE_GREATEST_IF_FEW
        level = np.maximum(above * greatest, _ABOVE_USUAL * usual).max(axis=0)
        return (potential / np.maximum(pull.row_sums, 1e-300)).clip(0, 1), level - usual

    @cached_property
    def _extra(self) -> Doubles:
        records, dates = self.records, np.arange(len(self.records.times))[:, None]
        earlier = np.maximum.accumulate(np.where(records.certain, dates, 0), axis=0)[:-1]
        later = np.minimum.accumulate(np.where(records.certain, dates, dates[-1])[::-1], axis=0)[-2::-1]
        before, after = (np.take_along_axis(records.filled, ends, axis=0) for ends in (earlier, later))
        extra = (before != after) * _EXTRA_MOMENTS / (records.times[later] - records.times[earlier])
        return np.asarray(extra.take(self.pairs.order, axis=1))

    @cached_property
    def _evidence(self) -> Doubles:
        return self.records.evidence.take(self.pairs.order, axis=2)

    @cached_property
    def _probes(self) -> tuple[list[_Setting], Doubles, Doubles, Doubles]:
        """Settings at the centre and a nudge from it along each axis; the nudges; the prior's slope and curvature."""
        settings, nudges = [self._setting(self.centre)], self.free.nudges(self.centre)
        for axis, step in enumerate(np.diag(nudges)):
            try:
                settings.append(self._setting(self.centre + step, settings[0]))
            except ValueError:
                nudges[axis] *= -1
                settings.append(self._setting(self.centre - step, settings[0]))
        return settings, nudges, *self.free.prior_slope_and_curvature(self.centre)


class _Moves:
    """Metropolis–Hastings steps (Hastings 1970) on the parameters, with the moments held.

    The law of the parameters given the moments is nearly normal. Its mode and precision are found by one step of
    Newton's method from the sampler's centre, so they do not depend on where the chain is. A *leap* is proposed
    by Student's law of that shape, and a *walk* around the present place serves where it fits badly.
    """

    def __init__(
        self, sampler: GibbsSampler, moments: Moments, random: np.random.Generator, breathe: Callable[[], object]
    ) -> None:
        self._sampler, self._moments, self._random, self._breathe = sampler, moments, random, breathe
        self._exposures = exposures(moments, sampler.records.times)

    def place(self, setting: _Setting, potential: Doubles, factors: Floats) -> _Place:
        log_factors = float(np.log(factors).sum(dtype=np.float64))
        return _Place(setting, potential, log_factors - self._integral(setting) + setting.log_prior)

    def take(self, here: _Place) -> tuple[_Setting, bool]:
        """Where the steps end, and whether the leap was accepted."""
        random, size = self._random, len(here.setting.position)
        mode, root = self._normal_law(here)
        old = np.linalg.solve(root, here.setting.position - mode)
        correlation, freedom = _WIDE_LEAP if random.random() < _SHARE_WIDE else _USUAL_LEAP
        # Student's law is a normal law of random width. That is drawn given the old place, which keeps the balance.
        width = math.sqrt((freedom + old @ old) / random.chisquare(freedom + size))
        new = correlation * old + math.sqrt(1 - correlation**2) * width * random.standard_normal(size)
        correction = (freedom + size) / 2 * math.log((freedom + new @ new) / (freedom + old @ old))
        before, here = here, self._tried(here, mode + root @ new, correction)
        leapt = here is not before
        for _ in range(int(self._sampler.walks + random.random())):
            step, kind = random.standard_normal(size) * math.exp(random.uniform(-0.7, 1.0)), random.integers(3)
            if kind == 0:  # one parameter alone, across its whole range
                step = step * np.sqrt(np.diag(self._sampler.spread)) * (np.arange(size) == random.integers(size))
            else:
                step = 2 / math.sqrt(size) * root @ step
            here = self._tried(here, here.setting.position + step)
        return here.setting, leapt

    def _integral(self, setting: _Setting) -> float:
        return float((setting.rates.ceilings * self._exposures).sum())

    def _potential(self, setting: _Setting, known: _Setting, potential: Doubles) -> Doubles:
        self._breathe()
        return potential if setting.pull is known.pull else potentials_at(self._moments, setting.pull)

    def _tried(self, here: _Place, position: Doubles, log_correction: float = 0) -> _Place:
        threshold = here.log_density - log_correction - self._random.exponential()
        try:
            setting = self._sampler._setting(position, here.setting)
        except ValueError:
            return here
        potential = self._potential(setting, here.setting, here.potential)
        there = self.place(setting, potential, factors_at(self._moments, potential, setting.rates)[0])
        return there if there.log_density > threshold else here

    def _normal_law(self, here: _Place) -> tuple[Doubles, Doubles]:
        """The mode, and a square root of the covariance. The precision is the sum of the moments' squared slopes."""
        (centre, *others), nudges, prior_slope, prior_curvature = self._sampler._probes
        same = weights_key(centre.model) == weights_key(here.setting.model)
        central = here.potential if same else potentials_at(self._moments, centre.pull)
        base = factors_at(self._moments, central, centre.rates)[0]
        rises = np.empty((len(others), len(base)))
        for axis, setting in enumerate(others):
            potential = self._potential(setting, centre, central)
            rises[axis] = np.log(factors_at(self._moments, potential, setting.rates)[0] / base)
        rises = rises.clip(-1, 1)
        integrals = np.array([self._integral(setting) for setting in others]) - self._integral(centre)
        precision = np.einsum("ik,jk->ij", rises, rises) / np.outer(nudges, nudges) + np.diag(prior_curvature)
        # A forward difference gives the slope half a nudge away.
        slope = (rises.sum(axis=1) - integrals) / nudges + prior_slope + nudges / 2 * np.diag(precision)
        sizes, axes = np.linalg.eigh(precision)
        root = axes / np.sqrt(np.maximum(sizes, prior_curvature.min()))
        return centre.position + root @ (root.T @ slope), root
