import math
from dataclasses import dataclass

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.core.exponential import ONE, exp
from spinleap.core.formulas import formula
from spinleap.models.law import Law
from spinleap.models.model import Model, Words
from spinleap.models.parameter import normalise, parameter


@formula
def _rates(potential: float, row_sum: float, beta: float, field: float) -> tuple[float, float]:
    # ½(1 ± tanh βh) = 1 / (1 + exp(∓2βh)), which keeps its precision where the rate is tiny.
    push = beta * (potential + potential - row_sum + field)
    odds = exp(-abs(push + push))
    likely = ONE / (ONE + odds)
    return (likely, odds * likely) if push > 0 else (odds * likely, likely)


@dataclass(frozen=True)
class IsingKac(Model):
    """A magnet with Glauber dynamics: q± = ½(1 ± tanh βh), where h = 2v − r + field and r is the row sum."""

    beta: float = parameter("Inverse temperature β", (0, 4), main=True)
    field: float = parameter("Field H", (-0.5, 0.5), default=0, minimum=-math.inf, main=True)
    normalise: bool = normalise()

    reads_row_sums = True
    words = Words(
        "Ising–Kac magnet",
        on="spin up",
        off="spin down",
        story="h is the mean spin nearby, plus the field H. Domains form for β > 1.",
        up="½(1 + tanh βh)",
        down="½(1 − tanh βh)",
    )

    def _law(self) -> Law:
        return Law.of(_rates, (self.beta, self.field), self.weights.row_sums)

    @property
    def steepness(self) -> float:
        return 2 * self.beta

    def _slope_and_bend(self) -> tuple[Doubles, Doubles]:
        # With t = tanh β|h|, |f′| = β(1 − t²) and |f″| = 4β²t(1 − t²), which peaks at t = 1/√3.
        field, row_sums = abs(self.field), self.weights.row_sums
        least, greatest = np.tanh(self.beta * np.array([np.maximum(field - row_sums, 0), field + row_sums]))
        peak = np.clip(3**-0.5, least, greatest)
        return self.beta * (1 - least**2), 4 * self.beta * self.beta * peak * (1 - peak**2)
