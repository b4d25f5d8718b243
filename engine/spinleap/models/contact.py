from dataclasses import dataclass

import numpy as np

from spinleap.core.exponential import ONE
from spinleap.core.formulas import formula
from spinleap.kernels import TopHat
from spinleap.models.law import Law
from spinleap.models.model import Model, Words
from spinleap.models.parameter import parameter
from spinleap.sites import Lattice


@formula
def _rates(potential: float, _: float, birth: float) -> tuple[float, float]:
    return birth * potential, ONE


@dataclass(frozen=True)
class Contact(Model):
    """The contact process: q⁺ = birth · v, and q⁻ = 1. On a lattice the kernel defaults to nearest neighbours."""

    birth: float = parameter("Birth λ", (0, 3), main=True)

    words = Words(
        "Contact process",
        on="alive",
        off="empty",
        story="v is the number of living neighbours.",
        up="λ·v",
        down="1",
    )

    def __post_init__(self) -> None:
        if self.kernel is None and isinstance(self.sites, Lattice):
            vars(self)["kernel"] = TopHat(self.sites.spacing)
        super().__post_init__()

    def _law(self) -> Law:
        return Law.of(_rates, (self.birth,), np.zeros(self.sites.size))

    @property
    def steepness(self) -> float:
        return self.birth

    def _slope_and_bend(self) -> tuple[float, float]:
        return self.birth, 0.0
