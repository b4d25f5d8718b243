"""The greatest value of a recipe over all the potentials that a site can have, by branch and bound.

The bounds are from interval arithmetic (Moore 1966).
"""

from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.core.ranking import among_least
from spinleap.models.expressions.program import Program

_BATCH = 8192  # sites; Ctrl-C is heard between the halvings of one batch


class Peaks(NamedTuple):
    bound: Doubles  # no value is above this
    value: Doubles  # the greatest that was seen
    potential: Doubles  # where it was seen; or where no bound could be found


def peaks(program: Program, rows: Doubles, tops: Doubles, tolerance: float, floor: Doubles | None = None) -> Peaks:
    """For potentials from 0 to each top. A bound is narrowed to within a share `tolerance` of a value, if it can be.

    With a `floor`, the aim is instead to find any value that is above it or NaN, and a NaN counts as infinite.
    A second recipe in the program must be the size of the first one's slope, with which bounds close much sooner.
    """
    halvings = 48 if len(rows) <= _BATCH else 16
    parts = [slice(first, first + _BATCH) for first in range(0, len(rows), _BATCH)]
    with np.errstate(invalid="ignore", over="ignore"):
        found = [
            _narrow(program, rows[part], tops[part], tolerance, None if floor is None else floor[part], halvings)
            for part in parts
        ]
    return Peaks(*np.hstack(found))


def _narrow(
    program: Program, rows: Doubles, tops: Doubles, tolerance: float, floor: Doubles | None, halvings: int
) -> Peaks:
    bound, best, place = np.full(len(rows), -np.inf), np.full(len(rows), -np.inf), np.zeros(len(rows))
    owner, low, high = np.arange(len(rows)), np.zeros(len(rows)), tops

    def at(potentials: Doubles) -> Doubles:
        if rows[-1] < program.sites:
            return program.values(0, rows[owner], potentials)
        return np.asarray(program.greatest(0, rows[owner], potentials, potentials)[0])  # in a tile

    def look(potentials: Doubles) -> None:
        values = at(potentials)
        values[np.isnan(values)] = -np.inf if floor is None else np.inf
        better = values > best[owner]
        np.maximum.at(best, owner, values)
        better &= values == best[owner]
        place[owner[better]] = potentials[better]

    look(low)
    look(high)
    room, unbounded = max((4 if program.recipes == 1 else 32) * len(rows), 2048), np.zeros(len(rows))
    for left in range(halvings, -1, -1):
        above, doubtful = program.greatest(0, rows[owner], low, high)
        if program.recipes == 2:  # the mean value theorem
            rise = program.greatest(1, rows[owner], low, high)[0] * (high - low) / 2
            above = np.fmin(above, at((low + high) / 2) + rise)
        if floor is None:
            excess = above - (best + tolerance * abs(best))[owner]
        else:
            excess = np.where((best > floor)[owner], 0, np.where(doubtful, np.inf, above - floor[owner]))
        kept = np.flatnonzero(excess > 0)[: None if left else 0]
        if len(kept) > room:
            kept = kept[among_least(-excess[kept], room)]
        above[kept] = -np.inf
        np.maximum.at(bound, owner, above)
        unbounded[owner[above == np.inf]] = low[above == np.inf]
        if not len(kept):
            break
        owner, low, high = owner[kept], low[kept], high[kept]
        middle = (low + high) / 2
        look(middle)
        owner, low, high = np.tile(owner, 2), np.append(low, middle), np.append(middle, high)
    if floor is None:
        place = np.where((bound == np.inf) & (best < np.inf), unbounded, place)
    return Peaks(np.maximum(bound, best), best, place)
