"""What follows from rates of the user's own, which need not be monotone, and so are bounded by interval arithmetic."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.models.expressions import operations
from spinleap.models.expressions.calculus import Calculus
from spinleap.models.expressions.expression import NAMED, Instruction, Recipe
from spinleap.models.expressions.peaks import peaks
from spinleap.models.expressions.program import Program, c_functions, snapped
from spinleap.models.kinetics import Kinetics
from spinleap.models.law import DOWN, UP, Law
from spinleap.summation.weights import Tiling

PRESENT = "is present"  # the name of `present` among the arguments; no name in a text has a space
_NAMES = {UP: "up", DOWN: "down"}
_ROUND_OFF = 1e-9  # a rate that is below 0 by no more than this share of its largest is 0


def _negated(recipe: Recipe) -> Recipe:
    zero = Instruction(operations.CONSTANT, data=bytes(8))
    return (*recipe, zero, Instruction(operations.SUBTRACT, (len(recipe), len(recipe) - 1)))


@dataclass(frozen=True, eq=False)
class ProgramKinetics(Kinetics):
    formula: tuple[Recipe, Recipe]  # by direction
    are_texts: tuple[bool, bool]  # by direction; an error's remedy is in the language that the rate was written in

    @cached_property
    def _snaps(self) -> bool:
        steps = (step for recipe in self.formula for step in recipe)
        return self.weights.signed or any(step.operation in operations.STEPPED for step in steps)

    @cached_property
    def _calculus(self) -> Calculus:
        weights = self.weights
        return Calculus(self.formula, self.arguments, snapped(weights.row_sums), weights.offsets, self._snaps)

    def _largest_rates(self) -> Doubles:
        return self._calculus.largest(self.formula)

    @cached_property
    def _tops(self) -> Doubles:
        """The greatest potential of each site or, if the sites have one formula between them, of any."""
        tops = self._calculus.tops
        return tops if self.weights.signed or self.varies_by_site else tops.max(keepdims=True)

    @cached_property
    def _rows(self) -> Doubles:
        """Each site's row in a program."""
        return np.arange(float(self.sites.size)) % len(self._tops)

    @cached_property
    def _mixed_tiles(self) -> Tiling | None:
        tiling = self.weights.tiling
        return tiling if len(tiling.starts) - 1 < len(self._tops) > 1 else None

    def _program(self, *recipes: Recipe, **more: Any) -> Program:
        offsets = self.weights.offsets[: len(self._tops)]
        return Program(recipes, self.arguments, self._tops, offsets, snap=self._snaps, **more)

    @property
    def _rate_recipes(self) -> tuple[Recipe, Recipe]:
        """With q⁺ taken away from the removed sites."""
        down, up = self.formula
        if not self.has_removed:
            return down, up
        return down, (
            *up,
            Instruction(NAMED, data=PRESENT.encode()),
            Instruction(operations.MULTIPLY, (len(up) - 1, len(up))),
        )

    def _place(self, row: int, held: float) -> str:
        """In words, a site that can have a potential."""
        site = row if len(self._tops) > 1 else int(np.argmax(snapped(self.weights.row_sums) >= held))
        return self._at(site, held)

    def _at(self, site: int, held: float) -> str:
        shape, labels = self.sites.shape, getattr(self.sites, "labels", None)
        known_as = f" ({checks.shown(labels[site])})" if labels else ""
        index = int(self.sites.flat_indices(site))
        if len(shape) > 1:
            known_as = f" {tuple(map(int, np.unravel_index(index, shape)))}"
        return f"at site {index}{known_as} with potential {held - self.weights.offsets[site]:.6g}"

    def _refuse(self, direction: int, rate: float, place: str) -> NoReturn:
        maximum, where = ("max", "if and else") if self.are_texts[direction] else ("np.maximum", "np.where")
        advice = f"Use {maximum}(…, 0) to cut it off at 0." if rate < 0 else f"Give it a value there, with {where}."
        raise ValueError(
            f"The rate {_NAMES[direction]} is {'NaN' if np.isnan(rate) else f'{rate:g}'} {place}, "
            f"but it must be finite and not negative at every potential that a site can have. {advice}"
        )

    def _caps(self, direction: int) -> Doubles:
        """For each row, a bound on one rate; which is also searched for values that no rate may have."""
        recipe, tops = self.formula[direction], self._tops
        program, rows = self._program(recipe), self._rows[: len(tops)]
        highest = peaks(program, rows, tops, tolerance=0.03)
        floor = _ROUND_OFF * np.nan_to_num(highest.value, posinf=0).clip(0)
        lowest = peaks(self._program(_negated(recipe)), rows, tops, 0, floor)
        for found, wrong in ((lowest, lowest.value > floor), (highest, highest.value == np.inf)):
            for row in np.flatnonzero(wrong)[:1]:
                rate = program.values(0, rows[[row]], found.potential[[row]])[0]
                self._refuse(direction, rate, self._place(row, found.potential[row]))
        for row in np.flatnonzero(highest.bound == np.inf)[:1]:
            place = self._place(row, highest.potential[row])
            minimum = "min" if self.are_texts[direction] else "np.minimum"
            raise ValueError(
                f"The rate {_NAMES[direction]} has no bound that can be found {place}. "
                f"An exact run needs one: write the rate as {minimum}(…, its greatest value)."
            )
        return highest.bound.clip(0)

    @cached_property
    def law(self) -> Law:
        # With no site removed, one search may serve them all.
        whole = replace(self, arguments=self.arguments | {PRESENT: 1.0}, present=1.0) if self.has_removed else self
        caps = [whole._caps(direction) for direction in (DOWN, UP)]
        program, rows = self._program(*self._rate_recipes, caps=caps, tiling=self._mixed_tiles).array, self._rows
        one, many, ends = (function.address for function in c_functions())
        return Law(one, many, program, program.view(np.float32), rows, rows.astype(np.float32), ends)

    def _tile_traits(self) -> tuple[Doubles, Doubles]:
        least, greatest = np.empty((2, len(self.weights.tiling.starts) - 1))
        self.weights.tile_ranges(self._rows, least, greatest)
        if self._mixed_tiles:  # one trait stands for the whole tile, and the other is any of its sites
            least = self.sites.size + 2.0 * np.arange(len(least))
        return least, greatest

    @cached_property
    def absorbing_counts(self) -> tuple[int, int]:
        offsets, rows = self.weights.offsets.copy(), self._rows
        empty = not self.rates_at(offsets, rows)[0].any()
        full = not self.rates_at(self.weights.row_sums - offsets, rows)[1].any()
        return 0 if empty else -1, self.sites.size if full else -1

    def checked_rates(self, held: Doubles) -> tuple[Doubles, Doubles]:
        """(q⁺, q⁻) at every site. Unlike the law, it asks only that they be valid at these potentials."""
        program = self._program(*self._rate_recipes)
        down, up = rates = [program.values(direction, self._rows, held) for direction in (DOWN, UP)]
        for direction, values in enumerate(rates):
            if (wrong := ~np.isfinite(values) | (values < 0)).any():
                # Only the whole range of a rate shows whether a value just below 0 is round-off.
                for site in np.flatnonzero(wrong & ~(abs(values) < _ROUND_OFF))[:1]:
                    self._refuse(direction, values[site], self._at(site, held[site]))
                self._caps(direction)
        return up.clip(0), down.clip(0)
