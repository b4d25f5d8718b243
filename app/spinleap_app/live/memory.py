"""Handing the memory of closed visits back to the system, which glibc would keep scattered over its threads' heaps."""

import ctypes
import sys
from typing import Any

_DELAY = 8  # seconds; Panel collects a closed page's garbage after five
_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def release_soon(event_loop: Any) -> None:
    if _trim:
        event_loop.call_later(_DELAY, _trim, 0)
