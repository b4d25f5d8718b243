"""The chains of an exact fit, taken forward in rounds, and tuned between them."""

from collections.abc import Sequence

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.fitting.chain import MOST_TURNOVER, Chain, GibbsSampler, Leg, turnover
from spinleap.fitting.likelihood import Sums
from spinleap.fitting.pairs import Pairs
from spinleap.fitting.parameters import FreeParameters
from spinleap.fitting.possible import flip_ranks, impossible
from spinleap.fitting.records import Records

CHAINS = 4
WARM_UP = 120  # sweeps of each chain; but a tenth of them all, if that is more
_ROUND = 10
_SWEEPS_TO_COME_FREE = 1_000  # of flips that have no rate, on which a chain may start
_BYTES_PER_MOMENT = 200


class Chains:
    """The rounds, and so the draws, depend on the seed alone."""

    def __init__(self, free: FreeParameters, records: Records, start: Doubles, spread: Doubles, seed: int) -> None:
        """The chains start apart, around `start`, which has the covariance `spread`."""
        self._free, self._records = free, records
        pairs = Pairs.of(free.model_at(start), records)
        start = self._slowed(start, pairs)
        ranks = flip_ranks(Sums(free.model_at(start), pairs), records)
        self.sampler = GibbsSampler(free, records, pairs, start, spread, walks=len(free))
        randoms = np.random.default_rng(seed).spawn(CHAINS)
        self.chains = [Chain.begin(self._near(random), records, pairs.order, ranks, random) for random in randoms]
        self._positions = np.empty((CHAINS, 0, len(free)))
        self._last_on, self._counted = np.zeros(free.model.sites.size), 0
        self._tuned_at, self._leaps, self._first_kept = 0, 0, WARM_UP

    @property
    def sweeps(self) -> int:
        return self._positions.shape[1]

    @property
    def kept(self) -> Doubles:
        """The positions after the warm-up, by chain, draw and coordinate."""
        return self._positions[:, max(self._first_kept, self.sweeps // 10) :]

    @property
    def last(self) -> Doubles:
        """The chance that each site is on at the last date."""
        return np.asarray(self._last_on[self.sampler.pairs.rank] / self._counted)

    def tasks(self) -> list[tuple[Chain, int]]:
        """The next round: what `sampler.run` is to be called with."""
        return [(chain, max(_ROUND, self.sweeps // 20)) for chain in self.chains]

    def add(self, legs: Sequence[Leg]) -> None:
        """Take in a round."""
        self.chains = [leg.chain for leg in legs]
        self._positions = np.concatenate([self._positions, [leg.positions for leg in legs]], axis=1)
        self._leaps += sum(leg.leaps for leg in legs)
        if self.sweeps > WARM_UP:
            self._last_on += sum(leg.last_on for leg in legs)
            self._counted += sum(len(leg.positions) for leg in legs)
            for leg in legs:
                if leg.stuck and self.sweeps > _SWEEPS_TO_COME_FREE:
                    raise impossible(self._free.model_at(leg.chain.position), self._records, *leg.stuck)
                if leg.stuck:
                    self._first_kept = self.sweeps
        pairs = self._pairs_for(np.concatenate([leg.positions for leg in legs]))
        # Tuning grows ever rarer, so it leaves the chains' limit as it is.
        if pairs is not self.sampler.pairs or self.sweeps <= WARM_UP or self.sweeps >= 2 * self._tuned_at:
            self._tune(pairs)

    def _pairs_for(self, positions: Doubles) -> Pairs:
        """New lists, if the kernel has outgrown them at one of some positions."""
        pairs = self.sampler.pairs
        if pairs.spacing is not None and any(coordinate.of_kernel for coordinate in self._free.coordinates):
            for position in positions[np.append(positions.argmin(axis=0), positions.argmax(axis=0))]:
                if not pairs.covers((model := self._free.model_at(position)).kernel):
                    pairs = Pairs.of(model, self._records, order=pairs.order)
        return pairs

    def _tune(self, pairs: Pairs) -> None:
        size = len(self._free)
        recent = self._positions[:, self.sweeps // 2 :].reshape(-1, size)
        missed = 1 - self._leaps / (CHAINS * (self.sweeps - self._tuned_at))
        spread = np.cov(recent.T).reshape(size, size) + self.sampler.spread / 100
        # The centre is one of the draws, so the model and the priors allow it.
        away = recent - np.median(recent, axis=0)
        centre = recent[(away * np.linalg.solve(spread, away.T).T).sum(axis=1).argmin()]
        if self.sweeps <= WARM_UP and not pairs.suits((model := self._free.model_at(centre)).kernel, slack=1.1):
            pairs = Pairs.of(model, self._records, order=pairs.order)
        # A small survey's posterior has skewed tails, which leaps seldom reach, however often they are accepted.
        walks = (0.1 if self.sampler.suits_threads else size) + 2 * size * missed**3
        self.sampler = GibbsSampler(self._free, self._records, pairs, centre, spread, walks)
        self._tuned_at, self._leaps = self.sweeps, 0

    def _turnover(self, position: Doubles, pairs: Pairs) -> float:
        model = self._free.model_at(position)
        return turnover(model, pairs.pull(model), pairs.order, self._records)[1]

    def _slowed(self, start: Doubles, pairs: Pairs) -> Doubles:
        """A start whose rates are low enough to follow."""
        places = [(start - halvings * np.log(2) * self._free.rates).clip(*self._free.bounds) for halvings in range(40)]
        for most in (MOST_TURNOVER / 10, MOST_TURNOVER / 1.1):
            for place in [*places[: 40 if most < MOST_TURNOVER / 2 else 1], self._free.guess]:
                if (flips := self._turnover(place, pairs)) < most:
                    size = _BYTES_PER_MOMENT * CHAINS * (1 + flips) * self._records.presence.size
                    checks.require_memory("An exact fit", size, "Fit fewer sites or dates, or use method=Midpoint.")
                    return place
        raise ValueError(
            f"At this model's rates a site could flip {flips:,.0f} times between two dates, and an exact fit follows "
            f"up to {MOST_TURNOVER}. Check that the rates are in the survey's unit of time, or use "
            "method=IndependentSites, which suits long gaps."
        )

    def _near(self, random: np.random.Generator) -> Doubles:
        sampler = self.sampler
        step = 2 * np.linalg.cholesky(sampler.spread) @ random.standard_normal(len(self._free))
        position = (sampler.centre + step / max(1, np.abs(step).max())).clip(*self._free.bounds)
        try:
            return position if self._turnover(position, sampler.pairs) < MOST_TURNOVER / 2 else sampler.centre
        except ValueError:  # the model refuses those values
            return sampler.centre
