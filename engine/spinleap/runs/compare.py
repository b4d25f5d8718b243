from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.race import Race
from spinleap.runs.recording import Recording
from spinleap.runs.results import Comparison


def compare(
    model: Model,
    methods: Iterable[Method],
    *,
    start: ArrayLike,
    until: float,
    every: float | None = None,
    seed: int | None = None,
    keep_states: bool = False,
    keep_events: bool = False,
    coupling: str = "basic",
    progress: Callable[[float], object] = lambda time: None,
) -> Comparison:
    """Run some methods beside the exact run, which is the one that `simulate` gives for the same seed.

    Under the `"basic"` coupling all runs share their random numbers; under `"independent"` they share
    only the start. The other arguments are those of `simulate`.
    """
    model, chosen = arguments.checked_model(model), arguments.checked_methods(methods)
    times = arguments.run_times(model, 1 + len(chosen), until, every, keep_states)
    start = arguments.checked_start(model, start)
    race = Race(model, chosen, start, seed, coupling)
    recordings = [Recording(model, process, times, keep_states, keep_events) for process in race.processes]
    listeners = [recording.note for recording in recordings]
    wrong, most_wrong = np.empty((2, len(chosen), len(times)))
    for index, time in enumerate(times):
        race.advance(float(time), listeners=listeners)
        wrong[:, index], most_wrong[:, index] = race.wrong, race.most_wrong
        for recording in recordings:
            recording.take(index)
        progress(float(time))
    runs = []
    for recording, method in zip(recordings, (Exact(), *chosen), strict=True):
        runs.append(recording.finish(method, race.seed, start, every))
    return Comparison(runs[0], tuple(runs[1:]), coupling, wrong / model.sites.size, most_wrong / model.sites.size)
