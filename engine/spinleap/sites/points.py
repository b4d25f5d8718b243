"""Sites at any places."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.georeference import Georeference
from spinleap.sites.headings import named_for
from spinleap.sites.listed import Listed, is_a


@dataclass(frozen=True, init=False, eq=False)
class Points(Listed):
    """Sites at any places.

    Args:
        xy: A row for each site, with 1 to 3 coordinates. A DataFrame is read by its headings: x, y and z are
            the coordinates, a column such as area gives the areas, and a column of names or an index the labels.
        area: Positive, and 1 by default. Only `Hanski` uses areas.
        labels: A name for each site.
        columns: Further numbers for each site, by name, such as a host's density. They can serve as rates.
        georeference: Where `xy` lies on the earth, as the readers give it, so that results can go back on a map.

    >>> Points([[0, 0], [1, 0.5]], area=[2, 0.4], labels=["Heath", "Bog"])
    Points(2 sites in 2-D)
    """

    xy: NDArray[np.float64]
    area: NDArray[np.float64]
    labels: tuple[str, ...] | None
    columns: Mapping[str, NDArray[np.float64]]
    georeference: Georeference | None

    def __init__(
        self,
        xy: ArrayLike,
        area: ArrayLike | None = None,
        labels: Iterable[object] | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
        georeference: Georeference | Mapping[str, Any] | None = None,
    ) -> None:
        if is_a(xy, "pandas", "DataFrame"):
            xy, own_area, own_labels, own_columns = _parts(xy)
            area = own_area if area is None else area
            labels = own_labels if labels is None else labels
            columns = own_columns if columns is None else columns
        places = checks.numbers_array("xy", xy)
        if places.ndim == 1:
            places = places[:, None]
        if places.ndim != 2 or not 1 <= places.shape[1] <= 3:
            raise ValueError(
                f"xy must have one row for each site and 1 to 3 columns, got shape {places.shape}. "
                "Try np.column_stack([x, y])."
            )
        self._freeze(len(places), labels, area, columns, xy=places, georeference=Georeference.of(georeference))

    def _arrays(self) -> Iterable[NDArray[Any]]:
        return self.xy, self.area

    def __repr__(self) -> str:
        return f"Points({self.size:,} sites in {self.xy.shape[1]}-D)"


def _parts(frame: Any) -> tuple[Any, Any, Any, dict[str, Any]]:
    """A DataFrame's coordinates, areas, labels and further columns."""
    left = {str(name): column for name, column in frame.items()}

    def take(role: str) -> Any:
        return next((left.pop(name) for name in left if named_for(role, name) and name.lower() != "a"), None)

    area, labels = take("area"), take("label")
    if labels is None and (frame.index.dtype.kind not in "iuf" or frame.index.name is not None):
        labels = frame.index
    numeric = {name: column for name, column in left.items() if column.dtype.kind in "biuf"}
    if any(named_for("x", name) for name in left) and any(named_for("y", name) for name in left):
        axes = [axis for axis in map(take, "xyz") if axis is not None]
    else:
        if len(numeric) < len(left) or not 1 <= len(left) <= 3:
            raise ValueError(
                f"Which columns hold the coordinates is not clear: they are {checks.shown(list(left))}. "
                "Name them x and y, or choose them with read_sites(frame, x=…, y=…)."
            )
        if any(named_for("latitude", name) for name in left):
            warnings.warn(
                "Latitude and longitude were taken as plain coordinates, which distorts distances. "
                "read_sites(frame) projects them to kilometres.",
                stacklevel=3,
            )
        axes = [left.pop(name) for name in numeric]
    further = {name: column.to_numpy(float, na_value=np.nan) for name, column in numeric.items() if name in left}
    return np.column_stack(axes), None if area is None else area.to_numpy(), labels, further
