"""Sites on a grid."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spinleap.core import checks

MAX_LATTICE_SITES = 2**26


@dataclass(frozen=True, init=False)
class Lattice:
    """A grid in 1 to 3 dimensions. On a periodic one, distance is to the nearest image."""

    shape: tuple[int, ...]
    periodic: bool
    spacing: float

    def __init__(self, shape: int | Sequence[int], periodic: bool = False, spacing: float = 1) -> None:
        given = shape if isinstance(shape, Iterable) and not isinstance(shape, str) else [shape]
        sides = tuple(checks.whole("each side of shape", side, minimum=1) for side in given)
        if not 1 <= len(sides) <= 3:
            raise ValueError(f"shape must have 1 to 3 sides, such as (256, 256), got {checks.shown(sides)}.")
        if math.prod(sides) > MAX_LATTICE_SITES:
            raise ValueError(
                f"shape {checks.shown(sides)} is too large: the limit, which keeps a run within memory, "
                f"is {MAX_LATTICE_SITES:,} sites. Use a smaller lattice, such as (8192, 8192)."
            )
        vars(self).update(
            shape=sides,
            periodic=checks.flag("periodic", periodic),
            spacing=checks.positive("spacing", spacing),
        )

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def area(self) -> NDArray[np.float64]:
        """Every site counts as one unit of area."""
        return np.broadcast_to(1.0, (self.size,))
