import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from spinleap.core.arrays import Doubles
from spinleap.core.formulas import Formula, formula
from spinleap.models.model import Model, Words
from spinleap.models.parameter import area_exponent, parameter
from spinleap.models.shapes import saturation
from spinleap.sites import Network
from spinleap.summation.leading import leading_by_symmetry, leading_of_matrix


@formula
def _linear(potential: float, colonisation: float, loss: float) -> tuple[float, float]:
    return colonisation * potential, loss


@formula
def _saturating(potential: float, colonisation: float, half_saturation: float, loss: float) -> tuple[float, float]:
    return colonisation * saturation(potential, half_saturation)[0], loss


@formula
def _rescued(potential: float, colonisation: float, half_saturation: float, loss: float) -> tuple[float, float]:
    reached, missed = saturation(potential, half_saturation)
    return colonisation * reached, loss * missed


@dataclass(frozen=True, eq=False)
class Hanski(Model):
    """A metapopulation: q⁺ = colonisation · C, and q⁻ = extinction / Aᵢ^x, times 1 − C with `rescue`.

    The potential is the connectivity Sᵢ = Aᵢ^c Σⱼ k(dᵢⱼ) Aⱼ^b xⱼ, where A is area. The parameters are rates in
    continuous time, not yearly probabilities.

    Args:
        sites: The patches, with their areas: `Points`, `Distances`, a `Network` or a `Lattice`.
        kernel: How dispersal falls with distance, such as `Exponential(1)`. A `Network` takes none.
        colonisation: The rate of colonisation where C is 1. It may be given by site, as an array or a column's name.
        extinction: The rate of extinction in a patch of area 1. It too may be given by site.
        emigration_exponent: b.
        extinction_exponent: x.
        immigration_exponent: c.
        half_saturation: With None, C = S. With a number y, C = S² / (S² + y²).
        rescue: Whether immigrants lower the rate of extinction. It needs `half_saturation`.

    Example:
        >>> patches = Points([[0, 0], [1, 0], [0, 2]], area=[1, 0.5, 2])
        >>> model = Hanski(patches, Exponential(1), colonisation=1.5, extinction=0.3)
        >>> model.capacity() > model.threshold
        True
    """

    colonisation: Any = parameter("Colonisation c", (0, 3), main=True, by_site=True)
    extinction: Any = parameter("Extinction e", (0, 3), main=True, by_site=True)
    emigration_exponent: float = area_exponent("Emigration exponent", default=1)
    extinction_exponent: float = area_exponent("Extinction exponent x", default=1)
    immigration_exponent: float = area_exponent("Immigration exponent", default=0)
    half_saturation: Any = parameter("Half saturation y", (0, 5), default=None, optional=True, by_site=True)
    rescue: bool = parameter("Rescue effect", default=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rescue and self.half_saturation is None:
            raise ValueError("rescue needs the saturating form. Give a half_saturation too, or turn rescue off.")

    @property
    def formula(self) -> Formula:  # type: ignore[override]
        return _linear if self.half_saturation is None else _rescued if self.rescue else _saturating

    @staticmethod
    def loss(extinction: Any, area: Doubles, extinction_exponent: float) -> Any:
        """The rate of extinction of a patch without immigrants."""
        return extinction / area**extinction_exponent

    words = Words(
        "Hanski metapopulation",
        on="occupied",
        off="empty",
        story="S is a patch’s connectivity and A its area. These are rates, not yearly probabilities.",
        up="c·S",
        down="e / Aˣ",
    )

    @property
    def formulas(self) -> tuple[str, str]:
        if self.half_saturation is None:
            return super().formulas
        return "c·S² / (S² + y²)", "e / Aˣ · y² / (S² + y²)" if self.rescue else self.words.down

    def capacity(self) -> float:
        """The metapopulation capacity λ_M: the leading eigenvalue of Aᵢ^(x+c) k(dᵢⱼ) Aⱼ^b, without its diagonal."""
        return self._leading[0]

    def contributions(self) -> Doubles:
        """Each patch's share of the capacity: the product of its left and right eigenvector entries."""
        return self._leading[1].reshape(self.sites.shape).copy()

    @property
    def threshold(self) -> float | None:
        """The capacity above which the mean field persists. The saturating form has none."""
        if self.half_saturation is not None:
            return None
        return self.extinction / self.colonisation if self.colonisation else math.inf

    @cached_property
    def _leading(self) -> tuple[float, Doubles]:
        if isinstance(self.sites, Network):
            return leading_of_matrix(self.sites.weights)
        area, x = self.sites.area, self.extinction_exponent
        balance = area ** ((self.emigration_exponent - x - self.immigration_exponent) / 2)
        return leading_by_symmetry(self.weights, self.summation, self.tolerance, area**x, balance)
