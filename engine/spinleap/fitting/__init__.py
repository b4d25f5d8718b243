"""Rates from a survey: exactly, over the hidden flips between its dates, or approximately."""

from spinleap.fitting.check import Check, Statistic
from spinleap.fitting.fitting import BAR_FORMAT, Fitting, fit
from spinleap.fitting.likelihood import FIT_METHODS, log_likelihood
from spinleap.fitting.made_up import MadeUp, made_up_survey, simulate_survey
from spinleap.fitting.result import Fit, Interval, KernelBand

__all__ = [
    "BAR_FORMAT",
    "FIT_METHODS",
    "Check",
    "Fit",
    "Fitting",
    "Interval",
    "KernelBand",
    "MadeUp",
    "Statistic",
    "fit",
    "log_likelihood",
    "made_up_survey",
    "simulate_survey",
]
