"""The time that a method takes by itself, with no other run coupled to it."""

import math
import time
from typing import NamedTuple

from numpy.typing import ArrayLike

from spinleap.core import threads
from spinleap.core.randomness import stream_key
from spinleap.experiments.progress import Tick, unwatched
from spinleap.methods import Method
from spinleap.methods.method import Stepping
from spinleap.models import Model
from spinleap.runs.arguments import draw_start
from spinleap.runs.coupling import RUN_STREAM

_STRIDE_SECONDS = 0.03
_LEAST_SECONDS = 0.02  # a shorter run is repeated, since some systems' clocks are no finer


class Timing(NamedTuple):
    seconds: float
    """Of one core. Processor time leaves out pauses, and most of what other programs do."""
    measured: float
    """The share of the run that was really made. Below 1, the seconds are extrapolated."""


def step_of(method: Method) -> float:
    """0 for a method that takes no steps."""
    return method.step if isinstance(method, Stepping) else 0.0


def _time_once(
    model: Model, method: Method, start: ArrayLike, until: float, seed: int, budget: float, tick: Tick
) -> Timing:
    step = step_of(method)
    began = time.thread_time()
    process = method.alone(model, draw_start(model, start, seed), stream_key(seed, RUN_STREAM))
    setting_up, running = time.thread_time() - began, 0.0
    stride = min(1, 1000 / model.sites.size) ** 2 / max(model.pace, 1e-100)
    while process.time < until and running < budget:
        # A pause inside a step would cost what an unbroken run does not pay.
        target = step * math.ceil(process.time / step + max(stride / step, 0.5)) if step else process.time + stride
        began = time.thread_time()
        process.advance(min(target, until))
        seconds = time.thread_time() - began
        running += seconds
        stride *= min(max(_STRIDE_SECONDS / max(seconds, 1e-9), 0.5), 4)
        tick(min(max(process.time / until, running / budget), 1))
    return Timing(setting_up + running * until / process.time, process.time / until)


def time_alone(
    model: Model, method: Method, start: ArrayLike, until: float, seed: int,
    budget: float = math.inf, tick: Tick = unwatched,
) -> Timing:  # fmt: skip
    """Time the run that `simulate` makes for this seed. One that outlasts `budget` seconds is extrapolated."""
    with threads.alone():
        timings = [_time_once(model, method, start, until, seed, budget, tick)]
        while sum(timing.seconds for timing in timings) < _LEAST_SECONDS:
            timings.append(_time_once(model, method, start, until, seed, budget, lambda _: tick(1)))
    return Timing(sum(timing.seconds for timing in timings) / len(timings), timings[0].measured)


def warm_up(model: Model, method: Method, start: ArrayLike, until: float, tick: Tick = unwatched) -> None:
    """Make the start of a run, so that compiling and the plan of the sums are left out of later timings."""
    step = step_of(method)
    span = 1.5 * step or min(1, 300 / model.sites.size) / max(model.pace, 1e-100)
    with threads.alone():
        _time_once(model, method, start, min(span, until), 0, math.inf, tick)
