"""How a fit lies in a dataset, and in a table. These names are the format of saved fits: add, but never change."""

import math
from typing import Any

import numpy as np
import xarray

from spinleap.fitting import Fit, Interval
from spinleap.methods import Exact
from spinleap.sites.survey import Survey
from spinleap.storage.dataset_scenario import site_dimensions
from spinleap.storage.export import csv_cells, csv_lines
from spinleap.storage.fit_table import FIT_METHOD_KINDS
from spinleap.storage.kinds import kind_of
from spinleap.storage.scenario import Scenario
from spinleap.storage.writing import Name, write_whole

__all__ = ["estimates_csv"]


def fit_keys(fit: Fit) -> dict[str, Any]:
    """A fit's scenario is the fitted model, started from the last date."""
    return {"methods": Exact(), "seed": fit.seed}


def _columns(fit: Fit) -> dict[str, list[Any]]:
    """By parameter."""
    low, high = zip(*fit.intervals.values(), strict=True)
    mixing = {"r_hat": fit.r_hat, "effective_draws": fit.effective_draws} if fit.method is Exact else {}
    return {
        "estimate": list(fit.estimates.values()),
        "low": list(low),
        "high": list(high),
        **{name: list(values.values()) for name, values in mixing.items()},
        "prior": list(fit.priors.values()),
    }


def write_fit(fit: Fit) -> xarray.Dataset:
    survey = fit.survey
    variables: dict[str, Any] = {name: ("parameter", np.array(values)) for name, values in _columns(fit).items()}
    variables |= {
        "draws": (("parameter", "chain", "draw"), np.array(list(fit.samples.values()))),
        "presence": (("time", *site_dimensions(survey.sites)), survey.presence),
        "survey_time": ("time", survey.times),
    }
    return xarray.Dataset(
        variables,
        {"parameter": np.array(fit.free, object), "date": ("time", np.array(survey.dates, object))},
        {
            "fit_method": kind_of(fit.method),
            "detection": fit.detection,
            "converged": int(fit.converged),
            "cautions": "\n".join(fit.cautions),
        },
    )


def read_fit(data: xarray.Dataset, scenario: Scenario) -> Fit:
    model, names = scenario.model, data["parameter"].values.tolist()
    presence = data["presence"].transpose("time", *site_dimensions(model.sites)).values

    def by_name(values: Any) -> dict[str, Any]:
        return dict(zip(names, values, strict=True))

    return Fit(
        model=model,
        survey=Survey(model.sites, data["date"].values.tolist(), data["survey_time"].values, presence),
        method=FIT_METHOD_KINDS[data.attrs["fit_method"]],
        detection=float(data.attrs["detection"]),
        seed=int(data.attrs["seed"]),
        priors=by_name(data["prior"].values.tolist()),
        samples=by_name(data["draws"].transpose("parameter", "chain", "draw").values),
        intervals=by_name(map(Interval, data["low"].values.tolist(), data["high"].values.tolist())),
        unsettled=tuple(name for name, value in by_name(data["estimate"].values).items() if math.isnan(value)),
        converged=bool(data.attrs["converged"]),
        cautions=tuple(str(data.attrs["cautions"] or "").splitlines()),
        start=np.broadcast_to(scenario.start, model.sites.shape).astype(np.float64),
    )


def estimates_csv(fit: Fit) -> bytes:
    """A row for each free parameter. The numbers of one that is unsettled are left empty."""
    columns = {"parameter": list(fit.free), **_columns(fit)}
    return csv_lines([columns, *zip(*(csv_cells(np.array(own)) for own in columns.values()), strict=True)])


def write_estimates(fit: Fit, path: Name) -> None:
    write_whole(path, estimates_csv(fit))
