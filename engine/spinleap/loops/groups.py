"""Runs that go forward together: each in a loop of its own, or all in one beside the exact run."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from spinleap.core import threads
from spinleap.core.arrays import Indices, State
from spinleap.core.jit import compiled
from spinleap.core.randomness import Key
from spinleap.loops import table
from spinleap.loops.flips import FLIP, Log
from spinleap.loops.process import Process
from spinleap.loops.side_by_side.process import Follower, SharedLoop
from spinleap.methods import Exact, Method
from spinleap.models import Model

_ROUND_OFF = 1e-11  # on the clocks, each run works out the time of a ring for itself
_STRETCHES = 4


class Group:
    """Each run has a loop of its own. The first is the one that any others are compared with."""

    wrong: list[int]
    """For each of the others, how many sites differ from the first."""
    most_wrong: list[int]

    def __init__(self, processes: list[Process]) -> None:
        self.processes, self.most_wrong = processes, [0] * (len(processes) - 1)
        self._differs = [process.state != processes[0].state for process in processes[1:]]
        self.wrong, self._keeps_flips = [int(np.count_nonzero(differs)) for differs in self._differs], False

    def keep_flips(self) -> None:
        for process in () if self._keeps_flips else self.processes:
            process.keep_flips()
        self._keeps_flips = True

    def advance(self, until: float, is_busy: bool) -> Sequence[Log]:
        """Returns each run's flips, if they are kept. `is_busy` says that the work is worth a second core."""
        if self._differs:
            self.keep_flips()
        jobs = [partial(process.advance, until) for process in self.processes]
        threads.together(jobs) if is_busy else [job() for job in jobs]
        flips = [process.take_flips() for process in self.processes] if self._keeps_flips else []
        for k, differs in enumerate(self._differs):
            self.wrong[k], self.most_wrong[k] = _tally(
                flips[0], flips[k + 1], differs, self.wrong[k], self.most_wrong[k]
            )
        return flips

    def paint(self, sites: Indices, on: bool) -> None:
        for process in self.processes:
            process.paint(sites, on)
        for k, differs in enumerate(self._differs):
            self.wrong[k] -= int(np.count_nonzero(differs[sites]))
            differs[sites] = False


@compiled
def _tally(exact: Log, other: Log, differs: State, wrong: int, most: int) -> tuple[int, int]:
    """Go through two runs' flips in order of time. Returns how many sites differ, and the most that ever did."""
    i = j = 0
    while i < len(exact) or j < len(other):
        first = exact[i].time if i < len(exact) else math.inf
        second = other[j].time if j < len(other) else math.inf
        if abs(first - second) <= _ROUND_OFF * min(first, second) and exact[i].site == other[j].site:
            i, j = i + 1, j + 1
            continue
        site = exact[i].site if first <= second else other[j].site
        i, j = i + (first <= second), j + (first > second)
        differs[site] = not differs[site]
        wrong += 1 if differs[site] else -1
        most = max(most, wrong)
    return wrong, most


class SideBySide(Group):
    """The basic coupling. Under it, any other exact run is the first one again."""

    def __init__(self, methods: Sequence[Method], model: Model, states: Sequence[State], key: Key) -> None:
        self._exact = exact = table.begin(Exact(), "alone", model, states[0], key)
        drives = {
            place: table.drive_of(method, model, states[place])
            for place, method in enumerate(methods)
            if not method.is_exact
        }
        self._loop = SharedLoop(model, [*drives.values()], states[0], key)
        followers = {
            place: Follower(self._loop, row, drives[place], states[place]) for row, place in enumerate(drives, 1)
        }
        self._followers, self._places = [*followers.values()], [place - 1 for place in drives]
        super().__init__([exact])
        self.processes = [followers.get(place, exact) for place in range(len(methods))]
        self.wrong, self.most_wrong = [0] * (len(methods) - 1), [0] * (len(methods) - 1)
        exact.keep_flips()
        self._loop.count_wrong()
        self._read_counts()

    def _read_counts(self) -> None:
        for place, (wrong, most) in zip(
            self._places, self._loop.runs.rows[["wrong", "most_wrong"]][1:].tolist(), strict=True
        ):
            self.wrong[place], self.most_wrong[place] = wrong, max(most, self.most_wrong[place])

    def keep_flips(self) -> None:
        self._loop.keep_flips()
        self._keeps_flips = True

    def advance(self, until: float, is_busy: bool) -> Sequence[Log]:
        def exact_flips(time: float) -> Log:
            self._exact.advance(time)
            flips = self._exact.take_flips()
            return flips if count == 1 else flips.view(np.uint8).copy().view(FLIP)  # as bytes, which is quicker

        def follow(time: float) -> Log:
            self._loop.advance(self._followers, stretches[-1], time, is_busy)
            return stretches[-1]

        # On two cores, one makes the next stretch of the exact path while the other follows the last.
        began, count = self._exact.time, _STRETCHES if is_busy and threads.thread_count() > 1 else 1
        ends = [*(began + (until - began) * stretch / count for stretch in range(1, count)), until]
        stretches = [exact_flips(ends[0])]
        for end, later in pairwise(ends):
            stretches.append(threads.together([partial(follow, end), partial(exact_flips, later)], brief=True)[1])
        follow(until)
        self._read_counts()
        if not self._keeps_flips:
            return []
        flips = np.concatenate(stretches).view(FLIP)
        return [flips if process is self._exact else process.take_flips() for process in self.processes]

    def paint(self, sites: Indices, on: bool) -> None:
        for process in self._exact, *self._followers:
            process.paint(sites, on)
        self._loop.paint_exact(sites, on)
        self._read_counts()
