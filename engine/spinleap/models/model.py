"""What a model declares: its sites, kernel, parameters and two rates. `kinetics.py` has all that follows from them."""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache, cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles, State
from spinleap.core.formulas import Formula
from spinleap.kernels import Kernel
from spinleap.models.declaration import argument_names
from spinleap.models.kinetics import Extremes, Kinetics, Limits, Linear, alike
from spinleap.models.law import Law
from spinleap.models.parameter import Kind, Parameter
from spinleap.sites import Network, Sites
from spinleap.sites.layout import Layout
from spinleap.sites.listed import is_a
from spinleap.summation import SUMMATIONS, summations_for, weights_for
from spinleap.summation.weights import PRECISE, TOLERANCE, FastSum, Weights

__all__ = ["AREA_EXPONENTS", "Glauber", "Limits", "Linear", "Model", "Words", "alike"]

AREA_EXPONENTS = ("immigration_exponent", "emigration_exponent")  # the parameters that weigh sites by their areas


class Words(NamedTuple):
    """How a model is spoken of."""

    title: str
    on: str
    off: str
    story: str
    up: str
    down: str


class Glauber(NamedTuple):
    """The rates q± = ½(1 ± tanh β(2v − r + field)). Each is a number or a flat array."""

    beta: float | Doubles
    field: float | Doubles


@cache
def _declared(kind: Any) -> dict[str, Parameter]:
    return {field.name: field.metadata["parameter"] for field in fields(kind) if field.metadata}


def _as_bytes(array: NDArray[Any]) -> bytes:
    return (np.packbits(array) if array.dtype == np.bool_ else array).tobytes()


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
        return dict(_declared(cast(type, cls)))

    @classmethod
    def example(cls, sites: Sites, kernel: Kernel | None = None) -> Self:
        """One to try: each parameter that has no default is at the middle of its usual range."""
        needed = [field.name for field in fields(cls) if field.metadata and field.default is MISSING]
        values: dict[str, Any] = {name: sum(cls.parameters()[name].usual or ()) / 2 for name in needed}
        return cls(sites, kernel, **values)

    def parameter_values(self) -> dict[str, Any]:
        """The value of each parameter of the model and of its kernel, by the names that `with_parameters` takes."""
        return {name: getattr(self, name) for name in type(self).parameters()} | self.kernel_values

    @property
    def kernel_values(self) -> dict[str, float]:
        return dict(vars(self.kernel)) if self.kernel else {}

    def parameter_kind(self, name: str) -> Kind:
        """What a parameter of the model or of its kernel says that it is."""
        if self.kernel and name in self.kernel_values:
            return "exponent" if name in self.kernel.exponents else "length"
        return self.parameters()[name].kind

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
        if self.kernel and (of_kernel := {name: values.pop(name) for name in self.kernel_values if name in values}):
            values["kernel"] = replace(self.kernel, **of_kernel)
        return self._replaced(values)

    def _replaced(self, values: dict[str, Any]) -> Self:
        return replace(self, **values)

    def without_sites(self, removed: State | None) -> Self:
        """A copy in which just the sites that are true in a flat array cannot turn on. Their weights stay."""
        model = replace(self, removed=removed)
        vars(model)["_with_all_sites"] = self.with_all_sites
        return model

    @property
    def with_all_sites(self) -> Self:
        """The model with no site removed. What follows from it is found once, however often sites come and go."""
        return self if self.removed is None else self._with_all_sites

    @cached_property
    def _with_all_sites(self) -> Self:
        return replace(self, removed=None)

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
            removed, shape = np.array(self.removed), (self.sites.size,)
            if removed.dtype != np.bool_ or removed.shape != shape:
                removed = checks.probabilities("removed", self.removed, shape) > 0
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
        return tuple(_as_bytes(value) if isinstance(value, np.ndarray) else value for value in self._compared())

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and isinstance(other, Model) and other._identity == self._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def area_exponents(self) -> tuple[float, float]:
        """(c, b) in the weights sᵢⱼ = Aᵢ^c k(dᵢⱼ) Aⱼ^b, before any normalising."""
        receive, send = (getattr(self, name, 0.0) for name in AREA_EXPONENTS)
        return receive, send

    @property
    def _find_weights(self) -> Callable[[], Weights]:
        return partial(weights_for, self.sites, self.kernel, getattr(self, "normalise", False), self.area_exponents)

    @cached_property
    def weights(self) -> Weights:
        return self._find_weights()

    @cached_property
    def reads_row_sums(self) -> bool:
        """Whether the rates use r. If so, a site whose neighbours are all on must have a potential of exactly r."""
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

    @cached_property
    def _kinetics(self) -> Kinetics:
        return Kinetics(
            type(self).__name__, self.formula, self._arguments, self._present, self.sites, self._find_weights
        )

    @property
    def law(self) -> Law:
        return self._kinetics.law

    @property
    def limits(self) -> Limits:
        return self._kinetics.limits

    @property
    def pace(self) -> float:
        return self.with_all_sites._kinetics.pace

    @property
    def steepness(self) -> float:
        return self.with_all_sites._kinetics.steepness

    @property
    def absorbing_counts(self) -> tuple[int, int]:
        whole = self.with_all_sites._kinetics
        # Removing sites changes these only if it takes away all that can leave the empty state.
        if self.removed is None or whole.absorbing_counts[0] == 0:
            return whole.absorbing_counts
        kept = int(np.argmin(self.removed))
        return (whole if whole.sparks_at(kept) and not self.removed[kept] else self._kinetics).absorbing_counts

    @property
    def linear(self) -> Linear | None:
        return self._kinetics.linear

    def extremes(self) -> Extremes:
        return self._kinetics.extremes()

    def slopes_at(self, potential: Doubles) -> tuple[Doubles, Doubles]:
        return self._kinetics.slopes_at(potential)

    def rates_at(self, potential: Doubles, traits: Doubles) -> tuple[Doubles, Doubles]:
        return self._kinetics.rates_at(potential, traits)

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
        """The flat potentials plus `weights.offsets`, which keep them from falling below 0."""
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
