"""A model's equations, bounds and advice on the step. The calls that `spinleap` itself exports are not repeated."""

from spinleap.theory.curves import Equilibrium, RateCurves, rate_curves
from spinleap.theory.forecast import Forecast
from spinleap.theory.scales import typical_area, typical_potential, typical_spacing
from spinleap.theory.step_advice import StepAdvice, advise_step, paper_step

__all__ = [
    "Equilibrium",
    "Forecast",
    "RateCurves",
    "StepAdvice",
    "advise_step",
    "first_guess",
    "paper_step",
    "rate_curves",
    "typical_area",
    "typical_potential",
    "typical_spacing",
]
