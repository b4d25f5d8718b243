"""The solver of the mean field: an exponential Adams method, of varying step and order.

It writes y′ = g − Ly, where L is the rate at which each value relaxes by itself. The decay is taken exactly, and g as
the polynomial through its last few values (Cox and Matthews 2002; Hochbruck and Ostermann 2010). So a tiny patch, or a
field at rest, does not hold the steps back. A step predicts, corrects once, and costs two sums of the potentials.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.core.jit import inlined, vectorised

Equations = Callable[[Doubles], tuple[Doubles, Doubles]]
"""From the values y: their slopes y′, and the rate L = −∂y′ᵢ/∂yᵢ at which each relaxes."""

_MOST_GROWTH, _MOST_SHRINKING = 3.0, 0.1  # of a step, over the last one tried
_SLACK = 10  # the error is judged on the prediction, and the correction leaves only a small part of that
_SERIES_BELOW, _TERMS = 0.5, 14  # which leave nothing but round-off
_BLOCK = 256  # sites that a loop takes at once, so that it can use vector instructions within the fastest cache
_SMALL = 1e-4  # the error of a value below this is judged as if the value were this


class Past(NamedTuple):
    """All that fixes the steps to come: the last few times, newest first, with the values and slopes then."""

    times: tuple[float, ...]
    values: tuple[Doubles, ...]
    trial: float = 0.0  # the length to try next; 0 if none is known
    slopes: tuple[Doubles, ...] = ()  # of the oldest values. A step works out the rest.


class SolverStep(NamedTuple):
    begins: float
    ends: float
    start: Doubles
    relaxing: Doubles
    forcing: Doubles  # g, by node and site
    fit: Doubles  # from those to the polynomial's coefficients, by power of the share of the step that has passed

    def at(self, time: float) -> Doubles:
        out, passed = np.empty_like(self.start), time - self.begins
        scales = passed * (passed / (self.ends - self.begins)) ** np.arange(len(self.fit))[:, None]
        x = passed * self.relaxing
        _relax(self.start, x, np.exp(-x), self.forcing, scales * self.fit, np.empty((4, _BLOCK)), out)
        return out


@vectorised
def _relax(
    start: Doubles, xs: Doubles, kept: Doubles, forcing: Doubles, fit: Doubles, room: Doubles, out: Doubles
) -> None:
    """Solve y′ = Σⱼ cⱼuʲ − xy from u = 0 to 1, where c is `fit` times `forcing`, and `kept` is exp(−x).

    That is y(0) exp(−x) + Σⱼ cⱼmⱼ, with mⱼ = ∫ uʲ exp(−x(1 − u)) du = (1 − j mⱼ₋₁) / x. For a small x this divides
    round-off by x again and again, so there the solution's Taylor series is summed instead.
    """
    c, term, series, moment = room[0], room[1], room[2], room[3]
    for first in range(0, len(out), _BLOCK):
        count, x, y, total = min(_BLOCK, len(out) - first), xs[first:], start[first:], out[first:]
        for k in range(count):
            term[k], series[k], moment[k] = y[k], y[k], kept[np.uint64(first + k)]
            total[k] = y[k] * moment[k]
        for j in range(len(fit)):
            _combine(fit[j], forcing, first, c[:count])
            for k in range(count):
                moment[k] = (1 - max(j, 1) * moment[k]) / x[k]
                total[k] += c[k] * moment[k]
            for k in range(count):
                term[k] = (c[k] - x[k] * term[k]) * (1 / (j + 1))
                series[k] += term[k]
        for j in range(len(fit), _TERMS):
            for k in range(count):
                term[k] *= x[k] * (-1 / (j + 1))
                series[k] += term[k]
        for k in range(count):
            total[k] = series[k] if x[k] < _SERIES_BELOW else total[k]


def take_step(equations: Equations, past: Past, tolerance: float, longest: float = math.inf) -> tuple[SolverStep, Past]:
    """The next step whose error is within a relative tolerance, and the past after it."""
    (times, values, length, slopes), known = past, len(past.times)
    for missing in reversed(values[: known - len(slopes)]):
        slope, relaxing = equations(missing)
        slopes = slope, *slopes
    forcing = np.empty((known + 1, len(slope)))  # g at the end of the step, and then at the past times
    for row, old, its_slope in zip(forcing[1:], values, slopes, strict=True):
        np.add(its_slope, np.multiply(relaxing, old, out=row), out=row)
    now, order, most = times[0], max(known - 1, 1), round(-math.log10(tolerance))
    length = min(length or math.sqrt(_SLACK * tolerance) / max(relaxing.mean(), 1e-100), longest)

    while now + length > now:
        nodes = (np.array([now + length, *times]) - now) / length
        step = SolverStep(now, now + length, values[0], relaxing, forcing[1:], _fit(nodes[1 : order + 1]))
        predicted = step.at(step.ends)
        forcing[0] = equations(predicted)[0] + relaxing * predicted
        reach = length / ((3 + length * relaxing) * (abs(predicted) + _SMALL) * _SLACK * tolerance)
        errors = np.zeros(known)
        _square_sums(_misses(nodes), forcing, reach, np.empty(_BLOCK), errors)
        errors = np.sqrt(errors / len(reach)) + 1e-30
        growths = 0.8 * errors ** (-1 / np.arange(2, known + 2))
        if errors[order - 1] <= 1:
            step = step._replace(forcing=forcing, fit=_fit(nodes[: order + 1]))
            # At rest a higher order gains little, and only the first is stable at any length.
            rests = errors[order - 1 :].min() > errors[0] / 10 and length * relaxing.max() > 1
            best = 1 if rests else growths[:most].argmax() + 1
            after = (step.ends, *times)[: best + 1], (step.at(step.ends), *values)[: best + 1]
            return step, Past(*after, length * min(growths[best - 1], _MOST_GROWTH), slopes[:best])
        order = int(growths[:order].argmax()) + 1
        length *= min(max(_MOST_SHRINKING, growths[order - 1]), 0.8)
    raise ValueError(f"The mean field could not be solved past time {now:g}: its steps are too short to tell apart.")


@vectorised
def _square_sums(weights: Doubles, forcing: Doubles, factors: Doubles, room: Doubles, out: Doubles) -> None:
    """Of each row of (`weights` times `forcing`) · `factors`."""
    for first in range(0, len(factors), _BLOCK):
        count, own = min(_BLOCK, len(factors) - first), factors[first:]
        for row in range(len(out)):
            _combine(weights[row, : row + 2], forcing, first, room[:count])
            total = 0.0
            for k in range(count):
                total += (room[k] * own[k]) ** 2
            out[row] += total


@inlined
def _combine(weights: Doubles, forcing: Doubles, first: int, out: Doubles) -> None:
    """The weighted sum of the first rows of `forcing`, for a block of sites."""
    for k in range(len(out)):
        out[k] = 0
    for node in range(len(weights)):
        weight, row = weights[node], forcing[node][first:]
        for k in range(len(out)):
            out[k] += weight * row[k]


def _misses(nodes: Doubles) -> Doubles:
    """Row k takes values at the nodes to the first less its forecast from the next k + 1, by Lagrange's formula."""
    past, own = nodes[1:], np.eye(len(nodes) - 1)
    ratios = np.where(own, 1, (nodes[0] - past[:, None]) / (past - past[:, None] + own))
    return np.column_stack([np.ones(len(past)), -np.cumprod(ratios, axis=0)])


def _fit(nodes: Doubles) -> Doubles:
    """The matrix that takes values at some nodes to the coefficients of the polynomial through them."""
    return np.asarray(np.linalg.inv(np.vander(nodes, increasing=True)), np.float64)
