"""Whole steps at once: every site moves as its own two-state chain, at a cost that ignores the rates."""

import math
from functools import partial

import numpy as np

from spinleap.core import threads
from spinleap.core.arrays import Doubles, Floats, Indices, State
from spinleap.core.jit import compiled
from spinleap.core.randomness import Key, bits
from spinleap.loops.potentials import CANCELLATION, SETTLED, Potentials
from spinleap.loops.process import SAME_TIME, Process, Saved, name_of, place_in_steps, require_finite_work, step_around
from spinleap.loops.rough_leaps import Step, leap, list_candidates, new_scratch
from spinleap.loops.two_state import state_inside
from spinleap.models.law import DOWN, UP, rate, rate_range
from spinleap.summation.weights import ROUNDING, Reach


@compiled
def step_key(key: Key, index: int) -> Key:
    return bits(key, index)


@compiled
def _look(
    step: Step, remaining: float, sites: Indices, potential: Doubles, error: float, rounding: float,
    settled: float, state: State, valid_to: Floats,
) -> int:  # fmt: skip
    """Write the states of sites with `remaining` left of the step, where the error cannot change them.

    The others are moved to the front of `sites`, and counted. Rates known to a share `settled` count as known.
    """
    undecided = 0
    for k, site in enumerate(sites):
        slack, trait, was_on = error + rounding * abs(potential[k]), step.law.traits[site], step.before[site]
        low, high = max(potential[k] - slack, 0.0), max(potential[k] + slack, 0.0)
        if step.law.ends:  # the rates may be anywhere in a box, so all four of its corners must agree
            up, other_up = rate_range(step.law, low, high, trait, UP)
            down, other_down = rate_range(step.law, low, high, trait, DOWN)
        else:
            up, down = rate(step.law, low, trait, UP), rate(step.law, low, trait, DOWN)
            other_up, other_down = rate(step.law, high, trait, UP), rate(step.law, high, trait, DOWN)
        if abs(other_up - up) <= settled * up and abs(other_down - down) <= settled * down:
            up, down = other_up, other_down = (up + other_up) / 2, (down + other_down) / 2
        on, cause, valid = state_inside(was_on, up, down, step.size, remaining, step.key, site)
        for corner in range(0 if up == other_up and down == other_down else 3 if step.law.ends else 1):
            rates = up if corner == 1 else other_up, down if corner == 2 else other_down
            also, other_cause, still = state_inside(was_on, *rates, step.size, remaining, step.key, site)
            valid = max(valid, still)
            if also != on or other_cause != cause:
                sites[undecided] = site
                undecided += 1
                break
        state[site], valid_to[site] = on, valid / step.size * (1 + ROUNDING)
    return undecided


@compiled
def _direct_sums(reach: Reach, sites: Indices, source: Floats, out: Doubles) -> None:
    for k, site in enumerate(sites):
        out[k] = reach.direct(site, source)


class Leaping(Process):
    def __init__(self, potentials: Potentials, start: State, key: Key, step: float) -> None:
        self._potentials, self.model, self._key, self.step = potentials, potentials.model, key, step
        self.state, self._before = start.copy(), start.copy()
        self._done = 0  # whole steps
        # After a change inside the step: when that was, and the state that the step began in.
        self._interruption: tuple[float, State] | None = None
        self._step: Step | None = None  # once we have looked inside it
        self._movers: Indices | None = None  # the sites that may flip in it
        self._doubtful = np.empty(len(start), np.int32)
        self._valid_to = np.empty(len(start), np.float32)  # as a share of the step that remains
        rates = self.model.limits.greatest_rate
        self._likeliest_flip = self._chance(float(rates.max()))
        self._likeliest_redraw = self._chance(float(rates.sum(axis=1).max()))
        self._note_absorption()

    def _chance(self, rate: float) -> np.float32:
        return np.float32(-math.expm1(-self.step * rate) * (1 + 1e-6))

    @property
    def caution(self) -> str | None:
        return self._potentials.caution

    def require_reachable(self, until: float) -> None:
        if self.absorbed_at is None:
            require_finite_work(self.model, until, self.step)

    def cheap_pause(self, time: float) -> float:
        return step_around(time, self.step)[1]

    def advance(self, until: float) -> None:
        self.require_reachable(until)
        while self.absorbed_at is None and until / self.step * (1 + SAME_TIME) >= self._done + 1:
            self._finish()
        if self.absorbed_at is None and (share := until / self.step - self._done) > SAME_TIME * self._done:
            self._look_inside((1 - share) * self.step)
        self.time = until

    def _next_step(self) -> tuple[Step, State]:
        """The present step, and the state that its rates are frozen at."""
        frozen, size, key = self._before, self.step, Key(step_key(self._key, self._done))
        if self._interruption:
            since, frozen = self._interruption
            size, key = (self._done + 1) * self.step - since, Key(step_key(key, -name_of(since)))
        return Step(self.model.law, size, key, self._before), frozen

    def _finish(self) -> None:
        model, potentials, found = self.model, self._potentials, list[Indices]()
        step, frozen = self._next_step()

        def leap_range(sum_error: float, first: int, last: int) -> None:
            error = sum_error + potentials.source_error + CANCELLATION * model.weights.largest_row_sum
            doubt = np.float32(min(self.step * model.steepness * error, 1) + 2.0**-23)
            arrays = potentials.values, self._doubtful, new_scratch()
            found.append(self._doubtful[first : first + leap(step, self._likeliest_flip, doubt, *arrays, first, last)])
            self.state[first:last] = self._before[first:last]

        if self._step is None:
            potentials.freeze(frozen, leap_range)
        else:
            threads.split(partial(leap_range, potentials.error), len(frozen), cost=len(frozen))
        doubtful = np.concatenate(found)
        self._settle(step, doubtful.copy(), 0.0)
        self._before[doubtful] = self.state[doubtful]
        self._done, self._step, self._movers, self._interruption = self._done + 1, None, None, None
        self.time = self._done * self.step
        self._note_absorption()

    def _look_inside(self, remaining: float) -> None:
        if self._step is None:
            self._step, frozen = self._next_step()
            self._potentials.freeze(frozen)
        step = self._step
        if self._movers is None:
            count = list_candidates(step.key, len(self.state), self._likeliest_redraw, self._doubtful, new_scratch())
            self._movers, due = self._doubtful[:count].copy(), self._doubtful[:count]
        else:
            due = self._movers[self._valid_to[self._movers] >= remaining / step.size]
        self._settle(step, due, remaining)

    def _settle(self, step: Step, sites: Indices, remaining: float) -> None:
        """Decide the states of some sites, from ever better potentials for those still in doubt."""
        potentials, reach = self._potentials, self.model.weights.reach

        if not len(sites):
            return

        def look(potential: Doubles, error: float, rounding: float = 0.0, settled: float = 0.0) -> Indices:
            def part(first: int, last: int) -> Indices:
                own = sites[first:last]
                errors, results = (error, rounding, settled), (self.state, self._valid_to)
                return own[: _look(step, remaining, own, potential[first:last], *errors, *results)]

            return np.concatenate(threads.split(part, len(sites), cost=100 * len(sites)))

        rough = potentials.values[sites].astype(np.float64)
        sites = look(rough, potentials.error + potentials.source_error, rounding=ROUNDING)
        if 0 < len(sites) * reach.direct_cost < 20 * self.model.fast_sum.cost:
            direct = np.empty(len(sites))
            _direct_sums(reach, sites, potentials.source, direct)
            sites = look(direct, potentials.source_error, settled=SETTLED)
        if len(sites):
            look(potentials.precise(sites), 0.0)

    def _note_absorption(self) -> None:
        if max(self.model.absorbing_counts) >= 0 and not self._interruption:  # counting the sites takes time
            super()._note_absorption()

    def paint(self, sites: Indices, on: bool) -> None:
        """The rest of the step is drawn afresh from the present state, with the rates still frozen."""
        done, is_inside = place_in_steps(self.time, self.step)
        if self.absorbed_at is not None:
            self._done, self._interruption = done, None
        if is_inside:
            self._interruption = self.time, self._interruption[1] if self._interruption else self._before.copy()
        super().paint(sites, on)
        np.copyto(self._before, self.state)
        self._step = self._movers = None
        self._note_absorption()

    def save(self) -> Saved:
        """As Euler's other loop saves it. That loses nothing only just after `paint`, which ends a piece of a step."""
        frozen = self._interruption[1] if self._interruption else self.state
        return super().save() | {"frozen": frozen, "caution": self.caution}

    def load(self, saved: Saved) -> None:
        super().load(saved)
        self._done, is_inside = place_in_steps(self.time, self.step)
        self._interruption = (self.time, saved["frozen"].copy()) if is_inside else None
        self._potentials.caution = saved.get("caution")
        self._note_absorption()
