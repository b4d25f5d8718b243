"""How the page and the figures write numbers, and name the engine's values."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from spinleap.methods import Method
from spinleap.methods.method import Stepping
from spinleap.models import Model
from spinleap.runs.changes import ACTIONS, Change

__all__ = ["change_name", "duration", "kind_name", "method_name", "number", "parameter_name", "percent", "runs"]

_OTHER_PARAMETERS = {"scale": "Reach", "radius": "Reach", "exponent": "Tail exponent", "step": "Step size"}


def number(value: float, digits: int = 2) -> str:
    rounded = float(f"{value:.{digits}g}")
    text = f"{rounded:,.0f}" if abs(rounded) >= 1000 else np.format_float_positional(rounded, trim="-")
    return text.replace("-", "−")


def percent(share: float) -> str:
    return f"{number(100 * share)}%"


def duration(seconds: float) -> str:
    return f"{number(1000 * seconds)} ms" if seconds < 0.995 else f"{number(seconds)} s"


def runs(count: int) -> str:
    return "one run" if count == 1 else f"{count:,} runs"


def kind_name(kind: type[Method]) -> str:
    return re.sub(r"(?<=.)(?=[A-Z])", " ", kind.__name__).capitalize().replace("Tau ", "Tau-")


def method_name(method: Method) -> str:
    return kind_name(type(method)) + (f", step {method.step:g}" if isinstance(method, Stepping) else "")


def parameter_name(model: Model, name: str) -> str:
    """Of anything that can be swept."""
    known = model.parameters().get(name)
    return known.label if known else _OTHER_PARAMETERS.get(name, name)


def change_name(change: Change, model: Model, before: Mapping[str, Any]) -> str:
    """Such as "Infection β 1.5 → 0.5", given the parameters' values before it."""

    def shown(value: Any) -> str:
        return "by site" if np.ndim(value) or isinstance(value, str) else f"{value or 0:g}"

    parts = [f"{parameter_name(model, n)} {shown(before[n])} → {shown(to)}" for n, to in change.parameters.items()]
    parts += [f"{action}: {len(sites):,}" for action in ACTIONS if (sites := getattr(change, action)) is not None]
    return ", ".join(parts + ([f"every {change.every:g}"] if change.every else []))
