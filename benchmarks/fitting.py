"""How long fits take."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import spinleap as sl
from benchmarks.report import Row, once, peak_memory, ratio, threads
from spinleap.models import Model
from spinleap.sites.generated import landscape

_PATCHES = 4_000
_TRUTH = {
    "colonisation": 0.1,
    "extinction": 0.3,
    "scale": 1.0,
    "emigration_exponent": 0.5,
    "extinction_exponent": 0.5,
    "immigration_exponent": 0.3,
}
_GUESS = dict(zip(_TRUTH, (0.3, 0.5, 1.5, 1, 1, 0), strict=True))


def fit_patches(patches: int, method: type = sl.Exact) -> sl.Fit:
    """Six parameters from 18 yearly censuses. About a quarter of the patches change in a year."""
    model = sl.Hanski(landscape(patches), sl.Exponential(1), colonisation=1, extinction=1)
    survey = sl.simulate_survey(model.with_parameters(**_TRUTH), start=0.4, times=np.arange(18), seed=1)
    return sl.fit(model.with_parameters(**_GUESS), survey, free=list(_TRUTH), method=method, seed=1, progress=False)


def wilt() -> Iterator[Row]:
    """The data are not part of the project; SPINLEAP_REFERENCE names the folder that holds them."""
    folder = Path(os.environ.get("SPINLEAP_REFERENCE", "../shared")) / "data"
    if not folder.exists():
        return
    sites, days = sl.read_sites(folder / "wilt_plant_locations.csv"), np.arange(42, 99, 14)
    survey = sl.Survey(sites, days, days, np.loadtxt(folder / "wilt_infection_observations.csv") <= days[:, None])
    model = sl.SIS(sites, sl.PowerLaw(0.01, 1), infection=1, recovery=0, normalise=False)
    work = partial(sl.fit, model, survey, free=["infection", "exponent"], seed=1, progress=False)
    fitted = work()
    low, high = fitted.intervals["exponent"]
    detail = f"exponent {fitted.estimates['exponent']:.2f} ({low:.2f} to {high:.2f})"
    yield Row("Wilt, 520 plants: seconds to 400 effective draws", once(work), detail, at_most=30)


def speed(patches: int = _PATCHES) -> Iterator[Row]:
    fit_patches(100)  # compiles the loops
    for method, most in {sl.Midpoint: 10, sl.Exact: 600}.items():
        small, large = (once(partial(fit_patches, count, method)) for count in (patches // 10, patches))
        title = f"{method.__name__}, {patches:,} patches, 18 dates, six parameters"
        yield Row(f"{title}: seconds", large, at_most=most)
        yield ratio(f"{title}: cost over that of a tenth of the patches", large, small, at_most=15)


def forecasts() -> Iterator[Row]:
    """Each replicate has its own draw of the parameters, and so its own weights if the scale is among them."""
    orchard = sl.made_up_survey()
    cases = [("the orchard, 20 years", orchard.model, orchard.survey, ["infection", "recovery"], 20)]
    for patches in 400, _PATCHES:
        model: Model = sl.Hanski(landscape(patches), sl.Exponential(1), colonisation=1, extinction=1)
        model = model.with_parameters(**_TRUTH)
        survey = sl.simulate_survey(model, start=0.4, times=np.arange(8), seed=1)
        cases.append((f"{patches:,} patches, 50 years", model, survey, ["colonisation", "extinction"], 50))
    for name, model, survey, rates, until in cases:
        seconds = []
        for free in [*rates, "scale"], rates:
            fitted = sl.fit(model, survey, free=free, method=sl.Midpoint, seed=1, progress=False)
            forecast = partial(fitted.forecast, until=until, every=1, seed=1)
            forecast(replicates=2)
            with threads(1):
                seconds.append(once(forecast))
        yield ratio(f"Forecast of {name}: with a fitted scale over a fixed one", *seconds, at_most=2)


def memory(patches: int = _PATCHES) -> Row:
    """The peak comes in the first rounds, so the chains are cut short."""
    short = "sl.fit = functools.partial(sl.fit, most_sweeps=140); warnings.simplefilter('ignore')"
    warm_up = f"import functools, warnings; from benchmarks.fitting import fit_patches; {short}"
    peak = peak_memory(warm_up, f"fit_patches({patches})")
    return Row(f"Exact, {patches:,} patches: gigabytes", peak / 1e9, at_most=2)


def measure() -> Iterator[Row]:
    yield from wilt()
    yield from speed()
    yield from forecasts()
    yield memory()
