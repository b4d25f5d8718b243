"""The maximum of an approximate likelihood, by Fisher's scoring, and the normal law that surrounds it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from spinleap.core.arrays import Doubles, State
from spinleap.fitting.likelihood import Prediction, Sums, predict
from spinleap.fitting.pairs import Pairs, TooManyPairsError, weights_key
from spinleap.fitting.parameters import FreeParameters
from spinleap.fitting.records import Records
from spinleap.methods import Method

_LEAST_CHANCE = 1e-300  # an impossible record counts as this, so that the search can leave such places
_MOST_STEPS, _LONGEST_STEP = 100, 2.0
_FINE = 1e-3  # the share of a nudge that is used for slopes, which are in float64 here
_CLOSE = 1e-5  # in log-likelihood
_ALIKE = 1.92  # the drop in log-likelihood at the ends of a 95% interval
_FAR = math.log(1000)


class Maximum(NamedTuple):
    position: Doubles
    height: float
    covariance: Doubles
    sums: Sums
    prediction: Prediction
    found: bool
    loose: State
    """By coordinate, whether the likelihood is about as high far away."""
    saturated: bool
    """Whether it is about as high if all rates are far higher."""


class _Point(NamedTuple):
    position: Doubles
    height: float
    sums: Sums
    prediction: Prediction


class Search:
    """Climbs the likelihood, times the priors if there are any. `breathe` is called before each evaluation."""

    def __init__(self, free: FreeParameters, records: Records, breathe: Callable[[], object]) -> None:
        self._free, self._records, self._breathe = free, records, breathe
        self.pairs: Pairs | None = None
        self._list_pairs(free.guess)

    def maximum(self, method: type[Method], start: Doubles | None = None) -> Maximum:
        """From `start`, or else from the best place near the first guess."""
        self._method, found = method, False
        best = self._scanned(self._point(self._free.guess)) if start is None else self._point(start)
        for _ in range(_MOST_STEPS):
            if self._list_pairs(best.position):
                best = self._point(best.position)
            slope, information = self._slope_and_information(best)
            before, best = best, self._stepped(best, slope, information)
            if found := best.height - before.height < _CLOSE:
                break
        kernel = self._free.model.kernel
        if kernel is not None and not kernel.smooth and any(c.of_kernel for c in self._free.coordinates):
            best = self._polished(best)
        covariance = np.asarray(np.linalg.inv(information), np.float64)
        saturated = self._free.rates.any() and self._is_alike(best, np.where(self._free.rates, _FAR, 0.0))
        loose = self._loose(best, covariance) | saturated & self._free.rates
        return Maximum(
            best.position, best.height, covariance, best.sums, best.prediction, found, loose, bool(saturated)
        )

    def _loose(self, best: _Point, covariance: Doubles) -> State:
        """Those that can go far at little cost, perhaps with the others following as the normal law would have them."""
        low, high = self._free.bounds
        sizes = np.sqrt(np.diag(covariance))
        loose = np.asarray(np.minimum(best.position - low, high - best.position) < 2 * sizes) | (
            sizes > (high - low) / 8
        )
        for axis in np.flatnonzero(~loose & (sizes > 0.1)):
            if self._free.coordinates[axis].logged:
                alone, ridge = np.eye(len(sizes))[axis], covariance[axis] / covariance[axis, axis]
                # The others may stay, or follow for a while, or follow all the way.
                steps = [_FAR * alone + followed * (ridge - alone) for followed in (0, sizes[axis] / 2, _FAR)]
                loose[axis] = any(self._is_alike(best, sign * step) for step in steps for sign in (1, -1))
        return np.asarray(loose)

    def _is_alike(self, best: _Point, step: Doubles) -> bool:
        lowered = best._replace(height=best.height - _ALIKE)
        return self._better(lowered, best.position + step) is not lowered

    def _list_pairs(self, position: Doubles) -> bool:
        """Make the lists anew if the kernel has left them behind, and say whether it has."""
        model = self._free.model_at(position)
        if self.pairs is not None and self.pairs.suits(model.kernel):
            return False
        try:
            self.pairs = Pairs.of(model, self._records)
        except TooManyPairsError:
            self.pairs = None
        return True

    def _point(self, position: Doubles, near: _Point | None = None) -> _Point:
        self._breathe()
        model = self._free.model_at(position)
        shared = near is not None and weights_key(near.sums.model) == weights_key(model)
        with np.errstate(all="ignore"):
            sums = Sums(model, self.pairs, near.sums.pull if near and shared else None)
            prediction = predict(sums, self._records, self._method)
            height = float(np.log(np.maximum(prediction.chances_of(self._records), _LEAST_CHANCE)).sum())
        height += self._free.log_prior(position, stretched=False)
        return _Point(position, -math.inf if math.isnan(height) else height, sums, prediction)

    def _better(self, best: _Point, position: Doubles) -> _Point:
        """The point at a position if it is higher, or else `best`."""
        try:
            point = self._point(position.clip(*self._free.bounds), best)
        except ValueError:  # the model refuses those values
            return best
        return point if point.height > best.height else best

    def _scanned(self, best: _Point) -> _Point:
        """Mend the orders of magnitude, since far from the maximum the likelihood may be flat."""
        all_listed = self.pairs is not None and self.pairs.radius == np.inf
        coordinates = self._free.coordinates
        axes = [
            np.eye(len(coordinates))[k] for k, c in enumerate(coordinates) if c.logged and all_listed >= c.of_kernel
        ]
        for direction in [*axes, self._free.rates]:
            start = best.position
            for factor in (1e-3, 0.03, 0.3, 3, 30, 1e3):
                best = self._better(best, start + math.log(factor) * direction)
        return best

    def _slope_and_information(self, point: _Point) -> tuple[Doubles, Doubles]:
        """Each record is a coin with the predicted chance, so both follow from the slopes of the log odds."""
        records, nudges = self._records, self._free.nudges(point.position)
        nudges = np.where(np.abs(nudges) < 0.1, nudges * _FINE, nudges)
        recorded, seen = records.recorded[1:], point.prediction.seen

        def log_odds(prediction: Prediction) -> Doubles:
            on, off = (np.maximum(chances[recorded], _LEAST_CHANCE) for chances in prediction.seen)
            return np.asarray(np.log(on) - np.log(off))

        moved = [log_odds(self._point(point.position + step, point).prediction) for step in np.diag(nudges)]
        slopes = np.nan_to_num((np.array(moved) - log_odds(point.prediction)) / nudges[:, None])
        on, off = seen.on[recorded], seen.off[recorded]
        surprise = np.where(records.presence[1:][recorded] == 1, off, -on)
        prior_slope, prior_curvature = self._free.prior_slope_and_curvature(point.position, stretched=False)
        return slopes @ surprise + prior_slope, (slopes * on * off) @ slopes.T + np.diag(prior_curvature)

    def _stepped(self, point: _Point, slope: Doubles, information: Doubles) -> _Point:
        """Newton's step, damped as Levenberg (1944) does until it is short and leads upwards."""
        low, high = self._free.bounds
        moves = ~((point.position <= low) & (slope < 0) | (point.position >= high) & (slope > 0))
        block, step, longest = information[np.ix_(moves, moves)], np.zeros(len(slope)), _LONGEST_STEP
        for damping in [0, *np.geomspace(1e-3, 1e12, 60)]:
            step[moves] = np.linalg.solve(block + damping * np.eye(len(block)), slope[moves])
            if slope @ step < _CLOSE / 10:
                break
            if (length := np.abs(step).max()) <= longest:
                if (best := self._better(point, point.position + step)) is not point:
                    return best
                longest = length / 3
        return point

    def _polished(self, best: _Point) -> _Point:
        """Nelder and Mead's (1965) search, which needs no slopes: a kernel with an edge makes the likelihood jump."""

        def depth(position: Doubles) -> float:
            nonlocal best
            point = self._better(best._replace(height=-math.inf), position)
            best = max(best, point, key=lambda one: one.height)
            return min(-point.height, 1e300)

        simplex = best.position + np.vstack([np.zeros(len(self._free)), 0.3 * np.eye(len(self._free))])
        options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-3}
        scipy.optimize.minimize(depth, best.position, method="Nelder-Mead", options=options)
        return best
