"""The time that a method takes by itself, with no other run coupled to it."""

import math
import time
from typing import NamedTuple

from spinleap.core import threads
from spinleap.experiments.progress import Tick, unwatched
from spinleap.methods import Method, step_of
from spinleap.runs import Driver, Schedule
from spinleap.runs.processes import Processes
from spinleap.storage.scenario import Scenario

_LEAST_SECONDS = 0.02  # a shorter run is repeated, since some systems' clocks are no finer


class Timing(NamedTuple):
    seconds: float
    """Of one core. Processor time leaves out pauses, and most of what other programs do."""
    measured: float
    """The share of the run that was really made. Below 1, the seconds are extrapolated."""


def _time_once(scenario: Scenario, method: Method, until: float, seed: int, budget: float, tick: Tick) -> Timing:
    began = time.thread_time()
    run = Processes(scenario.model, [method], scenario.start, seed)
    driver = Driver([run], Schedule(scenario.model, scenario.changes))
    setting_up, running = time.thread_time() - began, 0.0

    def out_of_time() -> bool:
        nonlocal began, running
        running += time.thread_time() - began
        tick(min(max(run.time / until, running / budget), 1))  # which is no part of the run's time
        began = time.thread_time()
        return running >= budget

    began = time.thread_time()
    driver.advance(until, out_of_time)
    out_of_time()
    return Timing(setting_up + running * until / run.time, run.time / until)


def time_alone(
    scenario: Scenario, method: Method, seed: int, budget: float = math.inf, tick: Tick = unwatched
) -> Timing:
    """Time the run that `simulate` makes for this seed. One that outlasts `budget` seconds is extrapolated."""
    with threads.alone():
        timings = [_time_once(scenario, method, scenario.until, seed, budget, tick)]
        while sum(timing.seconds for timing in timings) < _LEAST_SECONDS:
            timings.append(_time_once(scenario, method, scenario.until, seed, budget, lambda _: tick(1)))
    return Timing(sum(timing.seconds for timing in timings) / len(timings), timings[0].measured)


def warm_up(scenario: Scenario, method: Method, tick: Tick = unwatched) -> None:
    """Make the start of a run, so that compiling and the plan of the sums are left out of later timings."""
    model = scenario.model
    span = 1.5 * step_of(method) or min(1, 300 / model.sites.size) / max(model.pace, 1e-100)
    with threads.alone():
        _time_once(scenario, method, min(span, scenario.until), 0, math.inf, tick)
