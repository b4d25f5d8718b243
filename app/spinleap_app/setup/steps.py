"""Giving each method a step by a rule."""

from collections.abc import Callable

from spinleap import Euler, Midpoint
from spinleap.methods import Method, Stepping
from spinleap.plots.wording import kind_name
from spinleap.theory import advise_step, paper_step
from spinleap_app.setup.edits import edited
from spinleap_app.setup.methods import STEP_LIMITS, write_methods
from spinleap_app.setup.state import PageState


def _with_steps(state: PageState, step_of: Callable[[type[Method]], float]) -> PageState:
    kinds = {type(method) for method in state.base.methods if isinstance(method, Stepping)}
    stepped: dict[type, Method] = {kind: kind(min(float(f"{step_of(kind):.3g}"), STEP_LIMITS[1])) for kind in kinds}
    return edited(state, "method", write_methods(stepped.get(type(method), method) for method in state.base.methods))


def with_papers_steps(state: PageState) -> PageState:
    return _with_steps(state, lambda kind: paper_step(kind, state.scenario.model.sites.size))


def with_accurate_steps(state: PageState, interrupted: Callable[[], bool]) -> tuple[PageState, str]:
    """With a caution for each step that runs could not confirm. Raises InterruptedError when interrupted.

    Tau-leaping is of Euler's order, and gets its step.
    """
    scenario, cautions = state.scenario, list[str]()

    def step_of(kind: type[Method]) -> float:
        step, caution = advise_step(
            scenario.model,
            Midpoint if kind is Midpoint else Euler,
            start=scenario.start,
            until=scenario.until,
            tolerance=state.viewing.accuracy,
            interrupted=interrupted,
        )
        if caution:
            cautions.append(f"{kind_name(kind)}: {caution}")
        return step

    return _with_steps(state, step_of), " ".join(sorted(cautions))
