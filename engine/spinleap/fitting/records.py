"""A survey as a fit reads it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles, State
from spinleap.models import Model
from spinleap.sites.survey import Survey


@dataclass(frozen=True, eq=False)
class Records:
    """Arrays are by date and flat site. A site that is on is recorded as on with the chance `detection`."""

    survey: Survey
    detection: float

    @classmethod
    def of(cls, model: Model, survey: Survey, detection: float = 1) -> "Records":
        """Check that a model can be fitted to a survey."""
        if not isinstance(survey, Survey):
            raise TypeError(f"survey must be a Survey, such as read_survey gives, got {checks.shown(survey)}.")
        if survey.sites != model.sites:
            raise ValueError(
                f"The model's sites, {model.sites!r}, are not those of the survey, {survey.sites!r}. "
                "Make the model on survey.sites."
            )
        if not 0 < checks.number("detection", detection) <= 1:
            raise ValueError(f"detection is a chance, and must be above 0 and at most 1, got {detection:g}.")
        records = cls(survey, float(detection))
        if records.recorded.any(axis=1).sum() < 2:
            raise ValueError(
                "The survey has records at only one date, and a fit needs two or more. Rates are learnt from what "
                "changes between dates: one date looks the same whether sites turn over quickly or slowly."
            )
        if not records.recorded[0].any():
            raise ValueError(
                f"Nothing was recorded at the first date, {survey.dates[0]}, on which a fit starts. Leave it out."
            )
        return records

    @cached_property
    def presence(self) -> Doubles:
        return np.ascontiguousarray(self.survey.sites.flat(self.survey.presence))

    @cached_property
    def recorded(self) -> State:
        return ~np.isnan(self.presence)

    @cached_property
    def times(self) -> Doubles:
        return np.asarray(self.survey.times - self.survey.times[0], np.float64)

    @cached_property
    def gaps(self) -> Doubles:
        return np.diff(self.times)

    @cached_property
    def evidence(self) -> Doubles:
        """By state, date and site, the chance of the record. At the first date, the chance of the state.

        A site whose first state is not known is taken to be like the others at that date.
        """
        if_off = np.where(self.presence == 1, 0.0, 1.0)
        if_on = np.where(self.presence == 0, 1 - self.detection, 1.0)
        count = self.recorded[0].sum()
        share = np.clip(np.nansum(self.presence[0]) / self.detection, 0.5, count - 0.5) / count
        on, off = if_on[0] * share, if_off[0] * (1 - share)
        if_on[0], if_off[0] = on / (on + off), off / (on + off)
        return np.stack([if_off, if_on])

    @cached_property
    def certain(self) -> State:
        return np.asarray((self.evidence == 0).any(axis=0))

    @cached_property
    def filled(self) -> State:
        """The records, with each missing one taken from the one before it, or else from the first after it."""
        dates = np.arange(len(self.times))[:, None]
        latest = np.maximum.accumulate(np.where(self.recorded, dates, self.recorded.argmax(axis=0)), axis=0)
        return np.take_along_axis(self.presence == 1, latest, axis=0)

    def place(self, site: int, date: int) -> str:
        """In words, a site and the gap that ends at a date."""
        sites, dates = self.survey.sites, self.survey.dates
        index = int(sites.flat_indices(np.array([site]))[0])
        name = str(index if len(sites.shape) == 1 else tuple(map(int, np.unravel_index(index, sites.shape))))
        if labels := getattr(sites, "labels", None):
            name = checks.shown(labels[site])
        return f"site {name} between {dates[date - 1]} and {dates[date]}"
