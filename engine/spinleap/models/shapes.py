"""Pieces of rates that are written plainly for people and the theory, and compiled in a form that rounds better."""

from typing import Any

import numpy as np

from spinleap.core.exponential import ONE, ZERO, exp
from spinleap.core.formulas import compiled_as

TWO = ONE + ONE  # which, like ONE, keeps a float32 formula in float32
_SATURATED = ONE * 10**18  # its square still fits in float32


def _tanh_shares(x: float) -> tuple[float, float]:
    odds = exp(-abs(x + x))
    likely = ONE / (ONE + odds)
    return (likely, odds * likely) if x > 0 else (odds * likely, likely)


@compiled_as(_tanh_shares)
def tanh_shares(x: Any) -> tuple[Any, Any]:
    """Two shares that sum to 1. Compiled, each keeps its precision where it is tiny."""
    return (1 + np.tanh(x)) / 2, (1 - np.tanh(x)) / 2


def _saturation(potential: float, half: float) -> tuple[float, float]:
    odds = min(potential / half, _SATURATED)
    missed = ONE / (ONE + odds * odds)
    return odds * odds * missed, missed


@compiled_as(_saturation)
def saturation(potential: Any, half: Any) -> tuple[Any, Any]:
    """C, which is ½ at a potential of `half`, and 1 − C. Compiled, neither overflows."""
    return potential**2 / (potential**2 + half**2), half**2 / (potential**2 + half**2)


def _weight_off(potential: float, row_sum: float) -> float:
    return max(row_sum - potential, ZERO)


@compiled_as(_weight_off)
def weight_off(potential: Any, row_sum: Any) -> Any:
    """The weight of the sites that are off. Compiled, round-off never takes it below 0."""
    return row_sum - potential
