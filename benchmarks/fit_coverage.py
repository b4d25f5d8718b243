"""How often the intervals of fits cover the truth."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import loky

import spinleap as sl
from benchmarks.report import Row
from spinleap.core.threads import thread_count
from spinleap.fitting import FIT_METHODS
from spinleap.models import Model
from spinleap.sites.generated import landscape

_SURVEYS = 100
_SWEEPS = 400  # fewer than a user's fit takes, which adds a little noise to the ends of the intervals


def covered(model: Model, free: list[str], design: dict[str, Any], seed: int) -> list[tuple[str, str]]:
    """The methods and parameters whose intervals hold the truth. An unsettled parameter's does not."""
    truth, survey = model.parameter_values(), sl.simulate_survey(model, **design, missing=0.1, seed=seed)
    guess = model.with_parameters(**{name: 2 * truth[name] for name in free})
    fitting = sl.Fitting(guess, survey, free=free, seed=seed, most_sweeps=_SWEEPS, beside=FIT_METHODS[1:])
    list(fitting.run_here(lambda: None))
    return [
        (fitted.method.__name__, name)
        for fitted in (fitting.result(), *fitting.approximate.values())
        for name, (low, high) in fitted.intervals.items()
        if low < truth[name] < high
    ]


def coverage(model: Model, free: list[str], **design: Any) -> Iterator[Row]:
    with loky.ProcessPoolExecutor(thread_count(), env={"SPINLEAP_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}) as pool:
        counts = Counter(
            hit for hits in pool.map(partial(covered, model, free, design), range(_SURVEYS)) for hit in hits
        )
    for name in free:
        others = ", ".join(f"{method.__name__} {counts[method.__name__, name]}" for method in FIT_METHODS[1:])
        title = f"{type(model).__name__}, {name}: exact 95% intervals that cover, of {_SURVEYS}"
        yield Row(title, counts["Exact", name], others, at_least=0.88 * _SURVEYS)


def measure() -> Iterator[Row]:
    """An epidemic that grows severalfold between dates, and a metapopulation near its balance."""
    epidemic = sl.SIS(sl.Lattice((15, 15)), sl.Exponential(1), infection=1.6, recovery=0.3)
    yield from coverage(epidemic, ["infection", "recovery", "scale"], start=0.08, times=[0, 1, 2, 3.5, 4.5])
    patches = sl.Hanski(landscape(100), sl.Exponential(1), colonisation=0.1, extinction=0.3, emigration_exponent=0.5)
    yield from coverage(patches, ["colonisation", "extinction", "scale"], start=0.4, times=[0, 1, 2, 3, 5, 6, 7, 8])
