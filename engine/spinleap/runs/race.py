"""An exact run and some others from one start, with a count of the sites where they differ."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.core.arrays import Indices, State
from spinleap.core.jit import compiled
from spinleap.loops.flips import Log
from spinleap.loops.process import Process, Saved
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.coupling import COUPLINGS
from spinleap.runs.processes import Listener, Processes
from spinleap.runs.snapshot import Packed, Snapshot

_ROUND_OFF = 1e-11  # on the clocks, each run works out the time of a ring for itself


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


class Race(Processes):
    """A comparison that can be paused, painted on, given new rates and taken back. The arguments are `compare`'s.

    The same calls at the same times give the same path, however often it is paused in between.

    Example:
        >>> race = Race(model, [Euler(0.1)], start=0.1, seed=1)
        >>> race.advance(1)
        >>> race.paint([0, 1, 2], on=True)
        >>> race.exact.count, race.wrong
    """

    wrong: list[int]
    """For each method, how many sites differ from the exact run, which is the first of `processes`."""
    most_wrong: list[int]
    """The most that ever did."""

    def __init__(
        self,
        model: Model,
        methods: Iterable[Method],
        start: ArrayLike,
        seed: arguments.Seed = None,
        coupling: str = "basic",
    ) -> None:
        self.methods, self.coupling = arguments.checked_methods(methods), checks.choice("coupling", coupling, COUPLINGS)
        if isinstance(start, np.ndarray) and start.shape == (arguments.checked_model(model).sites.size,):
            start = model.sites.shaped(start)  # it was flat, as the runs hold their states
        self.most_wrong, seed = [0] * len(self.methods), arguments.checked_seed(seed)
        super().__init__(model, (Exact(), *self.methods), start, seed, COUPLINGS[coupling], keep_flips=True)

    def _begin(self, model: Model, since: float, states: Sequence[State], saved: Sequence[Saved] = ()) -> None:
        super()._begin(model, since, states, saved)
        self._differs = [state != states[0] for state in states[1:]]
        self.wrong = [int(np.count_nonzero(differs)) for differs in self._differs]

    @property
    def exact(self) -> Process:
        return self.processes[0]

    def __repr__(self) -> str:
        return (
            f"<Race of {type(self.model).__name__} on {self.model.sites.size:,} sites under the {self.coupling} "
            f"coupling, seed {self.seed}, at time {self.time:g}: {list(self.methods)} have {self.wrong} wrong>"
        )

    def _stride_to(self, target: float, listeners: Sequence[Listener]) -> Sequence[Log]:
        flips = super()._stride_to(target, listeners)
        for k, other in enumerate(flips[1:]):
            self.wrong[k], self.most_wrong[k] = _tally(
                flips[0], other, self._differs[k], self.wrong[k], self.most_wrong[k]
            )
        return flips

    def _paint(self, sites: Indices, on: bool) -> None:
        super()._paint(sites, on)
        for k, differs in enumerate(self._differs):
            self.wrong[k] -= int(np.count_nonzero(differs[sites]))
            differs[sites] = False

    def snapshot(self) -> Snapshot:
        """The present, to `restore` any number of times."""
        runs = tuple(Packed.of(process.save()) for process in self.processes)
        return Snapshot(self.time, self.model, self._since, self._set_up(), tuple(self.most_wrong), runs)

    def restore(self, snapshot: Snapshot) -> None:
        """Go to the time and the model of a snapshot. From there the race takes the path that it took before."""
        if not isinstance(snapshot, Snapshot):
            raise TypeError(f"snapshot must come from race.snapshot(), got {checks.shown(snapshot)}.")
        if snapshot.set_up != self._set_up():
            raise ValueError("This snapshot is of a race with other sites, methods, seed or coupling.")
        self.time, self.most_wrong = snapshot.time, list(snapshot.most_wrong)
        self._resume(snapshot.model, snapshot.model_since, [run.unpack() for run in snapshot.runs])

    def _set_up(self) -> tuple[object, ...]:
        return self.model.sites.shape, self.methods, self.seed, self.coupling
