import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.models.declaration import argument_names, recipes_of
from spinleap.models.expressions import operations, text
from spinleap.models.expressions.calculus import Calculus
from spinleap.models.expressions.expression import NAMED, Recipe, Step, Tape, names_of
from spinleap.models.expressions.program import Program, c_functions, snapped
from spinleap.models.expressions.survey import peaks
from spinleap.models.expressions.tracing import trace
from spinleap.models.law import DOWN, UP, Law
from spinleap.models.model import Model, Words, alike
from spinleap.models.parameter import Parameter, area_exponent, columns_of, normalise
from spinleap.sites import Network
from spinleap.summation.weights import Tiling

_NAMES = {UP: "up", DOWN: "down"}
_ROUND_OFF = 1e-9  # a rate that is below 0 by no more than this share of its largest is 0
_MOST_UNLIKE_SITES = 2**24  # whose numbers float32 can hold
_PRESENT = "is present"  # no name in a text has a space
_OF_RUNS = ("start", "step", "at", "every", "on", "off", "remove", "restore")  # they stand beside constants in calls


def _negated(recipe: Recipe) -> Recipe:
    zero = Step(operations.CONSTANT, data=bytes(8))
    return (*recipe, zero, Step(operations.SUBTRACT, (len(recipe), len(recipe) - 1)))


def _constant(name: str, value: object = 1.0) -> Parameter:
    """Its usual range is from 0 to a round number well above its value, or as far on both sides of 0."""
    number = value if isinstance(value, float) and value else 1.0
    top = float(f"{min(2.5 * abs(number), 1e300):.1g}")
    return Parameter(name, (-top if number < 0 else 0.0, top), minimum=-np.inf, main=True, by_site=True)


class _Parameters:
    """`parameters()`, which for one model also lists its constants."""

    def __get__(self, model: "SpinSystem | None", cls: type["SpinSystem"]) -> Callable[[], dict[str, Parameter]]:
        constants = {} if model is None else model.constants
        return lambda: (
            {name: _constant(name, constants[name]) for name in constants} | super(SpinSystem, cls).parameters()
        )


@dataclass(frozen=True, eq=False)
class SpinSystem(Model):
    """A model with rates of your own: q⁺ = up(v), and q⁻ = down(v). A `Network`'s weights may have either sign.

    Args:
        sites: A `Lattice`, `Points`, `Distances` or a `Network`.
        kernel: How the weights fall with distance, such as `Gaussian(4)`. A `Network` takes none.
        up: A text such as "b * v^2", a number, an array with a value for each site, a function of the potential
            `v`, or a function of `v` and the site's flat index `i`. A function may use arrays in the shape of
            the sites, and is read once, when the model is made. A rate need not be monotone or continuous.
        down: Likewise.
        constants: A number, or an array by site, for each name in the texts. They are parameters, which can be
            swept, changed and fitted. A text may also use `r` (the row sum), `area` and the sites' columns.
        normalise: Whether to divide the weights by the largest row sum.
        emigration_exponent: The weights from a site are multiplied by its area to this power.
        immigration_exponent: Likewise, the weights to it.

    Example:
        >>> SpinSystem(Lattice(500), Gaussian(8), up="b * v^2 / (v^2 + h^2)", down=1, constants={"b": 4, "h": 0.3})
    """

    up: str | Callable[..., Any] | ArrayLike = field(kw_only=True, compare=False)
    down: str | Callable[..., Any] | ArrayLike = field(kw_only=True, compare=False)
    constants: Mapping[str, Any] = field(default_factory=dict, kw_only=True, compare=False)
    normalise: bool = normalise()
    emigration_exponent: float = area_exponent("Emigration exponent", default=0)
    immigration_exponent: float = area_exponent("Immigration exponent", default=0)
    _recipes: tuple[Recipe, Recipe] = field(init=False, repr=False)  # by direction
    _given: dict[str, float | Doubles] = field(init=False, repr=False, compare=False)  # for their names, but r

    parameters = _Parameters()
    reads_row_sums = True
    words = Words("Spin system", on="on", off="off", story="v is a site’s potential.", up="up(v)", down="down(v)")

    @classmethod
    def of(cls, model: Model) -> "SpinSystem":
        """The same model, with its rates as text and its parameters as constants.

        Example:
            >>> SpinSystem.of(SIS(Lattice(100), Gaussian(3), infection=2, recovery=1)).up
            'infection * v + spark'
        """
        if isinstance(model, SpinSystem):
            return model

        def argument(tape: Tape, name: str) -> Any:
            if callable(derived := getattr(model, name, None)):
                return derived(*map(partial(argument, tape), argument_names(derived)))
            return tape.named("r" if name == "row_sum" else name)

        recipes = recipes_of(model.formula, argument)
        return cls(
            model.sites,
            model.kernel,
            up=text.text_of(recipes[UP]),
            down=text.text_of(recipes[DOWN]),
            constants={name: getattr(model, name) for name in names_of(*recipes[::-1]) if name not in text.RESERVED},
            normalise=getattr(model, "normalise", False),
            immigration_exponent=model.area_exponents[0],
            emigration_exponent=model.area_exponents[1],
            summation=model.summation,
            tolerance=model.tolerance,
            removed=model.removed,
        )

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["constants"] = self._checked_constants()
        recipes, given = [], dict(self.constants)
        for name, rate in ("up", self.up), ("down", self.down):
            if isinstance(rate, str):
                recipe, arrays = text.recipe_of(rate, name), self._columns_in(rate, name)
            else:
                recipe, arrays = trace(name, rate, self.sites.shape)
            recipes.append(recipe)
            given |= arrays
        if unused := [name for name in self.constants if name not in names_of(*recipes)]:
            raise ValueError(
                f"The constant {checks.shown(unused[0])} is in neither rate's text. Use it in one, as in "
                'up="b * v" with constants={"b": 2}, or leave it out.'
            )
        flat = {name: alike(self.sites.flat(value)) if np.ndim(value) else value for name, value in given.items()}
        vars(self).update(_recipes=tuple(recipes[::-1]), _given=flat)
        if self.sites.size > _MOST_UNLIKE_SITES and self._varies_by_site:
            raise ValueError(
                f"Rates can vary by site on up to {_MOST_UNLIKE_SITES:,} sites, got {self.sites.size:,}. "
                "Use a smaller lattice."
            )

    def _checked_constants(self) -> dict[str, Any]:
        if not isinstance(self.constants, Mapping) or not all(isinstance(name, str) for name in self.constants):
            raise TypeError(f'constants must be a dict such as {{"b": 4}}, got {checks.shown(self.constants)}.')
        for name in self.constants:
            if meaning := self._meaning_of(name):
                raise ValueError(f"A constant cannot be called {name}, which is {meaning}. Give it another name.")
        return {name: _constant(name).checked(name, value, self.sites) for name, value in self.constants.items()}

    def _meaning_of(self, name: str) -> str | None:
        if name in Model.parameter_values(self):
            return "a parameter of the model or its kernel"
        return "an argument of sweeps or changes" if name in _OF_RUNS else text.RESERVED.get(name)

    def _columns_in(self, written: str, rate: str) -> dict[str, Any]:
        """The columns of the sites that a text names. Any other name must be a constant."""
        columns, names = columns_of(self.sites), names_of(text.recipe_of(written, rate))
        for node in text.name_nodes(text.parse(written, rate)):
            if node.text not in self.constants and node.text not in columns:
                remedy = f"Give it one, as in constants={{{node.text!r}: 1}}."
                if node.text in ("t", "time"):
                    remedy = "Rates do not read the time: give a constant new values with changes=[Change(5, b=1)]."
                elif nearest := difflib.get_close_matches(node.text.lower(), ["v", *self.constants, *columns], n=1):
                    remedy = f"Did you mean {nearest[0]}?"
                raise text.RateTextError(rate, written, node.start, node.end, f"{node.text} has no value. {remedy}")
        used = [name for name in names if name in columns and name not in self.constants]
        return {name: _constant(name).checked(name, columns[name], self.sites) for name in used}

    def _check_weights(self, network: Network) -> None:
        """Any will do."""

    def _compared(self) -> list[object]:
        return [*super()._compared(), *(self._given[name] for name in sorted(self._given))]

    @property
    def is_data(self) -> bool:
        return all(isinstance(rate, str | int | float) for rate in (self.up, self.down))

    @property
    def formulas(self) -> tuple[str, str]:
        return (str(self.up), str(self.down)) if self.is_data else super().formulas

    def parameter_values(self) -> dict[str, Any]:
        return {**self.constants, **super().parameter_values()}

    def _replaced(self, values: dict[str, Any]) -> Self:
        constants = {name: values.pop(name, value) for name, value in self.constants.items()}
        return replace(self, constants=constants, **values)

    @cached_property
    def _arguments(self) -> dict[str, float | Doubles]:
        arguments = self._given | {_PRESENT: self._present}
        if "r" in names_of(*self._recipes):  # no more than a potential can reach, so that r − v can be 0
            row_sums = np.minimum(self.weights.row_sums, snapped(self.weights.row_sums))
            arguments["r"] = alike(row_sums - 2 * self.weights.offsets)
        return arguments

    @property
    def _varies_by_site(self) -> bool:
        return any(isinstance(value, np.ndarray) for value in self._arguments.values())

    @cached_property
    def _snaps(self) -> bool:
        steps = (step for recipe in self._recipes for step in recipe)
        return self.weights.signed or any(step.operation in operations.STEPPED for step in steps)

    @cached_property
    def _calculus(self) -> Calculus:
        weights = self.weights
        return Calculus(self._recipes, self._arguments, snapped(weights.row_sums), weights.offsets, self._snaps)

    def _largest_rates(self) -> Doubles:
        return self._calculus.largest(self._recipes)

    @cached_property
    def _tops(self) -> Doubles:
        """The greatest potential of each site or, if the sites have one formula between them, of any."""
        tops = self._calculus.tops
        return tops if self.weights.signed or self._varies_by_site else tops.max(keepdims=True)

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
        return Program(recipes, self._arguments, self._tops, offsets, snap=self._snaps, **more)

    @property
    def _rate_recipes(self) -> tuple[Recipe, Recipe]:
        """With q⁺ taken away from the removed sites."""
        down, up = self._recipes
        if self.removed is None:
            return down, up
        return down, (*up, Step(NAMED, data=_PRESENT.encode()), Step(operations.MULTIPLY, (len(up) - 1, len(up))))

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
        is_text = isinstance(getattr(self, _NAMES[direction]), str)
        maximum, where = ("max", "if and else") if is_text else ("np.maximum", "np.where")
        advice = f"Use {maximum}(…, 0) to cut it off at 0." if rate < 0 else f"Give it a value there, with {where}."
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
            minimum = "min" if isinstance(getattr(self, _NAMES[direction]), str) else "np.minimum"
            raise ValueError(
                f"The rate {_NAMES[direction]} has no bound that can be found {place}. "
                f"An exact run needs one: write the rate as {minimum}(…, its greatest value)."
            )
        return highest.bound.clip(0)

    def _law(self) -> Law:
        whole = self if self.removed is None else self.without_sites(None)  # in which one search may serve all sites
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

    def rates(self, state: ArrayLike) -> tuple[Doubles, Doubles]:
        held = self._held(state)
        program = self._program(*self._rate_recipes)
        down, up = rates = [program.values(direction, self._rows, held) for direction in (DOWN, UP)]
        for direction, values in enumerate(rates):
            if (wrong := ~np.isfinite(values) | (values < 0)).any():
                # Only the whole range of a rate shows whether a value just below 0 is round-off.
                for site in np.flatnonzero(wrong & ~(abs(values) < _ROUND_OFF))[:1]:
                    self._refuse(direction, values[site], self._at(site, held[site]))
                self._caps(direction)
        return self.sites.shaped(up.clip(0)), self.sites.shaped(down.clip(0))
