"""The methods that run beside the exact run, as text. In "euler,midpoint:0.1", Euler has the slider's step."""

from collections.abc import Iterable
from typing import Any

from spinleap.core import checks
from spinleap.methods import Method, Stepping
from spinleap.storage import METHOD_KINDS, kind_of

TITLES = {
    "euler": "Euler",
    "midpoint": "Midpoint",
    "tau-leap": "Tau-leap",
    "independent-sites": "Independent sites",
    "exact": "Exact again",
}
MOST = 4
STEP_LIMITS = (0.0001, 100)


def has_step(kind: str) -> bool:
    return issubclass(METHOD_KINDS[kind], Stepping)


def _read_one(text: str, common_step: float) -> Method:
    name, _, own_step = text.partition(":")
    kind = checks.choice("method", name.strip(), TITLES)
    make: Any = METHOD_KINDS[kind]
    least, most = STEP_LIMITS
    try:
        step = float(own_step.strip() or common_step)
    except ValueError:
        step = 0
    if has_step(kind) and not least <= step <= most:
        raise ValueError(
            f"The step of {TITLES[kind]} must be a number from {least} to {most}, got {checks.shown(own_step)}."
        )
    method: Method = make(step) if has_step(kind) else make()
    return method


def read_methods(text: str, common_step: float) -> list[Method]:
    parts = text.split(",") if text else []
    if not 1 <= len(parts) <= MOST:
        raise ValueError(f"The page shows 1 to {MOST} methods beside the exact run. Add one before removing the last.")
    return [_read_one(part, common_step) for part in parts]


def write_methods(methods: Iterable[Method], common_step: float | None = None) -> str:
    steps = ((kind_of(type(method)), getattr(method, "step", common_step)) for method in methods)
    return ",".join(kind if step == common_step else f"{kind}:{step}" for kind, step in steps)
