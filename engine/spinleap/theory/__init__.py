"""What can be said of a model without running it. The calls that `spinleap` itself exports are not repeated here."""

from spinleap.theory.curves import Equilibrium, RateCurves, rate_curves
from spinleap.theory.forecast import Forecast
from spinleap.theory.scales import typical_area, typical_potential, typical_spacing
from spinleap.theory.step_advice import paper_step

__all__ = [
    "Equilibrium",
    "Forecast",
    "RateCurves",
    "first_guess",
    "paper_step",
    "rate_curves",
    "typical_area",
    "typical_potential",
    "typical_spacing",
]
