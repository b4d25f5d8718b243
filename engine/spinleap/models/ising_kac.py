import math
from dataclasses import dataclass
from typing import Any

from spinleap.core.formulas import formula
from spinleap.models.model import Glauber, Model, Words
from spinleap.models.parameter import normalise, parameter
from spinleap.models.shapes import TWO, tanh_shares


@formula
def _rates(potential: float, beta: float, row_sum: float, field: float) -> tuple[float, float]:
    up, down = tanh_shares(beta * (TWO * potential - row_sum + field))
    return up, down


@dataclass(frozen=True, eq=False)
class IsingKac(Model):
    """A magnet with the dynamics of Glauber (1963): q± = ½(1 ± tanh βh), where h = 2v − r + field and r is the row sum.

    Args:
        sites: A `Lattice`, `Points`, `Distances` or a `Network`.
        kernel: How the weights fall with distance, such as `Gaussian(4)`. A `Network` takes none.
        beta: The inverse temperature β. With normalised weights, the mean field orders above 1.
        field: The outside field. Like `beta`, it may be an array with a value for each site.
        normalise: Whether to divide the weights by the largest row sum.

    Example:
        >>> IsingKac(Lattice((64, 64), periodic=True), Gaussian(3), beta=1.5)
    """

    beta: Any = parameter("Inverse temperature β", (0, 4), main=True, by_site=True, kind="level")
    field: Any = parameter("Field H", (-0.5, 0.5), default=0, minimum=-math.inf, main=True, by_site=True, kind="level")
    normalise: bool = normalise()

    formula = staticmethod(_rates)
    words = Words(
        "Ising–Kac magnet",
        on="spin up",
        off="spin down",
        story="h is the mean spin nearby, plus the field H. Domains form for β > 1.",
        up="½(1 + tanh βh)",
        down="½(1 − tanh βh)",
    )

    @property
    def glauber(self) -> Glauber:
        return Glauber(self._argument("beta"), self._argument("field"))
