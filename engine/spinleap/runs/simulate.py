from numpy.typing import ArrayLike

from spinleap.couplings.race import RUN_STREAM
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.native.randomness import stream_key
from spinleap.runs import arguments
from spinleap.runs.recording import Recording
from spinleap.runs.results import Run


def simulate(
    model: Model,
    method: Method = Exact(),
    *,
    start: ArrayLike,
    until: float,
    every: float | None = None,
    seed: int | None = None,
    keep_states: bool = False,
) -> Run:
    """Run a model from time 0 to `until`.

    `start` is a probability, an array of probabilities or a state. The density is recorded at 0,
    `every`, 2 `every`, … and `until`, or at 101 times without `every`. One seed gives one path however
    it is recorded; with no seed, one is drawn and kept in the result.
    """
    model, method = arguments.checked_model(model), arguments.checked_method(method)
    times, seed = arguments.run_times(model, 1, until, every, keep_states), arguments.checked_seed(seed)
    process = method.alone(model, arguments.draw_start(model, start, seed), stream_key(seed, RUN_STREAM))
    recording = Recording(model, process, times, keep_states)
    for index, time in enumerate(times):
        process.advance(float(time))
        if process.absorbed_at is not None:
            recording.take(slice(index, None))
            break
        recording.take(index)
    return recording.finish(method, seed)
