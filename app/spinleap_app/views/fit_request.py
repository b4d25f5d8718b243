"""What the Fit view asks of the engine: the survey, the first guess and the free parameters."""

import io
import time
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from spinleap import SIS, Exponential, Fit, Fitting, PowerLaw, Survey
from spinleap.models import Model
from spinleap.plots.wording import parameter_name
from spinleap.sites import ORCHARD_TRUTH
from spinleap.storage import kind_of, netcdf_bytes
from spinleap_app import limits
from spinleap_app.live.tasks import Task
from spinleap_app.setup.control import Control
from spinleap_app.setup.controls import parameters_of
from spinleap_app.setup.shelf import Shelf
from spinleap_app.setup.state import PageState

_DETECTION = Control("detection", "Chance of detection", "slider", span=(0.5, 1), limits=(0.01, 1))
_ELSEWHERE = "Download the scenario and give it to `spinleap fit`, which has no such limit."
_MOST_DATES_ON_AVERAGE = 50  # at the largest number of sites


def numeric_parameters(model: Model) -> list[str]:
    """Those that are one number, and are in use: an exponent of area means nothing where all areas are equal."""
    values, declared = model.parameter_values(), parameters_of(model)
    has_areas = bool(np.ptp(model.sites.area))
    names = [name for name in declared if has_areas or not name.endswith("_exponent")]
    names += list(vars(model.kernel)) if model.kernel else []
    names.sort(key=lambda name: name in declared and not declared[name].main)
    return [name for name in names if not isinstance(values[name], bool | None)]


def free_controls(state: PageState) -> list[tuple[Control, Any]]:
    """At first the main rates are free, unless they are 0, and so is one parameter of the kernel."""
    if not state.base.survey:
        return []
    model = state.latest_model
    usual = [name for name, own in parameters_of(model).items() if own.main and model.parameter_values()[name]]
    usual += ["exponent"] if isinstance(model.kernel, PowerLaw) else ["scale", "radius"]
    switches = [
        (Control(f"free-{name}", parameter_name(model, name), "switch"), name in usual)
        for name in numeric_parameters(model)
    ]
    return [*switches, (_DETECTION, 1.0)]


def within_time(task: Task, remedy: str = "") -> Callable[[], None]:
    """For the engine to call often. It takes turns at the processor, and ends the work once its time is spent."""
    deadline = time.thread_time() + limits.MAX_STUDY_SECONDS

    def take_turns() -> None:
        task.tick()
        if time.thread_time() > deadline:
            raise ValueError(f"This has had its {limits.MAX_STUDY_SECONDS:,} seconds of the server’s time. {remedy}")

    return take_turns


def _asked(values: Mapping[str, Any]) -> tuple[tuple[str, ...], float]:
    free = tuple(key.removeprefix("free-") for key, is_on in values.items() if key.startswith("free-") and is_on)
    return free, values.get(_DETECTION.key, 1.0)


@dataclass(frozen=True, eq=False)
class FitRequest:
    """The fit is to all the surveyed sites, even if some have since been removed on the page."""

    state: PageState
    survey: Survey
    free: tuple[str, ...]
    detection: float

    @classmethod
    def of(cls, state: PageState, values: Mapping[str, Any]) -> Self:
        """`values` are those of `free_controls`."""
        survey, (free, detection) = state.base.survey, _asked(values)
        assert survey
        size, most = survey.sites.size, limits.MAX_FIT_SITES
        if size > most or size * len(survey.dates) > most * _MOST_DATES_ON_AVERAGE:
            raise ValueError(
                f"A fit on this page can have up to {most:,} sites and {most * _MOST_DATES_ON_AVERAGE:,} records, and "
                f"this survey has {size:,} and {size * len(survey.dates):,}. {_ELSEWHERE}"
            )
        if not free:
            raise ValueError("Tick at least one parameter to fit.")
        return cls(replace(state, shelf=Shelf()), survey, free, detection)

    @property
    def model(self) -> Model:
        return self.state.latest_model

    @property
    def truth(self) -> Mapping[str, float]:
        """Known only for the made-up survey, under the model that made it."""
        model = self.model
        made_it = isinstance(model, SIS) and isinstance(model.kernel, Exponential) and model.normalise
        return ORCHARD_TRUTH if self.state.sites_kind == "orchard" and made_it else {}

    def is_of(self, survey: Survey | None) -> bool:
        ours = self.survey
        if survey is None or survey.sites != ours.sites or not np.array_equal(survey.times, ours.times):
            return False
        return np.array_equal(survey.presence, ours.presence, equal_nan=True)

    def matches(self, state: PageState, values: Mapping[str, Any]) -> bool:
        """Whether a fit would now ask the same. Another first guess or seed makes no difference."""
        is_asked_alike = _asked(values) == (self.free, self.detection)
        return is_asked_alike and self.is_of(state.base.survey) and self.has_the_model_of(state)

    def has_the_model_of(self, state: PageState) -> bool:
        """But for the values of the free parameters."""
        model, guess = state.latest_model, self.model.parameter_values()
        return set(self.free) <= model.parameter_values().keys() and self.model == model.with_parameters(
            **{name: guess[name] for name in self.free}
        )

    @cached_property
    def fitting(self) -> Fitting:
        """It is kept, so that a fit which was stopped can go on."""
        return Fitting(self.model, self.survey, free=self.free, detection=self.detection, seed=self.state.base.seed)

    @staticmethod
    def rates_of(fitted: Fit) -> dict[str, float]:
        """The estimates, by the keys of their controls."""
        reach = next(iter(vars(fitted.model.kernel)), None) if fitted.model.kernel else None
        return {"reach" if name == reach else name: float(f"{own:.4g}") for name, own in fitted.estimates.items()}

    def archive(self, fits: Sequence[Fit]) -> bytes:
        """Each fit, and a scenario with which `spinleap fit` repeats the exact one."""
        from spinleap.storage.fit_layout import estimates_csv  # it imports xarray, which is slow

        data, table = io.BytesIO(), {"free": list(self.free), "detection": self.detection}
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("scenario.toml", self.state.base.replace(model=self.model, fit=table).to_toml())
            for fitted in fits:
                name = kind_of(fitted.method)
                archive.writestr(f"{name}.nc", netcdf_bytes(fitted))
                archive.writestr(f"{name}.csv", estimates_csv(fitted))
                archive.writestr(f"{name}.txt", f"{fitted}\n")
        return data.getvalue()
