from collections.abc import Callable

from numpy.typing import ArrayLike

from spinleap.core.randomness import stream_key
from spinleap.loops.process import Process
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.race import RUN_STREAM
from spinleap.runs.recording import Recording
from spinleap.runs.results import Run

_PROPOSALS_AT_ONCE = 2_000_000


def simulate(
    model: Model,
    method: Method = Exact(),
    *,
    start: ArrayLike,
    until: float,
    every: float | None = None,
    seed: int | None = None,
    keep_states: bool = False,
    keep_events: bool = False,
    progress: Callable[[float], object] = lambda time: None,
) -> Run:
    """Run a model from time 0 to `until`.

    `start` is a probability, an array of probabilities or a state. The density is recorded at 0,
    `every`, 2 `every`, … and `until`, or at 101 times without `every`. One seed gives one path however
    it is recorded; with no seed, one is drawn and kept in the result. `keep_events` lists every flip
    of an exact run. `progress` is called with each recorded time.
    """
    model, method = arguments.checked_model(model), arguments.checked_method(method)
    times, seed = arguments.run_times(model, 1, until, every, keep_states), arguments.checked_seed(seed)
    start = arguments.checked_start(model, start)
    process = method.alone(model, arguments.draw_start(model, start, seed), stream_key(seed, RUN_STREAM))
    recording = Recording(model, process, times, keep_states, keep_events)
    if keep_events:
        process.keep_flips()
    for index, time in enumerate(times):
        if keep_events:
            _note_events(model, process, recording, float(time))
        process.advance(float(time))
        if process.absorbed_at is not None:
            recording.take(slice(index, None))
            break
        recording.take(index)
        progress(float(time))
    return recording.finish(method, seed, start, every)


def _note_events(model: Model, process: Process, recording: Recording, until: float) -> None:
    """Advance in strides, so that a run whose events will not fit in memory is stopped in time."""
    stride = _PROPOSALS_AT_ONCE / model.sites.size / max(model.pace, 1e-100)
    while process.time < until and process.absorbed_at is None:
        process.advance(min(until, process.time + max(stride, process.time / 100)))
        recording.note(process.take_flips())
