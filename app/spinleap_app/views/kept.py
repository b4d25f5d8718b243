"""Results that are kept under the set-ups that made them."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from spinleap_app import limits
from spinleap_app.live import memory

Result = TypeVar("Result")


class Kept(Generic[Result]):
    """Past the server's limits, those that were last shown longest ago go. Safe from any thread."""

    def __init__(self) -> None:
        self._results: tuple[Result, ...] = ()  # with the latest first

    def __iter__(self) -> Iterator[Result]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def latest(self, fits: Callable[[Result], bool]) -> Result | None:
        return next(filter(fits, self._results), None)

    def put_first(self, result: Result, in_place_of: Callable[[Result], bool] = lambda other: False) -> None:
        others = (other for other in self._results if other is not result and not in_place_of(other))
        self._results = (result, *others)[: limits.MAX_RESULTS]

    def make_room(self) -> None:
        """It weighs them, so it belongs in a task."""
        while len(self._results) > 1 and memory.bytes_held_by(*self._results[1:]) > limits.MAX_RESULT_BYTES:
            self._results = self._results[:-1]
