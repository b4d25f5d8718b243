"""Who infected whom. The source of a flip is drawn after it, so that it has one law whichever loop made the path."""

from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Indices, State
from spinleap.core.jit import compiled, inlined
from spinleap.core.randomness import Key, bits, stream_key, uniform
from spinleap.loops.flips import Log
from spinleap.models import Model
from spinleap.summation.drawing.sampler import NOWHERE, Sampler
from spinleap.summation.weights import Reach

_SOURCE_STREAM = 2**31  # of a seed; far from those of the runs


class _Causes(NamedTuple):
    """By direction and site, or once for all sites: a flip's rate is `slope` · (weight in that state) + `own`."""

    slope: Doubles
    own: Doubles


class Sources:
    """Follows one exact run through all its flips, in order."""

    def __init__(self, start: State, seed: int) -> None:
        self._state, self._key, self._seen = start.copy(), stream_key(seed, _SOURCE_STREAM), 0

    def of(self, flips: Log, model: Model | None) -> Indices:
        """For each flip, the site whose arrow caused it, or −1. `model` is None for flips that were painted."""
        sources = np.full(len(flips), NOWHERE, np.int32)
        model = model and model.with_all_sites  # a removed site has no flips to explain
        if model and model.linear and (samplers := model.weights.samplers):
            gain, spark, loss, recovery = np.broadcast_arrays(*map(np.atleast_1d, model.linear))
            causes, codes = _Causes(np.array([loss, gain]), np.array([recovery, spark])), np.empty(1, np.int32)
            _draw(
                samplers.incoming,
                model.weights.reach,
                causes,
                self._state,
                flips,
                self._key,
                self._seen,
                sources,
                codes,
            )
        else:
            self._state[flips["site"]] = flips["state"]  # where a site comes twice, NumPy keeps the later
        self._seen += len(flips)
        return sources


@compiled
def _draw(
    sampler: Sampler, reach: Reach, causes: _Causes, state: State, flips: Log, key: Key, seen: int, sources: Indices,
    codes: Indices,
) -> None:  # fmt: skip
    for index in range(len(flips)):
        site, direction = flips[index].site, flips[index].state
        column, own_key = site * (causes.slope.shape[1] > 1), bits(key, seen + index)
        pull, own = causes.slope[direction, column], causes.own[direction, column]
        arrows = pull * sampler.masses[site * (len(sampler.masses) > 1)]
        # Draw causes until one is possible. If none comes soon, as after a long jump, go through all sites.
        for attempt in range(len(state) // 4 + 8):
            if uniform(own_key, 2 * attempt) * (own + arrows) >= arrows:
                break
            other = sampler.draw_neighbour(site, bits(own_key, 2 * attempt + 1))
            if other != NOWHERE and state[other] == direction:
                sources[index] = other
                break
        else:
            sources[index] = _among_all(reach, state, site, own / pull, bits(own_key, -1), codes)
        state[site] = direction


@inlined
def _among_all(reach: Reach, state: State, site: int, total: float, key: Key, codes: Indices) -> int:
    """A site in the other state, by its weight; or NOWHERE, whose weight is the first `total`."""
    chosen = NOWHERE
    for other in range(len(state)):
        if state[other] != state[site]:
            codes[0] = reach.code(other)
            weight = reach.pull(site, codes)
            total += weight
            if uniform(key, other) * total < weight:
                chosen = other
    return chosen
