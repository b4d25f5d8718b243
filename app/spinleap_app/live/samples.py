"""The points of a run's traces. The server keeps them, so that a page which comes back has its traces again."""

from collections.abc import Callable

import numpy as np

_MOST = 2000


class Samples:
    """One of a driver's parts, and the last. So it sees the runs just before each change of sites, and just after."""

    def __init__(self, measure: Callable[[], list[float]]) -> None:
        """`measure` gives the present: its time, and then the value of each trace."""
        self._measure, self._gap = measure, 0.0
        self.rows = [measure()]
        self._sent = 0  # so many of the first rows are in the browser

    @property
    def time(self) -> float:
        return self.rows[-1][0]

    def _is_at_a_change(self, index: int) -> bool:
        return sum(row[0] == self.rows[index][0] for row in self.rows[max(index - 1, 0) : index + 2]) > 1

    def _keep(self, count: int) -> None:
        del self.rows[count:]
        self._sent = min(self._sent, count)

    def advance(self, until: float, interrupted: object = None, /) -> None:
        """The newest sample is always there, and stays once it is a gap beyond the one before."""
        if until <= self.time:  # the timeline has gone back, over what is known already
            return
        last = len(self.rows) - 1
        if last and 0 < self.time - self.rows[-2][0] <= self._gap:
            self._keep(last)
        self.rows.append(self._measure())
        if len(self.rows) > _MOST:
            self._thin()

    def paint(self, sites: object, on: bool) -> None:
        if (present := self._measure())[0] == self.time:
            self._keep(len(self.rows) - (self.time == 0 or self._is_at_a_change(len(self.rows) - 1)))
            self.rows.append(present)

    def _thin(self) -> None:
        """Both sides of each change stay, unless there are so many changes that they are the bulk."""
        last = len(self.rows) - 1
        kept = [row for index, row in enumerate(self.rows) if index % 2 == 0 or self._is_at_a_change(index)]
        kept = kept if len(kept) < 0.9 * _MOST else self.rows[::2]
        self.rows = kept + [self.rows[last]] * (kept[-1] is not self.rows[last])
        self._gap, self._sent = self.time / len(self.rows), 0

    def forget_after(self, time: float) -> None:
        self._keep(sum(row[0] <= time for row in self.rows))

    def news(self) -> tuple[int, list[list[float]]]:
        """How many of its rows the browser should keep, and those that follow them."""
        kept, self._sent = self._sent, len(self.rows)
        return kept, self.rows[kept:]

    def send_again(self) -> None:
        self._sent = 0

    # The rest of what a driver asks of a part. Samples outlast a move along the timeline, so there is nothing to do.

    def change_model(self, model: object) -> None:
        pass

    def snapshot(self) -> np.ndarray:
        return np.empty(0)

    def restore(self, snapshot: object) -> None:
        pass
