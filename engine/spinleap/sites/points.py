"""Sites at any places."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.sites.listed import Listed


@dataclass(frozen=True, init=False, eq=False)
class Points(Listed):
    """Sites at the rows of `xy`, in 1 to 3 dimensions. Areas default to 1, and only `Hanski` uses them."""

    xy: NDArray[np.float64]
    area: NDArray[np.float64]
    labels: tuple[str, ...] | None

    def __init__(self, xy: ArrayLike, area: ArrayLike | None = None, labels: Iterable[object] | None = None) -> None:
        places = checks.numbers_array("xy", xy)
        if places.ndim == 1:
            places = places[:, None]
        if places.ndim != 2 or not 1 <= places.shape[1] <= 3:
            raise ValueError(
                f"xy must have one row for each site and 1 to 3 columns, got shape {places.shape}. "
                "Try np.column_stack([x, y])."
            )
        areas = np.ones(len(places)) if area is None else checks.numbers_array("area", area)
        if areas.shape != (len(places),):
            raise ValueError(
                f"area must have one value for each of the {len(places):,} sites, got shape {areas.shape}."
            )
        checks.require_all("area", areas, areas > 0, "positive")
        self._freeze(len(places), labels, xy=places, area=areas)

    def _arrays(self) -> Iterable[NDArray[Any]]:
        return self.xy, self.area

    def __repr__(self) -> str:
        return f"Points({self.size:,} sites in {self.xy.shape[1]}-D)"
