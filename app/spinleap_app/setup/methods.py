"""The methods that run beside the exact run, each with the common step or one of its own."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from spinleap.core import checks
from spinleap.methods.method import Method, Stepping
from spinleap.storage.kinds import METHOD_KINDS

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
    return kind in METHOD_KINDS and issubclass(METHOD_KINDS[kind], Stepping)


class Chosen(NamedTuple):
    kind: str
    step: float | None = None  # None follows the common step

    def method(self, common_step: float) -> Method:
        kind: Any = METHOD_KINDS[self.kind]
        method: Method = kind(self.step or common_step) if has_step(self.kind) else kind()
        return method


def _read_one(text: str) -> Chosen:
    name, _, step = text.partition(":")
    kind = checks.choice("method", name.strip(), TITLES)
    if not step.strip() or not has_step(kind):
        return Chosen(kind)
    least, most = STEP_LIMITS
    try:
        if least <= float(step) <= most:
            return Chosen(kind, float(step))
    except ValueError:
        pass
    raise ValueError(f"The step of {kind} must be a number from {least} to {most}, got {checks.shown(step)}.")


def read_methods(text: object) -> tuple[Chosen, ...]:
    """From such text as "euler,midpoint:0.1"."""
    parts = str(text).split(",") if text else []
    if not 1 <= len(parts) <= MOST:
        raise ValueError(f"method needs 1 to {MOST} of {', '.join(TITLES)}, to compare with the exact run.")
    return tuple(map(_read_one, parts))


def write_methods(methods: Iterable[Chosen]) -> str:
    return ",".join(kind if step is None else f"{kind}:{step}" for kind, step in methods)
