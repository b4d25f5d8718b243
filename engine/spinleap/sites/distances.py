"""Sites known only by how far apart they are."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.sites.listed import Listed, square

MAX_DISTANCE_SITES = 20_000


@dataclass(frozen=True, init=False, eq=False)
class Distances(Listed):
    """Sites known by their distances, such as least-cost ones. Like `Points`, they take a kernel.

    Args:
        matrix: Square, with 0 on the diagonal. `matrix[i, j]` is the distance that j's pull travels to i, and need
            not equal `matrix[j, i]`. A DataFrame gives its names as labels.
        area: Positive, and 1 by default. Only `Hanski` uses areas.
        labels: A name for each site.
        columns: Further numbers for each site, by name. They can serve as rates.

    >>> Distances([[0, 120], [120, 0]], labels=["Heath", "Bog"])
    Distances(2 sites)
    """

    matrix: NDArray[np.float64]
    area: NDArray[np.float64]
    labels: tuple[str, ...] | None
    columns: Mapping[str, NDArray[np.float64]]

    def __init__(
        self,
        matrix: Any,
        area: ArrayLike | None = None,
        labels: Iterable[object] | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        count = len(matrix) if isinstance(matrix, list | tuple) else (getattr(matrix, "shape", None) or [0])[0]
        if count > MAX_DISTANCE_SITES:
            raise ValueError(
                f"There are distances for {count:,} sites, and the limit is {MAX_DISTANCE_SITES:,}. "
                "Use Points, or a part of the landscape."
            )
        matrix, labels = square("matrix", matrix, labels)
        apart = checks.numbers_array("matrix", matrix)
        if apart.ndim != 2 or apart.shape[0] != apart.shape[1]:
            raise ValueError(
                f"matrix must be square, got shape {apart.shape}. "
                "For the result of pdist, try scipy.spatial.distance.squareform."
            )
        checks.require_all("matrix", apart, apart >= 0, "0 or more")
        if (wrong := np.flatnonzero(apart.diagonal())).size:
            raise ValueError(
                f"A site's distance from itself must be 0, but matrix[{wrong[0]}, {wrong[0]}] is "
                f"{apart[wrong[0], wrong[0]]:g}. If these are pulls and not distances, use Network."
            )
        self._freeze(len(apart), labels, area, columns, matrix=apart)

    def _arrays(self) -> Iterable[NDArray[Any]]:
        return self.matrix, self.area

    def __repr__(self) -> str:
        return f"Distances({self.size:,} sites)"
