"""Waiting a moment without sleeping. A core that has gone to sleep can take longer to wake than its next job lasts."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from spinleap.core.jit import compiled

_LOOKS = 1_000_000  # about half a millisecond


@intrinsic  # type: ignore[untyped-decorator]
def _look(_: Any, counter: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load_atomic(context.make_array(counter)(context, builder, values[0]).data, "monotonic", 8)

    return types.int64(counter), generate


@compiled
def spin_while(counter: NDArray[np.int64], value: int) -> None:
    """Return when `counter[0]` changes from `value`, or soon anyway. Only speed depends on which."""
    for _ in range(_LOOKS):
        if _look(counter) != value:
            return
