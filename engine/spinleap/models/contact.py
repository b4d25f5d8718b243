from dataclasses import dataclass
from typing import Any

from spinleap.core.exponential import ONE
from spinleap.core.formulas import formula
from spinleap.kernels import TopHat
from spinleap.models.model import Model, Words
from spinleap.models.parameter import parameter
from spinleap.sites import Lattice


@formula
def _rates(potential: float, birth: float) -> tuple[float, float]:
    return birth * potential, ONE


@dataclass(frozen=True, eq=False)
class Contact(Model):
    """The contact process of Harris (1974): q⁺ = birth · v, and q⁻ = 1. The weights are not normalised.

    Args:
        sites: A `Lattice`, `Points`, `Distances` or a `Network`.
        kernel: How the weights fall with distance. On a lattice it defaults to nearest neighbours.
        birth: The rate of birth for each living neighbour: a number, or an array with a value for each site.

    Example:
        >>> Contact(Lattice(1000), birth=1.6489)  # the critical point in one dimension
    """

    birth: Any = parameter("Birth λ", (0, 3), main=True, by_site=True)

    formula = staticmethod(_rates)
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
