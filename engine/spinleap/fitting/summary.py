"""A fit in words and a table."""

import math
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from spinleap.methods import Exact

if TYPE_CHECKING:
    from spinleap.fitting.result import Fit

_WIDTH = 100


def summary_of(fit: "Fit") -> str:
    paragraphs = [f"{_data(fit)} {_method(fit)}", *(f"Caution: {caution}" for caution in fit.cautions)]
    wrapped = [textwrap.fill(paragraph, _WIDTH, break_on_hyphens=False) for paragraph in paragraphs]
    return "\n\n".join([wrapped[0], _table(fit), *wrapped[1:]])


def _data(fit: "Fit") -> str:
    model, survey = fit.model, fit.survey
    kernel = f", with the kernel {type(model.kernel).__name__}," if model.kernel else ""
    missing = np.isnan(model.sites.flat(survey.presence)).sum()
    fixed = [
        f"{name} {'by site' if np.ndim(value) else f'= {value:g}'}"
        if not isinstance(value, bool)
        else f"{name} = {value}"
        for name, value in model.parameter_values().items()
        if name not in fit.free and value is not None
    ]
    return (
        f"{model.words.title}{kernel} fitted to {model.sites.size:,} sites at {len(survey.dates):,} dates, "
        f"{survey.dates[0]} to {survey.dates[-1]}, given the first."
        + (f" Missing records: {missing:,}." if missing else "")
        + (f" Chance of detection: {fit.detection:g}." if fit.detection < 1 else "")
        + (f" Fixed: {', '.join(fixed)}." if fixed else "")
    )


def _method(fit: "Fit") -> str:
    if fit.method is Exact:
        chains, draws = fit.samples[fit.free[0]].shape
        how = f"Exact posterior over the hidden flips, from {chains} chains of {draws:,} draws with seed {fit.seed}"
    else:
        how = (
            f"Maximum of the approximate likelihood {fit.method.__name__}, with one step for each gap, and normal "
            f"intervals. Log-likelihood {fit.log_likelihood:.2f}, AIC {fit.aic:.2f}"
        )
    return f"{how} (spinleap {fit.version})."


def _table(fit: "Fit") -> str:
    exact = fit.method is Exact
    rows = [["parameter", "median" if exact else "estimate", "95% interval", *["R-hat", "ESS"] * exact, "prior"]]
    for name, estimate in fit.estimates.items():
        low, high = fit.intervals[name]
        values = ["unsettled", ""]
        if name not in fit.unsettled:
            digits = max(3, 2 + round(math.log10(abs(estimate) / (high - low)))) if estimate and high > low else 3
            values = [f"{estimate:.{digits}g}", f"{low:.{digits}g} to {high:.{digits}g}"]
        mixing = [f"{fit.r_hat[name]:.3f}", f"{fit.effective_draws[name]:.0f}"] if exact else []
        rows.append([name, *values, *mixing, fit.priors[name]])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
