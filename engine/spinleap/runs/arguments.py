"""The arguments that all runs take: the model, the method, the start, the times and the seed."""

import math
import secrets
from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core import checks, threads
from spinleap.core.arrays import Doubles, State
from spinleap.core.jit import compiled
from spinleap.core.randomness import Key, stream_key, uniform
from spinleap.methods import Method
from spinleap.models import Model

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
    if not isinstance(method, Method):
        raise TypeError(f"method must be a method such as Exact() or Euler(0.1), got {checks.shown(method)}.")
    return method


def checked_methods(methods: object) -> tuple[Method, ...]:
    if not isinstance(methods, Iterable) or isinstance(methods, str):
        raise TypeError(f"methods must be a list such as [Euler(0.1), Midpoint(0.1)], got {checks.shown(methods)}.")
    return tuple(map(checked_method, methods))


def checked_seed(seed: object) -> int:
    return secrets.randbits(48) if seed is None else checks.whole("seed", seed, minimum=0)


def start_chances(model: Model, start: ArrayLike) -> Doubles:
    """The chance that each site starts on: one number for all, or a flat array."""
    if np.isscalar(start):
        chance = checks.number("start", start, advice="Give a probability, such as 0.1, or an array.")
        if not 0 <= chance <= 1:
            raise ValueError(f"start must be a probability between 0 and 1, got {checks.shown(start)}.")
        return np.array(chance)
    if np.ndim(start) == 0 and isinstance(start, np.ndarray):
        return start_chances(model, start.item())
    return checks.probabilities("start", start, model.sites.shape)


def checked_start(model: Model, start: ArrayLike) -> float | State | Doubles:
    """One chance for all sites, or a copy of an array in their shape."""
    if _is_state(model, start):
        return np.array(start, order="C")
    chances = start_chances(model, start)
    if chances.ndim == 0:
        return float(chances)
    chances = chances.reshape(model.sites.shape)
    return chances.astype(np.bool_) if np.asarray(start).dtype == np.bool_ else chances


def _is_state(model: Model, start: ArrayLike) -> bool:
    return isinstance(start, np.ndarray) and start.dtype == np.bool_ and start.shape == model.sites.shape


def draw_start(model: Model, start: ArrayLike, seed: int) -> State:
    if _is_state(model, start):
        return np.asarray(start).flatten()
    state, key = np.empty(model.sites.size, np.bool_), stream_key(seed, START_STREAM)
    chances = start_chances(model, start).ravel()
    threads.split(partial(draw_sites, key, chances, state), len(state), cost=len(state))
    return state


@compiled
def draw_sites(key: Key, chances: Doubles, state: State, first: int, last: int) -> None:
    for site in range(np.uint64(first), np.uint64(last)):
        state[site] = uniform(key, site) < (chances[site] if len(chances) > 1 else chances[0])


def record_times(until: object, every: object, bytes_per_record: float = 0, bytes_besides: float = 0) -> Doubles:
    """0, every, 2·every, … and `until`. Refuses a recording that, with the run itself, will not fit in memory."""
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


def run_times(model: Model, runs: int, until: object, every: object, keep_states: object) -> Doubles:
    size = model.sites.size
    kept = size if checks.flag("keep_states", keep_states) else 0
    return record_times(until, every, runs * (kept + _BYTES_PER_RECORD), (runs + 1) * _BYTES_PER_SITE * size)
