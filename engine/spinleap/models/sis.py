from dataclasses import dataclass

import numpy as np

from spinleap.core.formulas import formula
from spinleap.models.law import Law
from spinleap.models.model import Model, Words
from spinleap.models.parameter import normalise, parameter


@formula
def _rates(potential: float, _: float, infection: float, recovery: float, spark: float) -> tuple[float, float]:
    return infection * potential + spark, recovery


@dataclass(frozen=True)
class SIS(Model):
    """An epidemic without immunity: q⁺ = infection · v + spark, and q⁻ = recovery."""

    infection: float = parameter("Infection β", (0, 5), main=True)
    recovery: float = parameter("Recovery γ", (0, 2), main=True)
    spark: float = parameter("Spark ε", (0, 0.05), default=0)
    normalise: bool = normalise()

    words = Words(
        "SIS epidemic",
        on="infected",
        off="healthy",
        story="v is the infected share of a site’s surroundings.",
        up="β·v + ε",
        down="γ",
    )

    def _law(self) -> Law:
        return Law.of(_rates, (self.infection, self.recovery, self.spark), np.zeros(self.sites.size))

    @property
    def steepness(self) -> float:
        return self.infection

    def _slope_and_bend(self) -> tuple[float, float]:
        return self.infection, 0.0
