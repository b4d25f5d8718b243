"""What all models share: sites, a kernel, potentials, and the checks on them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.kernels import Kernel
from spinleap.models.law import Law, all_rates, greatest_rates
from spinleap.models.parameter import Parameter
from spinleap.sites import Network, Sites
from spinleap.summation import SUMMATIONS, summations_for, weights_for
from spinleap.summation.weights import PRECISE, TOLERANCE, FastSum, Weights

LARGEST = 1e30  # potentials and rates must fit in float32, with room to spare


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


@dataclass(frozen=True)
class Model(ABC):
    """Site i flips 0→1 at rate q⁺ᵢ and 1→0 at rate q⁻ᵢ, both functions of its potential vᵢ = Σⱼ sᵢⱼ xⱼ."""

    sites: Sites
    kernel: Kernel | None = None
    summation: str = field(default="auto", kw_only=True)
    tolerance: float = field(default=TOLERANCE, kw_only=True)  # of the sums on points, as a share of the largest

    words: ClassVar[Words]
    reads_row_sums: ClassVar[bool] = False  # so round-off must not part a full neighbourhood from its row sum

    @abstractmethod
    def _law(self) -> Law: ...

    @property
    @abstractmethod
    def steepness(self) -> float:
        """A bound on |dq⁺/dv| + |dq⁻/dv|, over all sites and potentials."""

    @abstractmethod
    def _slope_and_bend(self) -> tuple[Doubles | float, Doubles | float]:
        """The largest |f′| and |f″| of either rate, over the potentials that each site can have."""

    def extremes(self) -> Extremes:
        ceilings, traits = self.weights.ceilings, self.law.traits
        rate = np.max([*self.rates_at(0 * ceilings, traits), *self.rates_at(ceilings, traits)], axis=0)
        return Extremes(*np.broadcast_arrays(rate, *self._slope_and_bend()))

    @property
    def formulas(self) -> tuple[str, str]:
        """The two rates, as text."""
        return self.words.up, self.words.down

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        return {field.name: field.metadata["parameter"] for field in fields(cls) if field.metadata}

    def parameter_values(self) -> dict[str, Any]:
        """The value of each parameter of the model and of its kernel, by the names that `with_parameters` takes."""
        kernel = vars(self.kernel) if self.kernel else {}
        return {name: getattr(self, name) for name in self.parameters()} | kernel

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
        return replace(self, **values)

    def __post_init__(self) -> None:
        if not isinstance(self.sites, Sites):
            raise TypeError(
                f"sites must be a Lattice, Points or a Network, got {checks.shown(self.sites)}. "
                "Try Lattice((256, 256))."
            )
        if isinstance(self.sites, Network):
            if self.kernel is not None:
                raise ValueError(f"A Network has weights of its own and takes no kernel, got {self.kernel!r}.")
            self._check_weights(self.sites)
        elif not isinstance(self.kernel, Kernel):
            raise TypeError(f"kernel must be a kernel such as Gaussian(8), got {checks.shown(self.kernel)}.")
        for name, parameter in self.parameters().items():
            vars(self)[name] = parameter.checked(name, getattr(self, name))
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

    def _weights(self) -> Weights:
        return weights_for(self.sites, self.kernel, getattr(self, "normalise", False), (0, 0))

    @cached_property
    def weights(self) -> Weights:
        with np.errstate(over="ignore", invalid="ignore"):
            return self._weights()

    @cached_property
    def law(self) -> Law:
        return self._law()

    @property
    def fast_sum(self) -> FastSum:
        return self.weights.fast_sum(self.summation, self.tolerance)

    def potential(self, state: ArrayLike) -> Doubles:
        """The potential v at each site, for a state whose values are in [0, 1]."""
        return (self._held(state) - self.weights.offsets).reshape(self.sites.shape)

    def _held(self, state: ArrayLike) -> Doubles:
        """The potentials as the weights hold them."""
        flat = checks.probabilities("state", state, self.sites.shape)
        return self.weights.potential(flat, self.summation, self.tolerance, self.reads_row_sums)

    def precise_potential(self, source: NDArray[Any]) -> Doubles:
        """Of a flat state, with an error that no run could feel."""
        return self.weights.potential(source.astype(np.float64), "auto", PRECISE, self.reads_row_sums)

    def rates(self, state: ArrayLike) -> tuple[Doubles, Doubles]:
        """The rates (q⁺, q⁻) at each site, for a state whose values are in [0, 1]."""
        up, down = self.rates_at(self._held(state), self.law.traits)
        return up.reshape(self.sites.shape), down.reshape(self.sites.shape)

    def at_site(self, state: NDArray[np.bool_], site: int) -> tuple[float, float, float]:
        """The potential, q⁺ and q⁻ of one site in a flat state, without summing for the others."""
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
        up, down = np.empty_like(potential), np.empty_like(potential)
        all_rates(self.law, potential, traits, up, down)
        return up, down

    def slopes_at(self, potential: Doubles) -> tuple[Doubles, Doubles]:
        """dq⁺/dv and dq⁻/dv at every site, by differences that stay within the potentials that it can have."""
        ceilings = self.weights.row_sums if self.reads_row_sums else self.weights.ceilings
        nudge = 1e-5 * np.minimum(ceilings, float(self.limits.greatest_rate.max()) / (self.steepness or 1))
        low, high = np.maximum(potential - nudge, 0), np.minimum(potential + nudge, ceilings)
        rise = np.subtract(self.rates_at(high, self.law.traits), self.rates_at(low, self.law.traits))
        up, down = np.divide(rise, high - low, out=np.zeros_like(rise), where=high > low)
        return up, down

    def _tile_traits(self) -> tuple[Doubles, Doubles]:
        """Two traits for each tile, between whose rates lie those of all its sites."""
        least, greatest = np.empty((2, len(self.weights.tiling.starts) - 1))
        self.weights.tile_ranges(self.law.traits, least, greatest)
        return least, greatest

    @cached_property
    def limits(self) -> Limits:
        if not self.weights.largest_row_sum < LARGEST:
            raise ValueError(
                f"A potential can reach {self.weights.largest_row_sum:g}, above the limit of {LARGEST:g}. "
                "Give areas or weights in larger units."
            )
        least, greatest = self._tile_traits()
        highest = np.empty_like(least)
        self.weights.tile_ranges(self.weights.ceilings, np.empty_like(least), highest)
        rates = np.maximum(greatest_rates(self.law, highest, least), greatest_rates(self.law, highest, greatest))
        if not rates.max() < LARGEST:
            raise ValueError(
                f"A rate of this {type(self).__name__} can reach {rates.max():g}, above the limit of "
                f"{LARGEST:g}. Lower the rates, by measuring time in a shorter unit."
            )
        return Limits(least, greatest, highest, rates)

    @cached_property
    def pace(self) -> float:
        """The greatest q⁺ plus the greatest q⁻, averaged over the sites."""
        sizes = np.diff(self.weights.tiling.starts)
        return float((self.limits.greatest_rate.sum(axis=1) * sizes).sum() / self.sites.size)

    @cached_property
    def absorbing_counts(self) -> tuple[int, int]:
        """0 if nothing can leave the empty state, and n if nothing can leave the full one; else -1."""
        size, limits, row_sums = self.sites.size, self.limits, self.weights.ceilings
        empty = not any(self.rates_at(0 * trait, trait)[0].any() for trait in limits[:2])
        full = not any(self.rates_at(row_sums[:count], self.law.traits[:count])[1].any() for count in (1, size))
        return 0 if empty else -1, size if full else -1
