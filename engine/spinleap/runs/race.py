"""An exact run and some others from one start, with a count of the sites where they differ."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.loops.process import Process, Saved
from spinleap.methods import Exact, Method
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.coupling import COUPLINGS
from spinleap.runs.processes import Processes
from spinleap.runs.snapshot import Packed, Snapshot


class Race(Processes):
    """A comparison that can be paused, painted on, given new rates and taken back. The arguments are `compare`'s.

    The same calls at the same times give the same path, however often it is paused in between.

    Example:
        >>> race = Race(model, [Euler(0.1)], start=0.1, seed=1)
        >>> race.advance(1)
        >>> race.paint([0, 1, 2], on=True)
        >>> race.exact.count, race.wrong
    """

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
        super().__init__(model, (Exact(), *self.methods), start, arguments.checked_seed(seed), COUPLINGS[coupling])

    @property
    def wrong(self) -> list[int]:
        """For each method, how many sites differ from the exact run, which is the first of `processes`."""
        return self._group.wrong

    @property
    def most_wrong(self) -> list[int]:
        """The most that ever did."""
        return self._group.most_wrong

    @property
    def exact(self) -> Process:
        return self.processes[0]

    def __repr__(self) -> str:
        return (
            f"<Race of {type(self.model).__name__} on {self.model.sites.size:,} sites under the {self.coupling} "
            f"coupling, seed {self.seed}, at time {self.time:g}: {list(self.methods)} have {self.wrong} wrong>"
        )

    def _resume(self, model: Model, since: float, saved: Sequence[Saved]) -> None:
        most_wrong = self.most_wrong
        super()._resume(model, since, saved)
        self._group.most_wrong = most_wrong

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
        self.time, self._group.most_wrong = snapshot.time, list(snapshot.most_wrong)
        self._resume(snapshot.model, snapshot.model_since, [run.unpack() for run in snapshot.runs])

    def _set_up(self) -> tuple[object, ...]:
        return self.model.sites.shape, self.methods, self.seed, self.coupling
