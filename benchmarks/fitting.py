"""How long fits take, and how often their intervals cover the truth."""

import os
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import spinleap as sl
from benchmarks.report import Row, once, peak_memory, ratio
from spinleap.fitting import FIT_METHODS
from spinleap.models import Model
from spinleap.sites.generated import landscape

_SURVEYS, _PATCHES = 100, 4_000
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


def memory(patches: int = _PATCHES) -> Row:
    """The peak comes in the first rounds, so the chains are cut short."""
    short = "sl.fit = functools.partial(sl.fit, most_sweeps=140); warnings.simplefilter('ignore')"
    warm_up = f"import functools, warnings; from benchmarks.fitting import fit_patches; {short}"
    peak = peak_memory(warm_up, f"fit_patches({patches})")
    return Row(f"Exact, {patches:,} patches: gigabytes", peak / 1e9, at_most=2)


def coverage(model: Model, free: list[str], start: float, times: list[float], surveys: int) -> Iterator[Row]:
    """A tenth of the records are missing. An unsettled parameter counts as not covered."""
    truth, covered = model.parameter_values(), Counter[tuple[type, str]]()
    guess = model.with_parameters(**{name: 2 * truth[name] for name in free})
    for seed in range(surveys):
        survey = sl.simulate_survey(model, start=start, times=times, missing=0.1, seed=seed)
        fitting = sl.Fitting(guess, survey, free=free, seed=seed, effective_draws=200, beside=FIT_METHODS[1:])
        list(fitting.run_here(lambda: None))
        for method, fitted in {sl.Exact: fitting.result(), **fitting.approximate}.items():
            covered.update((method, name) for name, (low, high) in fitted.intervals.items() if low < truth[name] < high)
    for name in free:
        others = ", ".join(f"{method.__name__} {covered[method, name]}" for method in FIT_METHODS[1:])
        title = f"{type(model).__name__}, {name}: exact 95% intervals that cover, of {surveys}"
        yield Row(title, covered[sl.Exact, name], others, at_least=0.88 * surveys)


def coverages(surveys: int = _SURVEYS) -> Iterator[Row]:
    """An epidemic that grows severalfold between dates, and a metapopulation near its balance."""
    epidemic = sl.SIS(sl.Lattice((15, 15)), sl.Exponential(1), infection=1.6, recovery=0.3)
    yield from coverage(epidemic, ["infection", "recovery", "scale"], 0.08, [0, 1, 2, 3.5, 4.5], surveys)
    patches = sl.Hanski(landscape(100), sl.Exponential(1), colonisation=0.1, extinction=0.3, emigration_exponent=0.5)
    yield from coverage(patches, ["colonisation", "extinction", "scale"], 0.4, [0, 1, 2, 3, 5, 6, 7, 8], surveys)


def measure() -> Iterator[Row]:
    yield from wilt()
    yield from speed()
    yield memory()
    yield from coverages()
