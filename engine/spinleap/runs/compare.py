from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.changes import Change, Schedule
from spinleap.runs.driver import Driver
from spinleap.runs.processes import never
from spinleap.runs.race import Race
from spinleap.runs.recording import Progress, Recording, telling, unwatched, warn_of_cautions
from spinleap.runs.results import Comparison


def compare(
    model: Model,
    methods: Iterable[Method],
    *,
    start: ArrayLike,
    until: float | None = None,
    every: float | None = None,
    times: ArrayLike | None = None,
    changes: Iterable[Change] = (),
    seed: arguments.Seed = None,
    keep_states: bool = False,
    keep_events: bool = False,
    coupling: str = "basic",
    progress: Progress = unwatched,
) -> Comparison:
    """Run some methods beside the exact run, which is the one that `simulate` gives for the same seed.

    Args:
        methods: The approximations, such as `[Euler(0.1), Midpoint(0.1)]`.
        coupling: Under "basic" and "clocks" all runs share their random numbers, each in its own way. Under
            "independent" they share only the start.

    The other arguments are those of `simulate`.

    Returns:
        A `Comparison`, with the `exact` run, the other `runs`, and the share of sites in `error`.

    Example:
        >>> compare(model, [Euler(0.1), Midpoint(0.1)], start=0.1, until=5, seed=1).max_error[:, -1]
    """
    model, methods = arguments.checked_model(model), arguments.checked_methods(methods)
    times = arguments.run_times(model, 1 + len(methods), until, every, keep_states, times)
    schedule, keep_events = Schedule(model, changes, times[-1]), checks.flag("keep_events", keep_events)
    start = arguments.checked_start(model, start)

    race = Race(model, methods, start, seed, coupling)
    keep: dict[str, Any] = {"keep_states": keep_states, "keep_events": keep_events}
    comparison = record_race(
        race, schedule, times, **keep, progress=progress, start=start, every=every and float(every)
    )
    warn_of_cautions(race)
    return comparison


def record_race(
    race: Race,
    schedule: Schedule,
    times: Doubles,
    *,
    keep_states: bool = False,
    keep_events: bool = False,
    progress: Progress = unwatched,
    breathe: Callable[[], object] = never,
    **set_up: Any,
) -> Comparison:
    """Take a new race through its record times. `set_up` has the `start` and `every` that its runs remember."""
    methods = Exact(), *race.methods
    recordings = [Recording(race, place, times, keep_states, keep_events) for place in range(len(methods))]
    race.listeners = [recording.note for recording in recordings if keep_events]
    wrong = np.empty((len(times), 2, len(race.methods)))

    def count_wrong(records: slice) -> None:
        wrong[records] = race.wrong, race.most_wrong

    observers = [count_wrong, *(recording.take for recording in recordings), telling(progress, times)]
    Driver([race], schedule).run(times, observers, breathe)
    exact, *runs = (own.finish(method, schedule, **set_up) for own, method in zip(recordings, methods, strict=True))
    error, max_error = np.ascontiguousarray(wrong.transpose(1, 2, 0)) / race.model.sites.size
    return Comparison(exact, tuple(runs), race.coupling, error, max_error)
