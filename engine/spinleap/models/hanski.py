import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.core.exponential import ONE
from spinleap.core.formulas import formula
from spinleap.models.law import Law
from spinleap.models.model import Model, Words
from spinleap.models.parameter import parameter
from spinleap.sites import Network
from spinleap.summation import weights_for
from spinleap.summation.leading import leading_by_symmetry, leading_of_matrix
from spinleap.summation.weights import Weights

_SATURATED = ONE * 10**18  # its square still fits in float32


@formula
def _linear(connectivity: float, loss: float, colonisation: float) -> tuple[float, float]:
    return colonisation * connectivity, loss


@formula
def _saturating(
    connectivity: float, loss: float, colonisation: float, half: float, rescue: float
) -> tuple[float, float]:
    odds = min(connectivity / half, _SATURATED)
    missed = ONE / (ONE + odds * odds)  # 1 − C
    return colonisation * (odds * odds * missed), loss * missed if rescue else loss


@dataclass(frozen=True)
class Hanski(Model):
    """A metapopulation: q⁺ = colonisation · C, and q⁻ = extinction / Aᵢ^x, times 1 − C with `rescue`.

    The potential is the connectivity Sᵢ = Aᵢ^c Σⱼ k(dᵢⱼ) Aⱼ^b xⱼ, where A is area and b, x and c are the
    emigration, extinction and immigration exponents. C is S, or S² / (S² + y²) with `half_saturation=y`.
    The parameters are rates in continuous time, not yearly probabilities.
    """

    colonisation: float = parameter("Colonisation c", (0, 3), main=True)
    extinction: float = parameter("Extinction e", (0, 3), main=True)
    emigration_exponent: float = parameter("Emigration exponent", (0, 2), default=1, minimum=-math.inf)
    extinction_exponent: float = parameter("Extinction exponent x", (0, 2), default=1, minimum=-math.inf)
    immigration_exponent: float = parameter("Immigration exponent", (0, 2), default=0, minimum=-math.inf)
    half_saturation: float | None = parameter("Half saturation y", (0, 5), default=None, optional=True)
    rescue: bool = parameter("Rescue effect", default=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rescue and self.half_saturation is None:
            raise ValueError("rescue needs the saturating form. Give a half_saturation too, or turn rescue off.")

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

    def _weights(self) -> Weights:
        return weights_for(self.sites, self.kernel, False, (self.immigration_exponent, self.emigration_exponent))

    def _law(self) -> Law:
        with np.errstate(all="ignore"):
            loss = self.extinction / self.sites.area**self.extinction_exponent
        if self.half_saturation is None:
            return Law.of(_linear, (self.colonisation,), loss)
        return Law.of(_saturating, (self.colonisation, self.half_saturation, self.rescue), loss)

    @property
    def steepness(self) -> float:
        if self.half_saturation is None:
            return self.colonisation
        steepest = 3 * math.sqrt(3) / 8 / self.half_saturation  # of C, at S = y/√3
        return steepest * (self.colonisation + self.rescue * float(self.limits.greatest_trait.max()))

    def _slope_and_bend(self) -> tuple[Doubles | float, Doubles | float]:
        if (half := self.half_saturation) is None:
            return self.colonisation, 0.0
        # With z = S/y, C′ = 2z / y(1 + z²)², which rises up to z = 1/√3; and |C″| is largest at 0.
        z = np.minimum(self.weights.ceilings / half, 3**-0.5)
        height = np.maximum(self.colonisation, self.rescue * self.law.traits)
        return height * 2 * z / half / (1 + z * z) ** 2, height * 2 / half / half
