"""A method's bias in density, measured beside the exact run. The runs share their luck, so most noise cancels."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from spinleap.core.arrays import Doubles
from spinleap.methods.method import Stepping
from spinleap.models import Model
from spinleap.runs.race import Race

# Work is counted, and never timed, so that a call always does the same. The unit is about a microsecond.
_RUN_WORK, _RECORD_WORK, _STEP_WORK, _PROPOSAL_WORK = 1500, 150, 60, 0.3
_WIDENING = 1.1  # of each gap between records, over the one before


def peak_times(until: float, step: float, starts: Iterable[float] = (0,)) -> Doubles:
    """Times at which to look for the peak of a bias: in the middle and at the end of steps, ever further apart.

    An outbreak that peaks a time t after its start lasts over a tenth of t, so no peak falls between two of them.
    """
    halves = 2 * until / step
    counts = np.round(_WIDENING ** np.arange(math.log(max(halves, 1), _WIDENING) + 1))
    counts = np.unique(np.add.outer([2 * start // step for start in starts], counts))
    return np.append(counts[counts < halves * (1 - 1e-9)] * step / 2, until)


class MeanBias(NamedTuple):
    """The size of the mean bias and its standard error, at each time."""

    size: Doubles
    noise: Doubles

    @classmethod
    def of(cls, biases: ArrayLike, wrong: ArrayLike, sites: int) -> "MeanBias":
        """From each run's bias and share of wrong sites, by run and time."""
        runs = len(biases := np.asarray(biases))
        # A few runs may agree by chance, so the spread is at least that of wrong sites with independent signs.
        variance = np.maximum(np.asarray(wrong).mean(axis=0) / sites, biases.var(axis=0, ddof=min(runs - 1, 1)))
        return cls(abs(biases.mean(axis=0)), np.sqrt(variance / runs))


class CoupledRuns:
    """More and more runs of one method beside the exact one, with the seeds 0, 1, 2 and so on."""

    def __init__(self, model: Model, method: Stepping, start: ArrayLike, until: float) -> None:
        self._model, self._method, self._start = model, method, start
        self._times = peak_times(until, method.step)
        self._runs: list[Doubles] = []
        self.work = 0.0
        """Of the runs so far."""

    @property
    def count(self) -> int:
        return len(self._runs)

    def _work_until(self, time: float) -> float:
        model, records = self._model, np.count_nonzero(self._times <= time)
        steps = time / self._method.step * (_STEP_WORK + model.fast_sum.cost / 500)  # midpoint sums twice
        return float(_RUN_WORK + _RECORD_WORK * records + steps + _PROPOSAL_WORK * model.sites.size * model.pace * time)

    @property
    def work_of_one(self) -> float:
        """The most that one more run can take."""
        return self._work_until(self._times[-1])

    def add(self, heed: Callable[[], bool]) -> None:
        """Make one more run. `heed` is called often, and stops it by raising."""
        race, counts = Race(self._model, [self._method], self._start, self.count), np.zeros((2, len(self._times)))
        for index, time in enumerate(self._times.tolist()):
            heed()
            race.advance(time, heed)
            counts[:, index:] = [[race.exact.count - race.processes[1].count], race.wrong]
            if race.at_rest:
                break
        self._runs.append(counts / self._model.sites.size)
        self.work += self._work_until(race.time)

    def bias(self) -> MeanBias:
        """The standard error is widened by Student's t, so that two of them cover 95% however few the runs are."""
        biases, wrong = np.swapaxes(self._runs, 0, 1)
        size, noise = MeanBias.of(biases, wrong, self._model.sites.size)
        return MeanBias(size, noise * scipy.special.stdtrit(self.count - 1, 0.975) / 2)
