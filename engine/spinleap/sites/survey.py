"""What was seen at the sites, and when."""

import datetime
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.sites.layout import Layout
from spinleap.sites.listed import Listed, is_a

if TYPE_CHECKING:
    from spinleap.sites import Sites


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Survey:
    """Sites of any kind, and what was seen at them. `read_survey` makes one from a file.

    Args:
        sites: A `Lattice`, `Points`, a `Network` or `Distances`.
        dates: A name for each date, earliest first. A table without dates has one, which is empty.
        times: The model time of each date. From a file they count from the first date, in the file's own unit;
            calendar dates are in days, or in years if they span two.
        presence: By date and site: 1, 0, or NaN where nothing was recorded. A DataFrame's columns are labels.

    >>> survey = Survey(Points([0, 1]), dates=[1990, 1991], times=[0, 1], presence=[[1, 0], [1, 1]])
    >>> survey.start(1991)
    array([ True,  True])
    """

    sites: "Sites"
    dates: tuple[str, ...]
    times: Doubles
    presence: Doubles

    def __init__(self, sites: "Sites", dates: Iterable[object], times: ArrayLike, presence: ArrayLike) -> None:
        if not isinstance(sites, Layout):
            raise TypeError(f"sites must be a Lattice, Points, a Network or Distances, got {checks.shown(sites)}.")
        if isinstance(dates, str) or not isinstance(dates, Iterable):
            raise TypeError(f"dates must be a list, such as [1990, 1991], got {checks.shown(dates)}.")
        names, moments = tuple(map(as_written, dates)), checks.numbers_array("times", times)
        if not names or moments.shape != (len(names),):
            raise ValueError(
                f"A survey needs at least one date, and a time for each. There are {len(names):,} dates, "
                f"and times has shape {moments.shape}."
            )
        checks.require_all("times", moments, np.diff(moments, prepend=-math.inf) > 0, "increasing")
        seen = _checked_presence(presence, len(names), sites)
        moments.flags.writeable = seen.flags.writeable = False
        vars(self).update(sites=sites, dates=names, times=moments, presence=seen)

    @property
    def density(self) -> Doubles:
        """At each date, the share of the recorded sites that were on."""
        flat = self.presence.reshape(len(self.dates), -1)
        return np.asarray(np.nansum(flat, axis=1) / np.maximum((~np.isnan(flat)).sum(axis=1), 1))

    def index(self, date: object) -> int:
        """The position of a date. A whole number that can be a position is one: 1 is the second date, "1" is day 1."""
        count = len(self.dates)
        if isinstance(date, numbers.Integral) and -count <= int(date) < count:
            return int(date) % count
        if (name := as_written(date)) in self.dates:
            return self.dates.index(name)
        shown = self.dates if count <= 30 else (*self.dates[:3], "…", self.dates[-1])
        known = f"one of its dates ({', '.join(shown)}), or " if any(shown) else ""
        raise NoSuchDateError(
            f"The survey has no date {checks.shown(date)}. Give {known}a position from 0 to {count - 1}."
        )

    def start(self, date: object = 0) -> NDArray[np.bool_]:
        """The state at a date, such as 1991, or at a position among the dates. A site not recorded starts off."""
        return np.asarray(self.presence[self.index(date)] == 1)

    def __repr__(self) -> str:
        span = f", {self.dates[0]} to {self.dates[-1]}" if len(self.dates) > 1 else ""
        return f"Survey({self.sites!r}, {len(self.dates):,} date{'s' * (len(self.dates) > 1)}{span})"


class NoSuchDateError(IndexError, ValueError):
    """A date that is neither one of a survey's nor a position among them."""


def as_written(date: object) -> str:
    """A date or a number as a table shows it, with no time of day at midnight and no .0 on a whole number."""
    if isinstance(date, datetime.datetime):
        return date.isoformat(" ").removesuffix(" 00:00:00")
    return str(date).removesuffix(".0") if isinstance(date, float | np.floating) else str(date)


def _checked_presence(presence: Any, dates: int, sites: "Sites") -> Doubles:
    if is_a(presence, "pandas", "DataFrame") and isinstance(sites, Listed):
        presence = [sites.aligned(row, "presence") for _, row in presence.astype(float).iterrows()]
    try:
        seen = np.array(presence, np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"presence must be an array of 1, 0 and NaN, got {checks.shown(presence)}.") from None
    shape = (dates, *sites.shape)
    if seen.shape not in (shape, (dates, sites.size)):
        remedy = " Try its transpose." if seen.shape == shape[::-1] else ""
        raise ValueError(f"presence must be by date and site, with shape {shape}, got shape {seen.shape}.{remedy}")
    seen = seen if seen.shape == shape else sites.shaped(seen)
    checks.require_all("presence", seen, (seen == 0) | (seen == 1) | np.isnan(seen), "1, 0 or NaN")
    if sites.mask is not None:
        seen[:, ~sites.mask] = math.nan
    return seen
