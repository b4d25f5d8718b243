"""A solution of the mean field's equations that is read as it goes, and never works without end."""

import warnings
from collections.abc import Callable

from spinleap.core.arrays import Doubles
from spinleap.loops.driven.relaxing import Equations, Past, SolverStep, take_step

ROUGH, FINE = 1e-4, 1e-8  # relative tolerances
_WATCHED_STEPS = 400  # progress is judged over this many
_CRAWL = 1e-3  # of the time in which the quickest value relaxes: smooth rates never need steps this short for long
_PATIENCE = 4000  # steps that a solution may take to settle, before its pace is taken to last
_MOST_STEPS, _MOST_CRAWLING_STEPS = 2_000_000, 100_000


class Solution:
    """The solution of some equations, read at ever later times. Only a few steps are held, so memory is linear.

    The solver takes its own steps, and times within one are interpolated. So reading often costs little,
    and changes nothing.
    """

    _step: SolverStep

    def __init__(self, equations: Equations, start: Doubles, time: float, tolerance: float) -> None:
        self.time, self._equations, self._tolerance = time, equations, tolerance
        self._values: Doubles | None = start
        self._past, self._steps, self._watched_since = Past((time,), (start,)), 0, time

    @property
    def values(self) -> Doubles:
        if self._values is None:
            self._values = self._step.at(self.time)
        return self._values

    def advance(self, until: float, interrupted: Callable[[], bool], horizon: float) -> None:
        """Refuses to go on if, at its present pace, it would never reach `until` or the `horizon`."""
        if until <= self.time:
            return
        while self._past.times[0] < until:
            if self._steps and not self._steps % _WATCHED_STEPS:
                self._judge_progress(max(until, horizon))
            self._step, self._past = take_step(self._equations, self._past, self._tolerance)
            self._steps += 1
            if interrupted():
                break
        self.time, self._values = min(until, self._past.times[0]), None

    def _judge_progress(self, end: float) -> None:
        now = self._step.ends
        step = (now - self._watched_since) / _WATCHED_STEPS
        crawls = step * self._step.relaxing.max() < _CRAWL
        most = _MOST_CRAWLING_STEPS if crawls else _MOST_STEPS
        if crawls and self._tolerance < ROUGH:
            warnings.warn(
                f"A rate jumps, or nearly so, at potentials that the mean field keeps crossing. From time {now:.3g} "
                "it is solved only to about a thousandth. For more, smooth the jump, with tanh or expit.",
                stacklevel=2,
            )
            self._tolerance = ROUGH
        elif (crawls or self._steps >= _PATIENCE) and end - now > step * most:
            cause = "a rate jumps or is very steep" if crawls else "it does not settle"
            remedy = "Smooth the rate, with tanh or expit, or use" if crawls else "Use"
            raise ValueError(
                f"The mean field would need over {most:,} steps to reach time {end:g}, because {cause}. "
                f"{remedy} an end time below {now + step * most / 2:.2g}."
            )
        self._watched_since = now
