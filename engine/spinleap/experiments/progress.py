"""How a long measurement lets its caller show progress, pause it or stop it."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Tick = Callable[[float], object]
"""Is told the share that is done, every few hundredths of a second. It stops the work by raising."""


def unwatched(done: float) -> None:
    """The tick of a caller who only waits."""


def between(tick: Tick, first: float, last: float) -> Tick:
    """The tick for one part of the work."""
    return lambda done: tick(first + done * (last - first))


def in_parts(items: Sequence[Item], tick: Tick) -> Iterator[tuple[Item, Tick]]:
    """Each item with the tick for its equal part of the work."""
    for index, item in enumerate(items):
        yield item, between(tick, index / len(items), (index + 1) / len(items))
