"""Giving each method a step by a rule."""

from collections.abc import Callable

from spinleap import Euler, Midpoint, suggest_step
from spinleap.storage.kinds import METHOD_KINDS
from spinleap.theory.step_advice import paper_step
from spinleap_app.setup.methods import STEP_LIMITS, Chosen, has_step, write_methods
from spinleap_app.setup.setup import Setup


def _with_steps(setup: Setup, step_of: Callable[[str], float]) -> Setup:
    chosen = setup.values["method"]
    steps = {kind: float(f"{step_of(kind):.3g}") for kind in {kind for kind, _ in chosen if has_step(kind)}}
    methods = [Chosen(kind, steps.get(kind) and min(steps[kind], STEP_LIMITS[1])) for kind, _ in chosen]
    return setup.edited("method", write_methods(methods))


def with_papers_steps(setup: Setup) -> Setup:
    return _with_steps(setup, lambda kind: paper_step(METHOD_KINDS[kind], setup.model().sites.size))


def with_accurate_steps(setup: Setup, interrupted: Callable[[], bool]) -> Setup:
    """Tau-leaping is of Euler's order, and gets its step. Raises InterruptedError when interrupted."""
    model, until, tolerance = setup.model(), setup.values["until"], setup.values["accuracy"]

    def step_of(kind: str) -> float:
        method = Midpoint if kind == "midpoint" else Euler
        return suggest_step(
            model, method, start=setup.start(), until=until, tolerance=tolerance, interrupted=interrupted
        )

    return _with_steps(setup, step_of)
