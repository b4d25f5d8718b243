"""Choosing a step: a first guess from the method's deterministic twin, shrunk until coupled runs bear it out."""

import inspect
import warnings
from collections.abc import Callable
from typing import NamedTuple

from numpy.typing import ArrayLike

from spinleap.core import checks
from spinleap.methods import Euler, Method, Midpoint
from spinleap.models import Model
from spinleap.runs.arguments import checked_model, checked_start
from spinleap.runs.processes import never
from spinleap.theory.measured_bias import CoupledRuns, MeanBias
from spinleap.theory.twin import twin_step

_BUDGET = 20e6  # of work, as `CoupledRuns` counts it
_FEWEST_RUNS, _FIRST_RUNS = 3, 16  # the second where they are cheap, so that a rare kind of run is likelier to show
_SLACK = 1.5  # a step holds once its bias is known to be under this many tolerances
_AIM = 0.8  # of the tolerance, for the next step to try
_MOST_SHRINKING = 4  # at one go, because a large bias levels off, and so understates its slope


def paper_step(method: type[Method], size: int) -> float:
    """The step of McVinish and Hodgkinson for n sites: n^−¼ for midpoint, and n^−½ for a method of first order."""
    if not (isinstance(method, type) and issubclass(method, Method) and "step" in inspect.signature(method).parameters):
        raise TypeError(f"method must be Euler, Midpoint or TauLeap, without a step, got {checks.shown(method)}.")
    return float(checks.whole("size", size, minimum=1) ** (-1 / 4 if method is Midpoint else -1 / 2))


class StepAdvice(NamedTuple):
    step: float
    caution: str | None
    """Why runs did not bear the step out, if they were asked to and did not."""


def suggest_step(
    model: Model,
    method: type[Euler] | type[Midpoint],
    *,
    start: ArrayLike,
    until: float,
    tolerance: float,
    interrupted: Callable[[], bool] = never,
    effort: float = 1,
) -> float:
    """About the largest step for which the method's bias in density stays under `tolerance` up to `until`.

    The first guess is from the mean-field limit, which is right where each site feels many others. It is then
    tried beside exact runs, and shrunk until it holds. A `RuntimeWarning` says if those runs would cost too much,
    or cannot tell the bias from noise. The same call always gives the same step.

    Args:
        model: Any model.
        method: The class `Euler` or `Midpoint`, without a step.
        start: The chance that each site starts on: a number, an array in the shape of the sites, or labels.
        until: The model time up to which the bias must stay small.
        tolerance: The largest bias allowed, as a share of the sites.
        interrupted: Once this returns True, the search ends with an `InterruptedError`.
        effort: How much work the runs may take. At 1 that is up to about half a minute, and at 0 none are made.

    Returns:
        A step, to give to the method.

    Example:
        >>> step = suggest_step(model, Midpoint, start=0.1, until=5, tolerance=0.01)
        >>> run = simulate(model, Midpoint(step), start=0.1, until=5)
    """
    step, caution = advise_step(
        model, method, start=start, until=until, tolerance=tolerance, interrupted=interrupted, effort=effort
    )
    if caution:
        warnings.warn(f"{caution} Use Exact(), or raise tolerance or effort.", RuntimeWarning, stacklevel=2)
    return step


def advise_step(
    model: Model,
    method: type[Euler] | type[Midpoint],
    *,
    start: ArrayLike,
    until: float,
    tolerance: float,
    interrupted: Callable[[], bool] = never,
    effort: float = 1,
) -> StepAdvice:
    """As `suggest_step`, with the caution beside the step in place of a warning."""
    start = checked_start(checked_model(model), start)
    if method not in (Euler, Midpoint):
        raise TypeError(f"method must be Euler or Midpoint, without a step, got {checks.shown(method)}.")
    until = checks.positive("until", until)
    tolerance = checks.number("tolerance", tolerance, minimum=1e-6, advice="For less bias than that, use Exact().")
    budget = _BUDGET * checks.number("effort", effort, minimum=0, advice="The default is 1, and 0 makes no runs.")

    def heed() -> bool:
        if interrupted():
            raise InterruptedError("The search for a step was interrupted.")
        return False

    step = best = twin_step(model, method, start, until, tolerance, heed)
    if not budget:
        return StepAdvice(step, None)
    grounds = "It is from the mean field, which can be far out unless each site feels many others."
    while _FEWEST_RUNS * (runs := CoupledRuns(model, method(step), start, until)).work_of_one <= budget:
        holds = _judge(runs, tolerance, budget, heed)
        if holds:
            return StepAdvice(step, None)
        size, noise = _peak(runs.bias())
        found = f"{runs.count:,} runs at step {step:.3g} gave a bias of {size:.2g} ± {2 * noise:.2g}"
        if holds is False or size > max(tolerance, 3 * noise):
            # Where sites feel few others, even midpoint's bias is of first order in the step.
            best, grounds = min(best, step * _AIM * tolerance / size), f"It is scaled down, since {found}."
        if holds is None:
            return StepAdvice(best, f"Step {best:.3g} is not confirmed, as its bias is lost in noise: {found}.")
        budget, step = budget - runs.work, max(best, step / _MOST_SHRINKING)
    return StepAdvice(best, f"Step {best:.3g} is not confirmed, as runs would take too long. {grounds}")


def _peak(bias: MeanBias) -> tuple[float, float]:
    """The size and noise at the time when the bias is most surely large."""
    time = (bias.size - bias.noise).argmax()
    return float(bias.size[time]), float(bias.noise[time])


def _judge(runs: CoupledRuns, tolerance: float, budget: float, heed: Callable[[], bool]) -> bool | None:
    """Add runs until the step holds, or fails by a well-measured amount. None if the budget ends first."""
    wanted = min(max(budget / 16 // runs.work_of_one, _FEWEST_RUNS), _FIRST_RUNS)
    while runs.work + runs.work_of_one <= budget:
        while runs.count < wanted and runs.work + runs.work_of_one <= budget:
            runs.add(heed)
        size, noise = _peak(bias := runs.bias())
        if size - noise > tolerance and size > 6 * noise:
            return False
        if size - noise <= tolerance and (bias.size + 2 * bias.noise).max() <= _SLACK * tolerance:
            return True
        wanted *= 1.5
    return None
