"""Euler's and midpoint's steps on a small system, where Python would take longer over a step than its sums do.

It reads the same numbers as `Leaping` and makes the same flips. The potentials of the frozen state follow its
flips through a dense matrix. That of midpoint's z is summed only at sites where bounds on it do not settle the step.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from spinleap.core.arrays import Doubles, Indices, State
from spinleap.core.jit import Record, inlined, record, vectorised
from spinleap.core.randomness import Key
from spinleap.loops.halfway import CLIPPED
from spinleap.loops.thinning.dense import Dense
from spinleap.loops.two_state import leading_bytes, site_number, state_inside
from spinleap.methods import Method, Midpoint, step_of
from spinleap.methods.midpoint import halfway
from spinleap.models import Model
from spinleap.models.law import DOWN, UP, rate, rate_range
from spinleap.summation.weights import Weights

_MOST_ADDITIONS = 100_000  # before the potentials are summed afresh
_DRIFT = 1e-13  # of a row sum: about what that many lose
_TALLY = record(additions=np.int64, movers=np.int64, gain=np.float64, loss=np.float64, clipped=np.bool_)
_rows: WeakKeyDictionary[Weights, Doubles] = WeakKeyDictionary()


def suits(model: Model, step: float) -> bool:
    """Whether round-off in the potentials is lost in the chances, as it is not beside a jump in a rate."""
    return step * model.steepness * model.weights.largest_row_sum * _DRIFT < 1e-9


class DenseSteps(NamedTuple):
    dense: Dense
    rows: Doubles  # row i is the pull of each site on site i
    ceilings: Doubles  # of the potentials
    totals: Doubles  # for each site, a bound on q⁺ + q⁻
    step: float
    half_step: float  # 0 for Euler

    @classmethod
    def of(cls, model: Model, method: Method) -> "DenseSteps":
        dense, weights, step = Dense.of(model), model.weights, step_of(method)
        if weights not in _rows:
            _rows[weights] = np.ascontiguousarray(dense.pulls.T)
        ceilings, totals = np.array(weights.ceilings), model.limits.greatest_rate.sum(axis=1)[weights.tile_of]
        return cls(dense, _rows[weights], ceilings, totals, step, step / 2 * isinstance(method, Midpoint))


class Frozen(NamedTuple):
    """The rates of one step."""

    tally: Record
    state: State
    potential: Doubles  # of that state
    z: Doubles
    movers: Indices  # the sites that may be redrawn in the step
    rates: Doubles  # by site and direction; NaN until they are needed

    @classmethod
    def of(cls, size: int) -> "Frozen":
        tally, state, (potential, z) = np.zeros(1, _TALLY)[0], np.zeros(size, np.bool_), np.empty((2, size))
        return cls(tally, state, potential, z, np.empty(size, np.int32), np.empty((size, 2)))


@vectorised
def _add(pulls: Doubles, sign: float, potential: Doubles) -> None:
    for site in range(len(pulls)):
        potential[site] += sign * pulls[site]


@vectorised
def _dot(row: Doubles, z: Doubles) -> float:
    total = 0.0
    for site in range(len(row)):
        total += row[site] * z[site]
    return total


@inlined
def forget(frozen: Frozen) -> None:
    """So that no replicate depends on the round-off of the one before it."""
    frozen.tally.additions = _MOST_ADDITIONS


@inlined
def freeze(system: DenseSteps, frozen: Frozen, state: State, key: Key) -> None:
    """Begin a step whose rates are those of a state, and whose numbers are those of a key."""
    dense, tally = system.dense, frozen.tally
    if tally.additions >= _MOST_ADDITIONS:
        tally.additions = 0
        for site in range(len(state)):
            frozen.state[site], frozen.potential[site] = False, dense.offsets[site]
    tally.movers, word = 0, np.uint64(0)
    for site in range(len(state)):
        if state[site] != frozen.state[site]:
            first, last = dense.spans[site, 0], dense.spans[site, 1]
            _add(dense.pulls[site, first:last], 2.0 * state[site] - 1, frozen.potential[first:last])
            frozen.state[site], tally.additions = state[site], tally.additions + 1
        word = word >> np.uint64(8) if site & 7 else leading_bytes(key, site >> 3)
        frozen.movers[tally.movers], frozen.rates[site, UP] = site, np.nan
        tally.movers += (word & np.uint64(255)) < 256 * system.step * system.totals[site]
    if system.half_step:
        _move_halfway(system, frozen)


@inlined
def _move_halfway(system: DenseSteps, frozen: Frozen) -> None:
    """Find z, and the most by which it has risen at a site that is off and fallen at one that is on."""
    law, gain, loss = system.dense.law, 0.0, 0.0
    for site in range(len(frozen.z)):
        on = 1 if frozen.state[site] else 0
        leaving = rate(law, max(frozen.potential[site], 0.0), law.traits[site], 1 - on)
        z = halfway(np.float64(on), leaving, leaving, system.half_step)
        frozen.tally.clipped |= abs(z - 0.5) > CLIPPED
        frozen.z[site] = z = min(max(z, 0.0), 1.0)
        gain, loss = max(gain, z - on), max(loss, on - z)
    frozen.tally.gain, frozen.tally.loss = gain, loss


@inlined
def _rates_of(system: DenseSteps, frozen: Frozen, site: int) -> tuple[float, float]:
    law, rates = system.dense.law, frozen.rates
    if math.isnan(rates[site, UP]):
        potential = frozen.potential[site]
        if system.half_step:
            potential = system.dense.offsets[site] + _dot(system.rows[site], frozen.z)
        for direction in range(2):
            rates[site, direction] = rate(law, max(potential, 0.0), law.traits[site], direction)
    return rates[site, UP], rates[site, DOWN]


@inlined
def look(
    system: DenseSteps, frozen: Frozen, key: Key, size: float, remaining: float, before: State, out: State
) -> None:
    """The state when `remaining` is left of a step of some size."""
    law = system.dense.law
    for site in range(len(out)):
        out[site] = before[site]
    for site in frozen.movers[: frozen.tally.movers]:
        if system.half_step and remaining <= 0:
            # The chance is between δq(1 − δQ/2) and δq, at the potentials that z can give.
            potential, number = max(frozen.potential[site], 0.0), site_number(key, site)
            gain, loss = frozen.tally.gain, frozen.tally.loss
            if system.dense.offsets[site]:  # negative weights pull while the other site is off
                gain = loss = max(gain, loss)
            low, high = potential * (1 - loss), potential + gain * max(system.ceilings[site] - potential, 0.0)
            least, greatest = rate_range(law, low, high, law.traits[site], DOWN if before[site] else UP)
            if number >= size * greatest:
                continue
            other = rate_range(law, low, high, law.traits[site], UP if before[site] else DOWN)[1]
            if number < size * least * (1 - size * (least + other) / 2):
                out[site] = not before[site]
                continue
        up, down = _rates_of(system, frozen, site)
        out[site] = state_inside(before[site], up, down, size, remaining, key, site)[0]
