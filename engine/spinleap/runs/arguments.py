"""The arguments that all runs take: the model, the method, the start, the times and the seed."""

import math
import secrets
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks, threads
from spinleap.core.arrays import Doubles, State
from spinleap.core.jit import compiled
from spinleap.core.randomness import Key, stream_key, uniform
from spinleap.methods import METHODS, Method, Stepping
from spinleap.models import Model
from spinleap.sites.selection import Selection, is_labels, values_by_site

Seed = int | np.random.Generator | np.random.SeedSequence | None
Start = float | NDArray[Any]

START_STREAM = 0
_MOST_RECORDS = 10_000_000
_BYTES_PER_SITE = 40  # for each run
_BYTES_PER_RECORD = 40


def checked_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise TypeError(
            f"model must be a model such as SIS(sites, kernel, infection=2, recovery=1), got {checks.shown(model)}."
        )
    return model


def checked_method(method: object) -> Method:
    if not isinstance(method, Method) or not isinstance(method, (*METHODS, Stepping)):
        raise TypeError(f"method must be a method such as Exact() or Euler(0.1), got {checks.shown(method)}.")
    if method.overrides("flips", "next_flip"):
        raise TypeError(
            f"The algorithm of {type(method).__name__} would never be called, since exact methods run in compiled "
            "loops. For a method of your own, give a subclass of Euler its own frozen_rates or take_step."
        )
    return method


def checked_methods(methods: object) -> tuple[Method, ...]:
    if not isinstance(methods, Iterable) or isinstance(methods, str):
        raise TypeError(f"methods must be a list such as [Euler(0.1), Midpoint(0.1)], got {checks.shown(methods)}.")
    return tuple(map(checked_method, methods))


def checked_seed(seed: object) -> int:
    """A NumPy generator gives a seed, which is what a result keeps, so that it can be replayed."""
    if isinstance(seed, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(seed).integers(2**48))
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**48, dtype=np.int64))
    return secrets.randbits(48) if seed is None else checks.whole("seed", seed, minimum=0)


def _by_site(model: Model, start: Any) -> Any:
    """An array in place of a map, a Series, or the labels or flat indices of the sites that are on."""
    sites = model.sites
    start = values_by_site(sites, list(start) if isinstance(start, set | frozenset) else start, "start")
    if not is_labels(start) and not _is_indices(start, sites.shape):
        return start
    state = np.zeros(sites.shape, np.bool_)
    state.flat[Selection.of("start", start).flat_indices(sites, "start")] = True
    return state


def _is_indices(start: Any, shape: tuple[int, ...]) -> bool:
    """Whether it lists different whole numbers, and is too short or too long to be a whole state."""
    if not isinstance(start, list | tuple | range | np.ndarray) or getattr(start, "ndim", 1) != 1:
        return False
    is_whole = (len(start),) != shape and all(isinstance(own, int | np.integer) for own in start)
    return is_whole and len({*start}) == len(start) and not any(isinstance(own, bool) for own in start)


def start_chances(model: Model, start: ArrayLike) -> Doubles:
    """The chance that each site starts on: one number for all, or a flat array."""
    if np.isscalar(start):
        chance = checks.number("start", start, advice="Give a probability, such as 0.1, or an array.")
        if not 0 <= chance <= 1:
            raise ValueError(f"start must be a probability between 0 and 1, got {checks.shown(start)}.")
        return np.array(chance)
    if np.ndim(start) == 0 and isinstance(start, np.ndarray):
        return start_chances(model, start.item())
    sites = model.sites
    return sites.flat(checks.probabilities("start", _by_site(model, start), sites.shape).reshape(sites.shape))


def checked_start(model: Model, start: ArrayLike) -> float | State | Doubles:
    """One chance for all sites, or a copy of an array in their shape."""
    if _is_state(model, start := _by_site(model, start)):
        return model.sites.shaped(model.sites.flat(start).copy())
    chances = start_chances(model, start)
    if chances.ndim == 0:
        return float(chances)
    chances = model.sites.shaped(chances)
    return chances.astype(np.bool_) if np.asarray(start).dtype == np.bool_ else chances


def _is_state(model: Model, start: ArrayLike) -> bool:
    return isinstance(start, np.ndarray) and start.dtype == np.bool_ and start.shape == model.sites.shape


def draw_start(model: Model, start: ArrayLike, seed: int) -> State:
    if _is_state(model, start):
        return model.sites.flat(start).copy()
    state, key = np.empty(model.sites.size, np.bool_), stream_key(seed, START_STREAM)
    chances = start_chances(model, start).ravel()
    threads.split(partial(draw_sites, key, chances, state), len(state), cost=len(state))
    return state


@compiled
def draw_sites(key: Key, chances: Doubles, state: State, first: int, last: int) -> None:
    for site in range(np.uint64(first), np.uint64(last)):
        state[site] = uniform(key, site) < (chances[site] if len(chances) > 1 else chances[0])


def record_times(
    until: object, every: object, bytes_per_record: float = 0, bytes_besides: float = 0, times: ArrayLike | None = None
) -> Doubles:
    """0, every, 2·every, … and `until`; or else `times`. Refuses records that, with the run, will not fit in memory."""
    if times is not None:
        if until is not None or every is not None:
            raise ValueError("Give times, or else until and every, but not both. The run ends at the last of times.")
        listed = _checked_times(times)
        checks.require_memory(
            f"A run with {len(listed):,} records",
            len(listed) * (_BYTES_PER_RECORD + bytes_per_record) + bytes_besides,
            "Give fewer times, leave keep_states off, or use fewer sites.",
        )
        return listed
    if until is None:
        raise TypeError("until must be given, as in until=10, or else the times to record, as in times=[0, 1, 5].")
    end = checks.number("until", until, minimum=0, advice="It is the model time at which to stop.")
    gap = None if every is None else checks.positive("every", every, "Leave it out to get 101 records.")
    count = 101 if gap is None else end / gap + 2
    checks.require_memory(
        f"A run with {count:.3g} records (until={end:g}, every={every})",
        count * (_BYTES_PER_RECORD + bytes_per_record) + bytes_besides,
        "Record less often with a larger every, leave keep_states off, or use fewer sites.",
    )
    if count > _MOST_RECORDS + 2:
        raise ValueError(
            f"until={end:g} with every={every} makes {count:.3g} records, and the limit is {_MOST_RECORDS:,}. "
            "Use a larger every."
        )
    if end == 0:
        return np.zeros(1)
    if gap is None:
        return np.linspace(0, end, 101)
    return np.append(np.arange(max(math.ceil(end / gap * (1 - 1e-12)), 1)) * gap, end)


def _checked_times(given: ArrayLike) -> Doubles:
    times = checks.numbers_array("times", given)
    if times.ndim != 1 or not 1 <= len(times) <= _MOST_RECORDS:
        raise ValueError(f"times must be a list of 1 to {_MOST_RECORDS:,} times, got {checks.shown(given)}.")
    checks.require_all("times", times, times >= 0, "0 or more, since a run starts at time 0")
    checks.require_all("times", times, np.diff(times, prepend=-1) > 0, "increasing")
    return times


def timing_of(times: Doubles, every: float | None) -> dict[str, Any]:
    """The arguments that give these record times."""
    if every is None and not np.array_equal(times, record_times(times[-1], None)):
        return {"times": times}
    return {"until": float(times[-1]), "every": every}


def run_times(
    model: Model, runs: int, until: object, every: object, keep_states: object, times: ArrayLike | None = None
) -> Doubles:
    """As `record_times`, for some runs of a model."""
    kept = math.prod(model.sites.shape) if checks.flag("keep_states", keep_states) else 0
    return record_times(until, every, runs * (kept + _BYTES_PER_RECORD), _working_bytes(model, runs), times)


def require_room(model: Model, runs: int) -> None:
    """Refuse runs that will not fit in memory."""
    checks.require_memory(f"A run on {model.sites.size:,} sites", _working_bytes(model, runs), "Use fewer sites.")


def _working_bytes(model: Model, runs: int) -> int:
    return (runs + 1) * _BYTES_PER_SITE * model.sites.size
