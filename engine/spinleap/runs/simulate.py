from collections.abc import Iterable

from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.changes import Change, Schedule
from spinleap.runs.driver import Driver
from spinleap.runs.processes import Processes
from spinleap.runs.recording import Progress, Recording, telling, unwatched, warn_of_cautions
from spinleap.runs.results import Run


def simulate(
    model: Model,
    method: Method = Exact(),
    *,
    start: ArrayLike,
    until: float | None = None,
    every: float | None = None,
    times: ArrayLike | None = None,
    changes: Iterable[Change] = (),
    seed: arguments.Seed = None,
    keep_states: bool = False,
    keep_events: bool = False,
    progress: Progress = unwatched,
) -> Run:
    """Run a model from time 0. One seed gives one path, however it is recorded.

    Args:
        model: The sites and their rates, such as an `SIS`.
        method: `Exact()`, or an approximation such as `Midpoint(0.1)`.
        start: A probability; an array, Series or map of them; a state; or the sites that are on, by their labels or
            by flat indices from 0. A list with a number for every site is a state.
        until: The model time at which to stop.
        every: Records are at 0, `every`, 2 `every`, … and `until`. Without it there are 101.
        times: The times to record, in place of `until` and `every`.
        changes: What is done to the run as it goes, as a list of `Change`.
        seed: A whole number or a NumPy generator. With none, one is drawn and kept in the result.
        keep_states: Keep the whole state at each record.
        keep_events: Keep every flip of an exact run.
        progress: Is called with each recorded time.

    Returns:
        A `Run`, with its `times`, `density` and `final` state.

    Example:
        >>> model = SIS(Lattice((128, 128)), Gaussian(8), infection=2, recovery=1)
        >>> simulate(model, start=0.1, until=10, changes=[Change(5, infection=0.5)], seed=1).plot()
    """
    model, method = arguments.checked_model(model), arguments.checked_method(method)
    times, start = (
        arguments.run_times(model, 1, until, every, keep_states, times),
        arguments.checked_start(model, start),
    )
    schedule, keep_events = Schedule(model, changes, times[-1]), checks.flag("keep_events", keep_events)

    run = Processes(model, [method], start, arguments.checked_seed(seed))
    recording = Recording(run, 0, times, keep_states, keep_events)
    run.listeners = [recording.note] * keep_events
    Driver([run], schedule).run(times, [recording.take, telling(progress, times)])
    warn_of_cautions(run)
    return recording.finish(method, schedule, start=start, every=every and float(every))
