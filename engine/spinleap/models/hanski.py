import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spinleap.core.arrays import Doubles, Integers, State
from spinleap.core.formulas import Formula, formula
from spinleap.models.model import Model, Words
from spinleap.models.parameter import area_exponent, parameter
from spinleap.models.shapes import saturation
from spinleap.sites import Lattice, Points
from spinleap.sites.selection import Selection
from spinleap.summation.leading import ScaledWeights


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
    half_saturation: Any = parameter(
        "Half saturation y", (0, 5), default=None, optional=True, by_site=True, kind="level"
    )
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
        """The metapopulation capacity λ_M: the leading eigenvalue of Aᵢ^(x+c) k(dᵢⱼ) Aⱼ^b, without its diagonal.

        It belongs to the landscape, whatever the rates (Hanski and Ovaskainen 2000). Removed patches are left out.
        """
        return self._leading[0]

    def contributions(self) -> Doubles:
        """Each patch's share of the capacity: the product of its left and right eigenvector entries."""
        return self.sites.shaped(self._leading[1].copy())

    @property
    def threshold(self) -> float | None:
        """The capacity above which the mean field persists. The saturating form has none, nor have rates by site."""
        if self.half_saturation is not None or np.ndim(self.extinction) or np.ndim(self.colonisation):
            return None
        return float(self.extinction / self.colonisation) if self.colonisation else math.inf

    def rank_patches(self, patches: ArrayLike | None = None) -> Any:
        """What the loss of each patch, alone, does to the capacity. Unlike `contributions`, this is exact.

        Args:
            patches: The ones to rank, as labels, flat indices or a mask. By default, all.

        Returns:
            A pandas DataFrame by label or flat index, with the worst loss first. Its columns are the `capacity`
            that is left, the `change`, and that change as a `share` of the present capacity.

        Example:
            >>> model.rank_patches().head(3)
        """
        chosen = np.flatnonzero(self._kept) if patches is None else self._site_numbers(patches, "patches")
        return self._ranking(self._kept, chosen[self._kept[chosen]])

    def rank_candidates(self, candidates: Points | ArrayLike) -> Any:
        """What the addition of each candidate, alone, does to the capacity.

        Args:
            candidates: New `Points`, with their areas. Or, for any kind of sites, those among the model's own that
                do not exist yet, as labels, flat indices or a mask; the present capacity is then without them.

        Returns:
            A DataFrame like that of `rank_patches`, with the greatest gain first.

        Example:
            >>> model.rank_candidates(Points([[1, 1], [3, 0]], area=[1, 2], labels=["Quarry", "Verge"]))
        """
        sites = self.sites
        if not isinstance(candidates, Points):
            chosen = self._site_numbers(candidates, "candidates")
            return self._ranking(self._kept & ~np.isin(np.arange(sites.size), chosen), chosen)
        if not isinstance(sites, Points) or sites.xy.shape[1] != candidates.xy.shape[1]:
            raise ValueError(
                f"New candidates need a model on Points in as many dimensions, got {candidates!r} and {sites!r}. "
                "Put them among the model's sites, and give their labels or indices."
            )
        if candidates.georeference and sites.georeference and candidates.georeference.crs != sites.georeference.crs:
            raise ValueError(
                "The candidates and the patches were projected differently, so their coordinates do not match. "
                "Read them all from one file, and give the candidates' labels."
            )
        both = Points(np.vstack([sites.xy, candidates.xy]), np.append(sites.area, candidates.area))
        rates = {"colonisation": 1, "extinction": 1, "half_saturation": None, "rescue": False}  # none is by site
        kept = np.append(self._kept, np.zeros(candidates.size, np.bool_))
        enlarged = replace(self, sites=both, removed=None, **rates)  # type: ignore[arg-type]
        return enlarged._ranking(kept, np.arange(sites.size, both.size), candidates.labels or range(candidates.size))

    def _site_numbers(self, chosen: ArrayLike, name: str) -> Integers:
        return self.sites.site_numbers(Selection.of(name, chosen).flat_indices(self.sites, name))

    def _ranking(self, kept: State, chosen: Integers, names: Any = None) -> Any:
        import pandas

        if names is None:
            labels = getattr(self.sites, "labels", None)
            names = [labels[site] for site in chosen] if labels else self.sites.flat_indices(chosen)
        matrix = self._matrix
        capacity, change = matrix.leading(kept)[0], matrix.changes(kept, chosen)
        with np.errstate(divide="ignore", invalid="ignore"):
            columns = {"capacity": (capacity + change).clip(0), "change": change, "share": change / capacity}
        table = pandas.DataFrame(columns, pandas.Index(names, name="patch"))
        return table.sort_values("change", key=abs, ascending=False, kind="stable")

    @property
    def _kept(self) -> State:
        return np.ones(self.sites.size, np.bool_) if self.removed is None else ~self.removed

    @property
    def _matrix(self) -> ScaledWeights:
        """Rescaled, so that it is symmetric if the distances are. That keeps its eigenvalues and the contributions."""
        area, (receive, send) = self.sites.area, self.area_exponents
        power = (self.extinction_exponent + receive + send) / 2
        with np.errstate(over="ignore"):
            rows, columns, greatest = (area**exponent for exponent in (power - receive, power - send, 2 * power))
        if not (np.isfinite([rows, columns, greatest]).all() and columns.all()):
            raise ValueError("The areas overflow at these exponents. Use smaller ones.")
        has_places = isinstance(self.sites, Lattice | Points)
        return ScaledWeights(self.weights, rows, columns, self.summation, self.tolerance, has_places)

    @cached_property
    def _leading(self) -> tuple[float, Doubles]:
        return self._matrix.leading(self._kept)
