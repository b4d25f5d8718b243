from dataclasses import dataclass

from spinleap.core.exponential import ZERO
from spinleap.core.formulas import formula
from spinleap.models.law import Law
from spinleap.models.model import Model, Words
from spinleap.models.parameter import normalise, parameter


@formula
def _rates(potential: float, row_sum: float, noise: float) -> tuple[float, float]:
    return potential + noise, max(row_sum - potential, ZERO) + noise


@dataclass(frozen=True)
class Voter(Model):
    """Sites copy each other: q⁺ = v + noise, and q⁻ = r − v + noise, where r is the site's row sum."""

    noise: float = parameter("Noise ε", (0, 0.1), default=0, main=True)
    normalise: bool = normalise()

    reads_row_sums = True
    words = Words(
        "Voter model",
        on="voting yes",
        off="voting no",
        story="v is the weight of nearby yes voters, and r that of all voters.",
        up="v + ε",
        down="r − v + ε",
    )

    def _law(self) -> Law:
        return Law.of(_rates, (self.noise,), self.weights.row_sums)

    @property
    def steepness(self) -> float:
        return 2.0

    def _slope_and_bend(self) -> tuple[float, float]:
        return 1.0, 0.0
