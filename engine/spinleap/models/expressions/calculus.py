"""What follows from the recipes of two rates: their slopes, their curvatures, and bounds on these."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.models.expressions import operations as op
from spinleap.models.expressions.derivative import derivative
from spinleap.models.expressions.expression import NAMED, Instruction, Recipe, Values, names_of
from spinleap.models.expressions.peaks import peaks
from spinleap.models.expressions.program import MOST_STEPS, Program
from spinleap.summation.weights import Tiling

_CLASSES = 1024  # if the sites are of more kinds than this, similar ones share a bound
_CLOSELY = 1e-4


def reads_potential(recipe: Recipe) -> bool:
    return any(step.operation == op.POTENTIAL for step in recipe)


def _size_of(recipe: Recipe) -> Recipe:
    return (*recipe, Instruction(op.ABS, (len(recipe) - 1,)))


@dataclass(frozen=True, eq=False)
class Calculus:
    """Of two recipes, on sites whose potentials are held `offsets` too high, and so lie between 0 and `tops`."""

    recipes: tuple[Recipe, ...]  # by direction
    values: Values
    tops: Doubles
    offsets: Doubles
    snap: bool = False  # see `Program`

    @cached_property
    def slopes(self) -> list[Recipe]:
        return list(map(derivative, self.recipes))

    def constant(self, recipe: Recipe) -> float | Doubles:
        """The value of a recipe that does not read the potential: one number, or one for each site."""
        if recipe[-1].operation == NAMED:
            return self.values[recipe[-1].data.decode()]
        if recipe[-1].operation == op.CONSTANT:
            return float(np.frombuffer(recipe[-1].data)[0])
        zeros = np.zeros(len(self.tops) if self._by_site(recipe) else 1)
        rows = np.arange(len(zeros), dtype=np.float64)
        found = Program([recipe], self.values, zeros, zeros, snap=False).values(0, rows, zeros)
        return found if self._by_site(recipe) else float(found[0])

    def slopes_at(self, potentials: Doubles) -> list[Doubles]:
        """By direction, at each site. A slope that has no finite value counts as 0."""
        rows, found = np.arange(len(potentials), dtype=np.float64), []
        for direction, slope in enumerate(self.slopes):
            if reads_potential(slope):
                found.append(self._slope_program.values(direction, rows, potentials))
            else:
                found.append(np.broadcast_to(self.constant(slope), len(rows)))
        return [np.where(np.isfinite(slope), slope, 0.0) for slope in found]

    @cached_property
    def _slope_program(self) -> Program:
        return Program(self.slopes, self.values, self.tops, self.offsets, snap=self.snap)

    def steepness(self) -> float:
        """A rough bound on the sum of the two slopes' sizes, over all sites and potentials."""
        return sum(float(np.max(self._largest(slope, tolerance=1, classes=1))) for slope in self.slopes)

    def largest(self, recipes: Iterable[Recipe]) -> Doubles:
        """For each site, a close bound on the size of any of some recipes, over the potentials that it can have."""
        largest = np.zeros(len(self.tops))
        for recipe in recipes:
            np.maximum(largest, self._largest(recipe, _CLOSELY, _CLASSES), out=largest)
        return largest

    def _by_site(self, recipe: Recipe) -> dict[str, Doubles]:
        return {name: value for name in names_of(recipe) if isinstance(value := self.values[name], np.ndarray)}

    def _largest(self, recipe: Recipe, tolerance: float, classes: int) -> float | Doubles:
        if len(recipe) >= MOST_STEPS:
            return np.inf
        if not reads_potential(recipe):
            return np.abs(self.constant(recipe))
        by_site = self._by_site(recipe)
        class_of, ranges = _classes([self.tops, self.offsets, *by_site.values()], classes)
        # Each class becomes a tile of two sites, which hold its least and its greatest values.
        tops, count = ranges[0][1::2].copy(), len(ranges[0]) // 2
        pairs = Tiling(np.arange(2 * count, dtype=np.int32), np.arange(0, 2 * count + 1, 2, dtype=np.int32))
        values, recipes = {**self.values, **dict(zip(by_site, ranges[2:], strict=True))}, [_size_of(recipe)]
        if tolerance < 1 and len(derivative(recipe)) < MOST_STEPS:
            recipes.append(_size_of(derivative(recipe)))
        program = Program(recipes, values, tops.repeat(2), ranges[1], snap=self.snap, tiling=pairs)
        if classes == 1 and by_site:
            *at_ends, bound = peaks(program, np.arange(3.0), tops.repeat(3), tolerance).bound
            # A bound far above those for the two sites is for a mix of values that no site has.
            return float(bound) if bound <= 4 * max(at_ends) else self._largest(recipe, tolerance, _CLASSES)
        rows = np.arange(2 * count, 4 * count, 2, dtype=np.float64)  # those of the tiles
        bounds: Doubles = peaks(program, rows, tops, tolerance).bound[class_of]
        return bounds


def _classes(columns: list[Doubles], most: int) -> tuple[np.ndarray | int, list[Doubles]]:
    """The class of each site; and for each column, its least and then its greatest value in each class."""
    if most == 1:
        return 0, [np.array([column.min(), column.max()]) for column in columns]
    order = np.lexsort(columns)
    ordered = [column[order] for column in columns]
    starts = np.flatnonzero(np.append(True, np.any([np.diff(column) != 0 for column in ordered], axis=0)))
    starts = starts[:: -(-len(starts) // most)]
    class_of = np.empty(len(order), np.int64)
    class_of[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    ranges = [[extreme.reduceat(column, starts) for extreme in (np.minimum, np.maximum)] for column in ordered]
    return class_of, [np.ravel(pair, order="F") for pair in ranges]
