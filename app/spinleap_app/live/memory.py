"""How much memory a workspace holds, and handing it back to the system once the workspace has gone."""

import ctypes
import gc
import sys
from collections import deque
from types import MappingProxyType
from typing import Any

import numpy as np

_DELAY = 8  # seconds; Panel collects a closed page's garbage after five
_CONTAINERS = (dict, list, tuple, set, frozenset, deque, MappingProxyType)
_OWNERS = ("spinleap", "spinleap_app", "scipy", "xarray")
# glibc would keep freed memory scattered over its threads' heaps.
_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
_releases_due: set[int] = set()  # by the id of the event loop


def bytes_held_by(*roots: object) -> int:
    """Counts what they share with others too. Functions are not followed, and nor are other libraries' objects."""
    waiting, seen, total = list(roots), dict[int, object](), 0
    while waiting:
        if id(thing := waiting.pop()) in seen:
            continue
        seen[id(thing)] = thing  # holding it keeps its id its own
        if isinstance(thing, np.ndarray):
            is_view = isinstance(thing.base, np.ndarray | bytes)
            total += 0 if is_view else thing.nbytes
            waiting += [thing.base] * is_view
        else:
            total += sys.getsizeof(thing, 0)
            if isinstance(thing, _CONTAINERS) or str(type(thing).__module__).partition(".")[0] in _OWNERS:
                waiting += (part for part in gc.get_referents(thing) if not isinstance(part, type))
    return total


def release_soon(event_loop: Any) -> None:
    """Once for all that are closed in the next few seconds."""

    def release() -> None:
        _releases_due.discard(id(event_loop))
        gc.collect()
        if _trim:
            _trim(0)

    if id(event_loop) not in _releases_due:
        _releases_due.add(id(event_loop))
        event_loop.call_later(_DELAY, release)
