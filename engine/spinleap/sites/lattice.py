"""Sites on a grid."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import State
from spinleap.core.georeference import Georeference
from spinleap.sites.layout import Layout

MAX_LATTICE_SITES = 2**26


@dataclass(frozen=True, init=False, eq=False)
class Lattice(Layout):
    """A grid in 1 to 3 dimensions.

    Args:
        shape: The number of cells along each side, such as (256, 256).
        periodic: Whether the grid wraps round, so that distance is to the nearest image.
        spacing: The distance between neighbouring cells, in the kernel's units.
        mask: True at the cells that are sites, such as those of habitat. States keep the lattice's shape and
            are off elsewhere. `size` counts only the sites, and densities are shares of them.
        georeference: Where the grid lies on the earth, as `read_map` finds it. Equal lattices may differ in it.

    Example:
        >>> Lattice((2, 3), mask=[[1, 1, 0], [0, 1, 1]]).size
        4
    """

    shape: tuple[int, ...]
    periodic: bool
    spacing: float
    mask: State | None
    georeference: Georeference | None

    def __init__(
        self,
        shape: int | Sequence[int],
        periodic: bool = False,
        spacing: float = 1,
        mask: ArrayLike | None = None,
        georeference: object = None,
    ) -> None:
        given = shape if isinstance(shape, Iterable) and not isinstance(shape, str) else [shape]
        sides = tuple(checks.whole("each side of shape", side, minimum=1) for side in given)
        if not 1 <= len(sides) <= 3:
            raise ValueError(f"shape must have 1 to 3 sides, such as (256, 256), got {checks.shown(sides)}.")
        if math.prod(sides) > MAX_LATTICE_SITES:
            raise ValueError(
                f"shape {checks.shown(sides)} is too large: the limit, which keeps a run within memory, "
                f"is {MAX_LATTICE_SITES:,} sites. Use a smaller lattice, such as (8192, 8192)."
            )
        cells = None if mask is None else _checked_mask(mask, sides)
        vars(self).update(
            shape=sides,
            periodic=checks.flag("periodic", periodic),
            spacing=checks.positive("spacing", spacing),
            mask=cells,
            georeference=Georeference.of(georeference),
            size=math.prod(sides) if cells is None else int(np.count_nonzero(cells)),
        )

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        return self.shape, self.periodic, self.spacing, None if self.mask is None else np.packbits(self.mask).tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lattice) and other._identity == self._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.shape, self.periodic, self.spacing, self.mask, self.georeference)

    def __repr__(self) -> str:
        mask = "" if self.mask is None else f", mask=<{self.size:,} sites>"
        return f"Lattice(shape={self.shape}, periodic={self.periodic}, spacing={self.spacing}{mask})"

    @property
    def area(self) -> NDArray[np.float64]:
        """Every site counts as one unit of area."""
        return np.broadcast_to(1.0, (self.size,))


def _checked_mask(mask: ArrayLike, shape: tuple[int, ...]) -> State | None:
    """A copy that cannot be changed; or None, if it leaves nothing out."""
    if np.ma.is_masked(mask):
        raise ValueError("mask has missing values. Use mask.filled(False) to leave those cells out.")
    cells = mask if isinstance(mask, np.ndarray) and mask.dtype == np.bool_ else checks.numbers_array("mask", mask)
    if cells.shape != shape:
        raise ValueError(f"mask must have the lattice's shape, {shape}, got shape {cells.shape}.")
    checks.require_all("mask", cells, (cells == 0) | (cells == 1), "true or false, as `values > 0` is")
    if not cells.any():
        raise ValueError("mask is false everywhere, which leaves no sites. It must be true at the sites.")
    kept = np.array(cells, np.bool_, order="C")
    kept.flags.writeable = False
    return None if kept.all() else kept
