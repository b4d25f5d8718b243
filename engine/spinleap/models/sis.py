from dataclasses import dataclass
from typing import Any

from spinleap.core.formulas import formula
from spinleap.models.model import Model, Words
from spinleap.models.parameter import normalise, parameter


@formula
def _rates(potential: float, infection: float, spark: float, recovery: float) -> tuple[float, float]:
    return infection * potential + spark, recovery


@dataclass(frozen=True, eq=False)
class SIS(Model):
    """An epidemic without immunity: q⁺ = infection · v + spark, and q⁻ = recovery.

    Args:
        sites: A `Lattice`, `Points`, `Distances` or a `Network`.
        kernel: How the weights fall with distance, such as `Gaussian(4)`. A `Network` takes none.
        infection: The rate of infection at a potential of 1. Each rate may also be given by site, as an array.
        recovery: The rate of recovery.
        spark: The rate of infection from outside.
        normalise: Whether to divide the weights by the largest row sum. If not, `infection` is a rate for each link.

    Example:
        >>> SIS(Lattice((64, 64)), Gaussian(4), infection=2, recovery=1)
    """

    infection: Any = parameter("Infection β", (0, 5), main=True, by_site=True)
    recovery: Any = parameter("Recovery γ", (0, 2), main=True, by_site=True)
    spark: Any = parameter("Spark ε", (0, 0.05), default=0, by_site=True)
    normalise: bool = normalise()

    formula = staticmethod(_rates)
    words = Words(
        "SIS epidemic",
        on="infected",
        off="healthy",
        story="v is the infected share of a site’s surroundings.",
        up="β·v + ε",
        down="γ",
    )
