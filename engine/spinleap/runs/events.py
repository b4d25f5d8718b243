"""A run's flips, as users get them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_UNPACKED = ["time", "site", "state"]


class Event(np.void):  # type: ignore[misc]
    def __iter__(self) -> Iterator[Any]:
        return iter(self.item()[: len(_UNPACKED)])


class Events(np.ndarray[Any, Any]):
    """A structured array with the fields time, site, state and source.

    An event unpacks as (time, site, state), in `tolist` too. Like the later fields of `os.stat_result`, its source
    is reached by name.
    """

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        return part.view(np.ndarray) if isinstance(part, Events) and part.dtype.names != EVENT.names else part

    def tolist(self) -> Any:
        return self[_UNPACKED].tolist()


EVENT = np.dtype((Event, [("time", np.float64), ("site", np.int32), ("state", np.bool_), ("source", np.int32)]))


def as_events(array: NDArray[np.void]) -> Events:
    return array.view(EVENT).view(Events)
