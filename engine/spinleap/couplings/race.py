"""An exact run and some others from one start, with a count of the sites where they differ."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.methods import Exact, Method
from spinleap.methods.process import State
from spinleap.models import Model
from spinleap.native import threads
from spinleap.native.jit import compiled
from spinleap.native.randomness import stream_key

RUN_STREAM = 1  # of a seed; stream 0 draws the start

# For each coupling, the stream of proposals that the k-th approximation reads.
COUPLINGS: dict[str, Callable[[int], int]] = {
    "basic": lambda k: RUN_STREAM,
    "independent": lambda k: RUN_STREAM + 1 + k,
}
_STRIDE_SECONDS = 0.03


@compiled
def _tally(exact: NDArray[Any], other: NDArray[Any], differs: State, wrong: int, most: int) -> tuple[int, int]:
    """Go through two runs' flips in order of time. Returns how many sites differ, and the most that ever did."""
    i = j = 0
    while i < len(exact) or j < len(other):
        first = exact[i].time if i < len(exact) else math.inf
        second = other[j].time if j < len(other) else math.inf
        if first == second and exact[i].site == other[j].site:
            i, j = i + 1, j + 1
            continue
        site = exact[i].site if first <= second else other[j].site
        i, j = i + (first <= second), j + (first > second)
        differs[site] = not differs[site]
        wrong += 1 if differs[site] else -1
        most = max(most, wrong)
    return wrong, most


class Race:
    """No run looks at another: runs are coupled only by reading the same proposals."""

    def __init__(self, model: Model, methods: Sequence[Method], start: State, seed: int, coupling: str) -> None:
        self.exact = Exact().on_proposals(model, start, stream_key(seed, RUN_STREAM))
        self.others = [
            method.on_proposals(model, start, stream_key(seed, COUPLINGS[coupling](index)))
            for index, method in enumerate(methods)
        ]
        self.processes = [self.exact, *self.others]
        for process in self.processes:
            process.keep_flips()
        self.time = 0.0
        self.wrong, self.most_wrong = [0] * len(methods), [0] * len(methods)
        self._differs = np.zeros((len(methods), len(start)), np.bool_)
        self._stride = min(1, 10_000 / len(start)) / max(model.pace, 1e-100)
        self._busy = False

    def advance(self, until: float, interrupted: Callable[[], bool] = lambda: False) -> None:
        """Go on to `until`, in strides of a few hundredths of a second; stop early when interrupted."""
        self.exact.require_reachable(until)
        while True:
            began, target = time.perf_counter(), min(until, self.time + self._stride)
            jobs = [partial(process.advance, target) for process in self.processes]
            for batch in [jobs] if self._busy else [[job] for job in jobs]:
                threads.together(batch)
            flips = self.exact.take_flips()
            for k, other in enumerate(self.others):
                self.wrong[k], self.most_wrong[k] = _tally(
                    flips, other.take_flips(), self._differs[k], self.wrong[k], self.most_wrong[k]
                )
            seconds = time.perf_counter() - began
            self._busy = seconds > 0.001
            if seconds > 2 * _STRIDE_SECONDS:
                self._stride = max(self._stride / 2, 1e-9 * target)
            elif seconds < _STRIDE_SECONDS and target < until:
                self._stride *= 2
            self.time = target
            if target == until or interrupted():
                return
