from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.models.expressions import operations
from spinleap.models.expressions.derivative import derivative
from spinleap.models.expressions.expression import Recipe, Step
from spinleap.models.expressions.program import MOST_STEPS, Program, c_functions, snapped
from spinleap.models.expressions.survey import peaks
from spinleap.models.expressions.tracing import trace
from spinleap.models.law import DOWN, UP, Law
from spinleap.models.model import LARGEST, Extremes, Model, Words
from spinleap.models.parameter import normalise
from spinleap.sites import Network
from spinleap.summation.weights import Tiling

_NAMES = {UP: "up", DOWN: "down"}
_ROUND_OFF = 1e-9  # a rate that is below 0 by no more than this share of its largest is 0
_MOST_UNLIKE_SITES = 2**24  # whose numbers float32 can hold


def _size_of(recipe: Recipe) -> Recipe:
    return (*recipe, Step(operations.ABS, (len(recipe) - 1,)))


def _negated(recipe: Recipe) -> Recipe:
    zero = Step(operations.CONSTANT, data=bytes(8))
    return (*recipe, zero, Step(operations.SUBTRACT, (len(recipe), len(recipe) - 1)))


@dataclass(frozen=True)
class SpinSystem(Model):
    """A model with rates of your own: q⁺ = up(v), and q⁻ = down(v). A `Network`'s weights may have either sign.

    Each rate is a number, an array with a value for each site, a function of the potential `v`, or a function
    of `v` and the site's flat index `i`. A function may use arrays in the shape of the sites, as in
    `lambda v: beta * v`. It need not be monotone or continuous. It is read once, when the model is made.
    """

    up: Callable[..., Any] | ArrayLike = field(kw_only=True, compare=False)
    down: Callable[..., Any] | ArrayLike = field(kw_only=True, compare=False)
    normalise: bool = normalise()
    _recipes: tuple[Recipe, Recipe] = field(init=False, repr=False)  # by direction

    reads_row_sums = True
    words = Words("Spin system", on="on", off="off", story="v is a site’s potential.", up="up(v)", down="down(v)")

    def __post_init__(self) -> None:
        super().__post_init__()
        up, down = trace("up", self.up, self.sites.shape), trace("down", self.down, self.sites.shape)
        vars(self)["_recipes"] = down, up
        if self._uses({operations.BY_SITE}) and self.sites.size > _MOST_UNLIKE_SITES:
            raise ValueError(
                f"Rates can vary by site on up to {_MOST_UNLIKE_SITES:,} sites, got {self.sites.size:,}. "
                "Use a smaller lattice."
            )

    def _check_weights(self, network: Network) -> None:
        """Any will do."""

    def _uses(self, wanted: set[int] | frozenset[int]) -> bool:
        return any(step.operation in wanted for recipe in self._recipes for step in recipe)

    @cached_property
    def _tops(self) -> Doubles:
        """The greatest potential of each site or, if the sites have one formula between them, of any."""
        tops = snapped(self.weights.row_sums)
        return tops if self.weights.signed or self._uses({operations.BY_SITE}) else tops.max(keepdims=True)

    @cached_property
    def _rows(self) -> Doubles:
        """Each site's row in a program."""
        return np.arange(float(self.sites.size)) % len(self._tops)

    @cached_property
    def _mixed_tiles(self) -> Tiling | None:
        tiling = self.weights.tiling
        return tiling if len(tiling.starts) - 1 < len(self._tops) > 1 else None

    def _program(self, *recipes: Recipe, **more: Any) -> Program:
        offsets, snap = self.weights.offsets[: len(self._tops)], self.weights.signed or self._uses(operations.STEPPED)
        return Program(recipes, self._tops, offsets, snap, **more)

    def _place(self, row: int, held: float) -> str:
        """In words, a site that can have a potential."""
        site = row if len(self._tops) > 1 else int(np.argmax(snapped(self.weights.row_sums) >= held))
        return self._at(site, held)

    def _at(self, site: int, held: float) -> str:
        shape, labels = self.sites.shape, getattr(self.sites, "labels", None)
        known_as = f" ({checks.shown(labels[site])})" if labels else ""
        if len(shape) > 1:
            known_as = f" {tuple(map(int, np.unravel_index(site, shape)))}"
        return f"at site {site}{known_as} with potential {held - self.weights.offsets[site]:.6g}"

    def _refuse(self, direction: int, rate: float, place: str) -> NoReturn:
        advice = "Use np.maximum(…, 0) to cut it off at 0." if rate < 0 else "Give it a value there, with np.where."
        raise ValueError(
            f"The rate {_NAMES[direction]} is {'NaN' if np.isnan(rate) else f'{rate:g}'} {place}, "
            f"but it must be finite and not negative at every potential that a site can have. {advice}"
        )

    def _caps(self, direction: int) -> Doubles:
        """For each row, a bound on one rate; which is also searched for values that no rate may have."""
        recipe, tops = self._recipes[direction], self._tops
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
            raise ValueError(
                f"The rate {_NAMES[direction]} has no bound that can be found {place}. "
                "An exact run needs one: write the rate as np.minimum(…, its greatest value)."
            )
        return highest.bound.clip(0)

    def _law(self) -> Law:
        caps = [self._caps(direction) for direction in (DOWN, UP)]
        program, rows = self._program(*self._recipes, caps=caps, tiling=self._mixed_tiles).array, self._rows
        one, many, ends = (function.address for function in c_functions())
        return Law(one, many, program, program.view(np.float32), rows, rows.astype(np.float32), ends)

    def _tile_traits(self) -> tuple[Doubles, Doubles]:
        least, greatest = super()._tile_traits()
        if self._mixed_tiles:  # one trait stands for the whole tile, and the other is any of its sites
            least = self.sites.size + 2.0 * np.arange(len(least))
        return least, greatest

    @cached_property
    def absorbing_counts(self) -> tuple[int, int]:
        offsets, rows = self.weights.offsets.copy(), self._rows
        empty = not self.rates_at(offsets, rows)[0].any()
        full = not self.rates_at(self.weights.row_sums - offsets, rows)[1].any()
        return 0 if empty else -1, self.sites.size if full else -1

    def rates(self, state: ArrayLike) -> tuple[Doubles, Doubles]:
        held = self._held(state)
        program = self._program(*self._recipes)
        down, up = rates = [program.values(direction, self._rows, held) for direction in (DOWN, UP)]
        for direction, values in enumerate(rates):
            if (wrong := ~np.isfinite(values) | (values < 0)).any():
                # Only the whole range of a rate shows whether a value just below 0 is round-off.
                for site in np.flatnonzero(wrong & ~(abs(values) < _ROUND_OFF))[:1]:
                    self._refuse(direction, values[site], self._at(site, held[site]))
                self._caps(direction)
        return up.clip(0).reshape(self.sites.shape), down.clip(0).reshape(self.sites.shape)

    @cached_property
    def _derivatives(self) -> list[Recipe]:
        return [derivative(recipe) for recipe in self._recipes]

    def slopes_at(self, potential: Doubles) -> tuple[Doubles, Doubles]:
        down, up = (self._slope_program.values(direction, self._rows, potential) for direction in (DOWN, UP))
        return np.nan_to_num(up, posinf=0, neginf=0), np.nan_to_num(down, posinf=0, neginf=0)

    @cached_property
    def _slope_program(self) -> Program:
        return self._program(*self._derivatives)

    def _largest(self, recipe: Recipe, rows: Doubles, tops: Doubles, tolerance: float) -> Doubles:
        if len(recipe) >= MOST_STEPS:
            return np.full(len(rows), np.inf)
        return peaks(self._program(_size_of(recipe)), rows, tops, tolerance).bound

    @cached_property
    def steepness(self) -> float:
        rows, tops = self._rows[: len(self._tops)], self._tops
        return min(sum(float(self._largest(slope, rows, tops, 1).max()) for slope in self._derivatives), LARGEST)

    def _over_each_site(self, recipes: Iterable[Recipe]) -> Doubles:
        """The largest size of any of some recipes. Sites that differ only in their row sums are put in 256 classes."""
        rows, tops, classes = self._rows, self._tops, np.arange(self.sites.size)
        if len(tops) == 1:
            shares = np.ceil(256 * self.weights.row_sums / (tops[0] or 1)).clip(0, 256)
            shares, classes = np.unique(shares, return_inverse=True)
            rows, tops = np.zeros(len(shares)), tops[0] * shares / 256
        largest: Doubles = np.max([self._largest(recipe, rows, tops, 1e-4) for recipe in recipes], axis=0)
        return largest[classes]

    def _slope_and_bend(self) -> tuple[Doubles, Doubles]:
        return self._over_each_site(self._derivatives), self._over_each_site(map(derivative, self._derivatives))

    def extremes(self) -> Extremes:
        return Extremes(self._over_each_site(self._recipes), *self._slope_and_bend())
