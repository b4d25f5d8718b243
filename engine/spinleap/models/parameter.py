"""How a model declares a parameter. Checks, controls and scenario keys all follow from this."""

import math
from dataclasses import MISSING, dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.sites import Lattice, Sites

Kind = Literal["rate", "length", "exponent", "level"]
"""A rate is per unit of time, and a length in the sites' unit. A level is any other number, such as a temperature."""


@dataclass(frozen=True)
class Parameter:
    label: str
    usual: tuple[float, float] | None = None  # the range worth exploring; None for a switch
    minimum: float = 0.0
    optional: bool = False  # None is allowed, and the minimum itself is not
    main: bool = False  # one of the two or three that matter most
    by_site: bool = False  # it may have a value for each site
    kind: Kind = "rate"  # a fit chooses its prior by this, and speeds time up by scaling the rates together

    def __post_init__(self) -> None:
        checks.choice(f"The kind of {self.label}", self.kind, get_args(Kind))

    def checked(self, name: str, value: object, sites: Sites | None = None) -> float | bool | Doubles | None:
        if self.usual is None:
            return checks.flag(name, value)
        if self.by_site and sites is not None and (values := _by_site(name, value, sites)) is not None:
            return self._checked_by_site(name, values, sites)
        if self.optional:
            return None if value is None else checks.positive(name, value, "Leave it out to turn it off.")
        advice = f"Values from {self.usual[0]:g} to {self.usual[1]:g} are usual."
        return checks.number(name, value, minimum=self.minimum, advice=advice)

    def _checked_by_site(self, name: str, values: Any, sites: Sites) -> Doubles:
        """A copy that cannot be changed. Cells outside a lattice's mask may hold anything, and become 0."""
        if values.dtype.kind not in "biuf":
            raise TypeError(f"{name} must be a number, or an array of numbers, got {checks.shown(values)}.")
        if values.shape != sites.shape:
            raise ValueError(
                f"{name} must be a number, or an array in the shape of the sites, {sites.shape}, "
                f"got shape {values.shape}."
            )
        outside = np.False_ if sites.mask is None else ~sites.mask
        array: Doubles = np.where(outside, 0.0, np.ma.filled(values.astype(np.float64), np.nan))
        checks.require_all(name, array, np.isfinite(array), "a finite number at every site")
        if self.optional:
            checks.require_all(name, array, (array > 0) | outside, "positive")
        checks.require_all(name, array, (array >= self.minimum) | outside, f"{self.minimum:g} or more")
        array = np.ascontiguousarray(array)
        array.flags.writeable = False
        return array


def _by_site(name: str, value: Any, sites: Sites) -> Any:
    """The array in a list, a raster, a Series or a column that is given by its heading; None for anything else."""
    if isinstance(value, float):
        return None
    if isinstance(value, str):
        columns = columns_of(sites)
        if value in columns or columns.keys() != {"area"}:
            return columns[checks.choice(f"As the name of a column, {name}", value, columns)]
        return None
    if hasattr(value, "values_at"):  # a raster, which may lie on another grid than the sites
        return value.values_at(sites)
    value = value if isinstance(sites, Lattice) else sites.aligned(value, name)
    if not isinstance(value, np.ndarray) and isinstance(getattr(value, "values", None), np.ndarray):
        value = value.values
    try:
        array = np.asanyarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, but its rows differ in length.") from None
    return array if array.ndim else None


def columns_of(sites: Sites) -> dict[str, Doubles]:
    """What the sites' table holds, by heading and in the shape of the sites."""
    if isinstance(sites, Lattice):
        return {"area": np.broadcast_to(1.0, sites.shape)}
    return {**sites.columns, "area": sites.area}


def parameter(label: str, usual: tuple[float, float] | None = None, *, default: object = MISSING, **more: Any) -> Any:
    return field(default=default, kw_only=True, metadata={"parameter": Parameter(label, usual, **more)})


def normalise() -> Any:
    return parameter("Scale the weights to sum to 1", default=True)


def area_exponent(label: str, default: float) -> Any:
    return parameter(label, (0, 2), default=default, minimum=-math.inf, kind="exponent")
