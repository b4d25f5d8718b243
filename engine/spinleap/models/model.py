"""What all models share: sites, a kernel, potentials, and all that follows from a formula for the two rates."""

from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles, State
from spinleap.core.formulas import Formula
from spinleap.kernels import Kernel
from spinleap.models.declaration import argument_names, named_recipes, require_monotone
from spinleap.models.expressions.calculus import Calculus, reads_potential
from spinleap.models.expressions.derivative import derivative
from spinleap.models.law import DOWN, UP, Law, all_rates, greatest_rates
from spinleap.models.parameter import Parameter
from spinleap.sites import Network, Sites
from spinleap.sites.layout import Layout
from spinleap.sites.listed import is_a
from spinleap.summation import SUMMATIONS, summations_for, weights_for
from spinleap.summation.weights import PRECISE, TOLERANCE, FastSum, Weights

LARGEST = 1e30  # potentials and rates must fit in float32, with room to spare
AREA_EXPONENTS = ("immigration_exponent", "emigration_exponent")  # the parameters that weigh sites by their areas


class Words(NamedTuple):
    """How a model is spoken of."""

    title: str
    on: str
    off: str
    story: str
    up: str
    down: str


class Limits(NamedTuple):
    """The extremes within each tile of the weights."""

    least_trait: Doubles
    greatest_trait: Doubles
    greatest_potential: Doubles
    greatest_rate: Doubles  # by tile and direction


class Extremes(NamedTuple):
    """For each site, the largest size of either rate and of its derivatives, over the potentials that it can have."""

    rate: Doubles
    slope: Doubles
    bend: Doubles


class Linear(NamedTuple):
    """The rates q⁺ = gain · v + spark and q⁻ = loss · (r − v) + recovery. Each is a number or a flat array."""

    gain: float | Doubles
    spark: float | Doubles
    loss: float | Doubles
    recovery: float | Doubles


class Glauber(NamedTuple):
    """The rates q± = ½(1 ± tanh β(2v − r + field)). Each is a number or a flat array."""

    beta: float | Doubles
    field: float | Doubles


def alike(values: float | Doubles) -> float | Doubles:
    """One number, if all sites have the same."""
    return values if isinstance(values, np.ndarray) and values.min() != values.max() else float(np.max(values))


@dataclass(frozen=True, eq=False)
class Model:
    """Site i flips 0→1 at rate q⁺ᵢ and 1→0 at rate q⁻ᵢ, both functions of its potential vᵢ = Σⱼ sᵢⱼ xⱼ.

    A model is a frozen value. A subclass declares its parameters, its `words`, and a `formula` that gives
    (q⁺, q⁻) and is monotone in each argument. The first argument is `potential`. Each of the others is named after
    a parameter, `row_sum`, `area`, or a static method whose own arguments are named in the same way.

    Args:
        sites: A `Lattice`, `Points`, `Distances` or a `Network`.
        kernel: How the weights fall with distance. A `Network` takes none.
        summation: How all potentials are found at once. It changes the speed of a run, and not its law.
        tolerance: The error of the sums on points, as a share of the largest potential.
        removed: The sites that cannot turn on; see `without_sites`.
    """

    sites: Sites
    kernel: Kernel | None = None
    summation: str = field(default="auto", kw_only=True)
    tolerance: float = field(default=TOLERANCE, kw_only=True)
    removed: State | None = field(default=None, kw_only=True, repr=False)

    formula: ClassVar[Formula]
    words: ClassVar[Words]

    @property
    def is_data(self) -> bool:
        """Whether its arguments hold no code, so that it can be stored whole."""
        return True

    @property
    def formulas(self) -> tuple[str, str]:
        """The two rates, as text."""
        return self.words.up, self.words.down

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """What is declared of each parameter, by name."""
        return {field.name: field.metadata["parameter"] for field in fields(cls) if field.metadata}

    @classmethod
    def example(cls, sites: Sites, kernel: Kernel | None = None) -> Self:
        """One to try: each parameter that has no default is at the middle of its usual range."""
        needed = [field.name for field in fields(cls) if field.metadata and field.default is MISSING]
        values: dict[str, Any] = {name: sum(cls.parameters()[name].usual or ()) / 2 for name in needed}
        return cls(sites, kernel, **values)

    def parameter_values(self) -> dict[str, Any]:
        """The value of each parameter of the model and of its kernel, by the names that `with_parameters` takes."""
        kernel = vars(self.kernel) if self.kernel else {}
        return {name: getattr(self, name) for name in type(self).parameters()} | kernel

    def with_parameters(self, /, **values: Any) -> Self:
        """A copy with new values for some parameters of the model or of its kernel.

        Example:
            >>> model = SIS(Lattice(100), Gaussian(3), infection=2, recovery=1)
            >>> model.with_parameters(infection=3, scale=5).kernel
            Gaussian(scale=5.0)
        """
        known = self.parameter_values()
        for name in values:
            checks.choice(f"A parameter of this {type(self).__name__}", name, known)
        if self.kernel and (of_kernel := {name: values.pop(name) for name in vars(self.kernel) if name in values}):
            values["kernel"] = replace(self.kernel, **of_kernel)
        return self._replaced(values)

    def _replaced(self, values: dict[str, Any]) -> Self:
        return replace(self, **values)

    def without_sites(self, removed: State | None) -> Self:
        """A copy in which just the sites that are true in a flat array cannot turn on. Their weights stay."""
        return replace(self, removed=removed)

    def __post_init__(self) -> None:
        if is_a(self.sites, "networkx", "Graph"):
            vars(self)["sites"] = Network(self.sites)
        if not isinstance(self.sites, Layout):
            is_table = is_a(self.sites, "pandas", "DataFrame")
            raise TypeError(
                f"sites must be a Lattice, Points or a Network, got {checks.shown(self.sites)}. "
                + ("Try read_sites(frame), or read_network(frame)." if is_table else "Try Lattice((256, 256)).")
            )
        if self.removed is not None:
            removed = checks.probabilities("removed", self.removed, (self.sites.size,)) > 0
            removed.flags.writeable = False
            vars(self)["removed"] = removed if removed.any() else None
        if isinstance(self.sites, Network):
            if self.kernel is not None:
                raise ValueError(f"A Network has weights of its own and takes no kernel, got {self.kernel!r}.")
            self._check_weights(self.sites)
        elif not isinstance(self.kernel, Kernel):
            raise TypeError(f"kernel must be a kernel such as Gaussian(8), got {checks.shown(self.kernel)}.")
        for name, parameter in type(self).parameters().items():
            vars(self)[name] = parameter.checked(name, getattr(self, name), self.sites)
        vars(self)["tolerance"] = checks.number("tolerance", self.tolerance, minimum=1e-14)
        if self.tolerance > 0.1:
            raise ValueError(f"tolerance must be 0.1 or less, got {self.tolerance:g}. The default is {TOLERANCE:g}.")
        fitting = summations_for(self.sites, self.kernel)
        if checks.choice("summation", self.summation, SUMMATIONS) not in fitting:
            raise ValueError(
                f"summation {self.summation!r} does not fit {self.sites!r} with the kernel {self.kernel!r}. "
                f"Use one of {', '.join(map(repr, fitting))}."
            )

    def _check_weights(self, network: Network) -> None:
        if network.weights.nnz and (least := network.weights.data.min()) < 0:
            raise ValueError(f"{type(self).__name__} needs weights of 0 or more, but the network has {least:g}.")

    def __getstate__(self) -> dict[str, Any]:
        """Only the arguments: what is cached holds addresses that mean nothing to another process."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _compared(self) -> list[object]:
        return [getattr(self, field.name) for field in fields(self) if field.compare]

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        return tuple(value.tobytes() if isinstance(value, np.ndarray) else value for value in self._compared())

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and isinstance(other, Model) and other._identity == self._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def area_exponents(self) -> tuple[float, float]:
        """(c, b) in the weights sᵢⱼ = Aᵢ^c k(dᵢⱼ) Aⱼ^b, before any normalising."""
        receive, send = (getattr(self, name, 0.0) for name in AREA_EXPONENTS)
        return receive, send

    def _weights(self) -> Weights:
        return weights_for(self.sites, self.kernel, getattr(self, "normalise", False), self.area_exponents)

    @cached_property
    def weights(self) -> Weights:
        with np.errstate(over="ignore", invalid="ignore"):
            return self._weights()

    @cached_property
    def reads_row_sums(self) -> bool:
        """If so, round-off must not part a full neighbourhood from its row sum."""
        return "row_sum" in argument_names(self.formula)

    def _argument(self, name: str) -> float | Doubles:
        """The value of an argument of the formula: a number, or a flat array that compiled code can take."""
        if name in ("row_sum", "area"):
            return np.require(self.weights.row_sums if name == "row_sum" else self.sites.area, requirements=["C", "W"])
        if not hasattr(self, name):
            raise TypeError(
                f"The formula of {type(self).__name__} takes {name}, but each argument after potential must be named "
                f"after row_sum, area, a static method or a parameter: {', '.join(type(self).parameters())}."
            )
        if callable(value := getattr(self, name)):
            with np.errstate(all="ignore"):
                return alike(value(*map(self._argument, argument_names(value))))
        return self.sites.flat(value).copy() if isinstance(value, np.ndarray) else float(value)

    @cached_property
    def _arguments(self) -> dict[str, float | Doubles]:
        return {name: self._argument(name) for name in argument_names(self.formula)}

    @cached_property
    def _present(self) -> float | Doubles:
        """What multiplies q⁺: 0 at the removed sites, and 1 elsewhere."""
        return 1.0 if self.removed is None else np.where(self.removed, 0.0, 1.0)

    @property
    def _is_tabled(self) -> bool:
        """Whether sites differ in more than one number, so that each has a row in the law's table."""
        return self.removed is not None or sum(isinstance(value, np.ndarray) for value in self._arguments.values()) > 1

    def _law(self) -> Law:
        if self._is_tabled:
            return Law.tabled(self.formula, [*self._arguments.values(), self._present], self.weights)
        return Law.of(self.formula, [*self._arguments.values()], self.sites.size)

    @cached_property
    def law(self) -> Law:
        """The rates in the form that compiled loops take."""
        return self._law()

    @cached_property
    def _calculus(self) -> Calculus:
        weights = self.weights
        return Calculus(named_recipes(self.formula), self._arguments, weights.ceilings, weights.offsets)

    @cached_property
    def steepness(self) -> float:
        """A bound on |dq⁺/dv| + |dq⁻/dv|, over all sites and potentials."""
        return min(self._calculus.steepness(), LARGEST)

    def slopes_at(self, potential: Doubles) -> tuple[Doubles, Doubles]:
        """dq⁺/dv and dq⁻/dv at every site, for flat potentials."""
        down, up = self._calculus.slopes_at(potential)
        return up * self._present, down

    def _largest_rates(self) -> Doubles:
        ceilings, traits = self.weights.ceilings, self.law.traits
        return np.asarray(np.max([*self.rates_at(0 * ceilings, traits), *self.rates_at(ceilings, traits)], axis=0))

    def extremes(self) -> Extremes:
        """For each site, bounds on the size of its rates, of their slopes and of their bends."""
        calculus = self._calculus
        slope, bend = calculus.largest(calculus.slopes), calculus.largest(map(derivative, calculus.slopes))
        return Extremes(self._largest_rates(), slope, bend)

    @cached_property
    def linear(self) -> Linear | None:
        """The rates' coefficients, if they are linear in the potential and no coefficient or weight is negative."""
        calculus = self._calculus
        if self.weights.signed or any(map(reads_potential, calculus.slopes)):
            return None
        gain, loss = calculus.constant(calculus.slopes[UP]), 0.0 - calculus.constant(calculus.slopes[DOWN])
        if not (np.all(gain >= 0) and np.all(loss >= 0)):
            return None
        differ = self.removed is not None or any(isinstance(value, np.ndarray) for value in calculus.values.values())
        traits = self.law.traits[: None if differ or np.any(loss) else 1]
        spark, recovery = self.rates_at(np.zeros(len(traits)), traits)
        if np.any(loss):
            recovery = self.rates_at(self.weights.row_sums, traits)[1]
        return Linear(*map(alike, (gain * self._present, spark, loss, recovery)))

    @property
    def glauber(self) -> Glauber | None:
        """The inverse temperature and the field, if the rates of all sites that are not removed are Glauber's."""
        return None

    @property
    def fast_sum(self) -> FastSum:
        return self.weights.fast_sum(self.summation, self.tolerance)

    def potential(self, state: ArrayLike) -> Doubles:
        """The potential v at each site.

        Args:
            state: An array in the shape of the sites, with values from 0 to 1.

        Returns:
            An array of the same shape, which is 0 outside a lattice's mask.

        Example:
            >>> Contact(Lattice(4), birth=1).potential([1, 0, 1, 0])
            array([0., 2., 0., 1.])
        """
        return self.sites.shaped(self._held(state) - self.weights.offsets)

    def _held(self, state: ArrayLike) -> Doubles:
        """The potentials as the weights hold them."""
        shape = self.sites.shape
        flat = self.sites.flat(checks.probabilities("state", state, shape).reshape(shape))
        return self.weights.potential(flat, self.summation, self.tolerance, self.reads_row_sums)

    def precise_potential(self, source: NDArray[Any]) -> Doubles:
        """Of a flat state, with an error that no run could feel."""
        return self.weights.potential(source.astype(np.float64), "auto", PRECISE, self.reads_row_sums)

    def rates(self, state: ArrayLike) -> tuple[Doubles, Doubles]:
        """The rates (q⁺, q⁻) at each site, for a state as `potential` takes it.

        Example:
            >>> up, down = Contact(Lattice(4), birth=1.5).rates([1, 0, 1, 0])
            >>> up
            array([0. , 3. , 0. , 1.5])
        """
        up, down = self.rates_at(self._held(state), self.law.traits)
        return self.sites.shaped(up), self.sites.shaped(down)

    def at_site(self, state: NDArray[np.bool_], site: int) -> tuple[float, float, float]:
        """The potential, q⁺ and q⁻ of one site, by its number in a flat state, without summing for the others."""
        size = self.sites.size
        if checks.whole("site", site, minimum=0) >= size:
            raise ValueError(f"site must be from 0 to {size - 1}, got {site}.")
        if np.shape(state) != (size,):
            raise ValueError(f"state must be flat, with {size:,} values, got shape {np.shape(state)}.")
        potential = self.weights.potential_at(site, state)
        if self.reads_row_sums and not self.weights.potential_at(site, state == 0):
            potential = float(self.weights.row_sums[site])
        up, down = self.rates_at(np.array([potential]), self.law.traits[site : site + 1])
        return potential - float(self.weights.offsets[site]), float(up[0]), float(down[0])

    def rates_at(self, potential: Doubles, traits: Doubles) -> tuple[Doubles, Doubles]:
        """(q⁺, q⁻) for pairs of a potential and one of `law.traits`."""
        up, down = np.empty_like(potential), np.empty_like(potential)
        all_rates(self.law, potential, traits, up, down)
        return up, down

    def _tile_traits(self) -> tuple[Doubles, Doubles]:
        """Two traits for each tile, between whose rates lie those of all its sites."""
        tiles = len(self.weights.tiling.starts) - 1
        if self._is_tabled:
            rows = self.sites.size + 2.0 * np.arange(tiles)
            return rows, rows + 1
        least, greatest = np.empty((2, tiles))
        self.weights.tile_ranges(self.law.traits, least, greatest)
        return least, greatest

    @cached_property
    def limits(self) -> Limits:
        """Reading this refuses potentials and rates that are too large, and a formula that breaks the rules."""
        if not self.weights.largest_row_sum < LARGEST:
            raise ValueError(
                f"A potential can reach {self.weights.largest_row_sum:g}, above the limit of {LARGEST:g}. "
                "Give areas or weights in larger units."
            )
        least, greatest = self._tile_traits()
        highest = np.empty_like(least)
        self.weights.tile_ranges(self.weights.ceilings, np.empty_like(least), highest)
        rates = np.maximum(greatest_rates(self.law, highest, least), greatest_rates(self.law, highest, greatest))
        if not self.law.ends and not (rates >= LARGEST).any():
            self._try_formula(least, greatest, highest)
        if not rates.max() < LARGEST:
            raise ValueError(
                f"A rate of this {type(self).__name__} can reach {rates.max():g}, above the limit of "
                f"{LARGEST:g}. Lower the rates, by measuring time in a shorter unit."
            )
        return Limits(least, greatest, highest, rates)

    def _try_formula(self, least: Doubles, greatest: Doubles, highest: Doubles) -> None:
        """On some of the tiles, and a little beyond the highest potential, where round-off can reach."""
        tiling, tiles = self.weights.tiling, np.arange(0, len(least), 1 + len(least) // 16)
        middling = self.law.traits[tiling.members[(tiling.starts[tiles] + tiling.starts[tiles + 1]) // 2]]
        traits = np.stack([least[tiles], middling, greatest[tiles]], axis=1)[:, :, None].repeat(33, axis=2)
        potentials = highest[tiles, None, None] * np.linspace(0, 1 + 1e-6, 33) * np.ones((3, 1))
        up, down = self.rates_at(potentials.ravel(), traits.ravel())
        require_monotone(type(self).__name__, potentials, (up.reshape(traits.shape), down.reshape(traits.shape)))

    @cached_property
    def pace(self) -> float:
        """The greatest q⁺ plus the greatest q⁻, averaged over the sites."""
        return float((self.limits.greatest_rate.sum(axis=1) * self.weights.tiling.sizes()).sum() / self.sites.size)

    @cached_property
    def absorbing_counts(self) -> tuple[int, int]:
        """0 if nothing can leave the empty state, and n if nothing can leave the full one; else -1."""
        size, limits, row_sums = self.sites.size, self.limits, self.weights.ceilings
        empty = not any(self.rates_at(0 * trait, trait)[0].any() for trait in limits[:2])
        full = not any(self.rates_at(row_sums[:count], self.law.traits[:count])[1].any() for count in (1, size))
        return 0 if empty else -1, size if full else -1
