"""The words, the table and the figures of the Fit view."""

from collections.abc import Mapping, Sequence
from typing import Any

from spinleap import Exact, Fit, Fitting
from spinleap.data import counted
from spinleap.fitting import Check
from spinleap.plots.wording import kind_name, number, parameter_name
from spinleap.storage import kind_of
from spinleap_app.messages import ToCard
from spinleap_app.setup.state import PageState

_MOST_OUTSIDE = 0.25
_MISFIT = (
    "Many lie outside, so the model may miss something, such as good and bad years or sites that differ. "
    "Try another kernel or model, and treat the forecast with care."
)
_NOTE = (
    "In brackets are 95% intervals. Rates are per unit of the survey’s time, and the reach is in the unit of its map. "
    "Euler and midpoint take one step between dates, so they are biased where much happens in that time."
)


def introduction(state: PageState) -> str:
    model, survey = state.base.model, state.base.survey
    assert survey
    kernel = f", {kind_of(type(model.kernel)).replace('-', ' ').capitalize()} kernel" if model.kernel else ""
    span = f", {survey.dates[0]} to {survey.dates[-1]}" if len(survey.dates) > 1 else ""
    return (
        f"{model.words.title}{kernel}: {counted(model.sites.size, 'site')} at {counted(len(survey.dates), 'date')}"
        f"{span}. Tick what to fit; the settings fix the rest."
    )


def doing(fitting: Fitting) -> str:
    return f"exact fit: {fitting.status}" if fitting.has_result or fitting.status == "warming up" else fitting.status


def _estimate(fit: Fit, name: str, truth: float | None = None) -> str:
    if name in fit.unsettled:
        return "not settled"
    low, high = fit.intervals[name]
    mark = "" if truth is None else " ✓" if low <= truth <= high else " ✗"
    return f"{number(fit.estimates[name], 3)} ({number(low, 3)} to {number(high, 3)}){mark}"


def _in_the_pages_words(caution: str, fit: Fit) -> str:
    labels = (parameter_name(fit.model, name) for name in fit.unsettled)
    return caution.replace(f"settle {' and '.join(fit.unsettled)},", f"settle {' and '.join(labels)},")


def numbers(fits: Sequence[Fit], truth: Mapping[str, float], fitting: Fitting) -> ToCard:
    """The table of the fits so far, with the cautions of the last once it has ended."""
    best = fits[-1]
    rows = [["Method", *(parameter_name(best.model, name) for name in best.free)]]
    for fit in fits:
        unfinished = fit.method is Exact and not fitting.finished
        cells = [_estimate(fit, name, truth.get(name)) for name in fit.free]
        rows.append([kind_name(fit.method) + ", so far" * unfinished, *cells])
    note = _NOTE
    if truth:
        rows.append(["The truth", *(number(truth.get(name, 0), 3) for name in best.free)])
        note = f"✓ marks an interval that holds the truth, and ✗ one that misses it. {note}"
    if best.method is Exact and fitting.finished:
        worst, fewest = max(best.r_hat.values()), min(best.effective_draws.values())
        note += f" The exact fit has {fewest:,.0f} effective draws, and an R-hat of {worst:.3f}."
    notes = [f"{kind_name(method)} gives no estimate: the survey needs chains of flips." for method in fitting.failures]
    if fitting.finished:
        notes += [_in_the_pages_words(caution, best) for caution in best.cautions]
    return {"table": rows, "notes": notes, "note": note}


def spoken(fits: Sequence[Fit]) -> str:
    best = fits[-1]
    estimates = (f"{parameter_name(best.model, name)}: {_estimate(best, name)}." for name in best.free)
    kernel = ", and the kernel in its band" * bool(best.model.kernel)
    return f"Each method’s estimates{kernel}. {kind_name(best.method)} gives {' '.join(estimates)}"


def figure(fits: Sequence[Fit], truth: Mapping[str, float]) -> Any:
    import holoviews as hv

    from spinleap.plots.fits import estimate_panel, kernel_panel

    panels = [estimate_panel(fits, name, truth.get(name)) for name in fits[-1].free]
    return hv.Layout([*panels, *([kernel_panel(fits)] if fits[-1].model.kernel else [])])


def check_text(fit: Fit, runs: int) -> str:
    return (
        f"The survey beside the 95% bands of {runs} simulations from the {kind_name(fit.method).lower()} fit. "
        "If the model is right, about one dot in twenty lies outside."
    )


def verdict(check: Check) -> ToCard:
    outside = [int(statistic.outside.sum()) for statistic in check.statistics.values()]
    count = sum(len(statistic.at) for statistic in check.statistics.values())
    headline = f"{count - sum(outside)} of {count} observations lie within their bands"
    return {"headline": headline, "notes": [_MISFIT] * (check.share_outside > _MOST_OUTSIDE)}


def check_figure(check: Check) -> Any:
    import holoviews as hv

    from spinleap.plots.fits import check_panels

    return hv.Layout(check_panels(check))
