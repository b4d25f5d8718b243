from dataclasses import dataclass
from typing import Any

from spinleap.core.formulas import formula
from spinleap.models.model import Model, Words
from spinleap.models.parameter import normalise, parameter
from spinleap.models.shapes import weight_off


@formula
def _rates(potential: float, row_sum: float, noise: float) -> tuple[float, float]:
    return potential + noise, weight_off(potential, row_sum) + noise


@dataclass(frozen=True, eq=False)
class Voter(Model):
    """Sites copy each other (Holley and Liggett 1975): q⁺ = v + noise, and q⁻ = r − v + noise, for a row sum r.

    Args:
        sites: A `Lattice`, `Points`, `Distances` or a `Network`.
        kernel: How the weights fall with distance, such as `Gaussian(4)`. A `Network` takes none.
        noise: The rate at which a site changes its mind unprompted: a number, or an array with one for each site.
        normalise: Whether to divide the weights by the largest row sum.

    Example:
        >>> Voter(Lattice((64, 64), periodic=True), TopHat(3), noise=0.01)
    """

    noise: Any = parameter("Noise ε", (0, 0.1), default=0, main=True, by_site=True)
    normalise: bool = normalise()

    formula = staticmethod(_rates)
    words = Words(
        "Voter model",
        on="voting yes",
        off="voting no",
        story="v is the weight of nearby yes voters, and r that of all voters.",
        up="v + ε",
        down="r − v + ε",
    )
