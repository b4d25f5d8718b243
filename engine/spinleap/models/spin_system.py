import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.models.declaration import argument_names, recipes_of
from spinleap.models.expressions import text
from spinleap.models.expressions.expression import Recipe, Tape, names_of
from spinleap.models.expressions.program import snapped
from spinleap.models.expressions.tracing import trace
from spinleap.models.law import DOWN, UP
from spinleap.models.model import Model, Words, alike
from spinleap.models.parameter import Parameter, area_exponent, columns_of, normalise
from spinleap.models.program_kinetics import PRESENT, ProgramKinetics
from spinleap.sites import Network

_MOST_UNLIKE_SITES = 2**24  # whose numbers float32 can hold
_OF_RUNS = ("start", "step", "at", "every", "on", "off", "remove", "restore")  # they stand beside constants in calls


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
        if self.sites.size > _MOST_UNLIKE_SITES and any(map(np.ndim, self._arguments.values())):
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
        """Weights of either sign are allowed."""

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
        arguments = self._given | {PRESENT: self._present}
        if "r" in names_of(*self._recipes):  # no more than a potential can reach, so that r − v can be 0
            row_sums = np.minimum(self.weights.row_sums, snapped(self.weights.row_sums))
            arguments["r"] = alike(row_sums - 2 * self.weights.offsets)
        return arguments

    @cached_property
    def _kinetics(self) -> ProgramKinetics:
        texts = isinstance(self.down, str), isinstance(self.up, str)
        shared = type(self).__name__, self._recipes, self._arguments, self._present, self.sites
        return ProgramKinetics(*shared, self._find_weights, texts)

    def rates(self, state: ArrayLike) -> tuple[Doubles, Doubles]:
        up, down = self._kinetics.checked_rates(self._held(state))
        return self.sites.shaped(up), self.sites.shaped(down)
