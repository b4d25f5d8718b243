"""The strong error bounds of McVinish and Hodgkinson, and the norms of the rates that they are written in."""

import math
from typing import NamedTuple

import numpy as np

from spinleap.core import checks
from spinleap.methods import Euler, Exact, Gillespie, IndependentSites, Method, Midpoint
from spinleap.models import Model
from spinleap.models.drift import WORKING_BYTES
from spinleap.runs.arguments import checked_method, checked_model


class Norms(NamedTuple):
    """Lᵢ and Mᵢ are the largest |f′| and |f″| of site i's two rates, over the potentials that it can have."""

    rate: float  # ‖q‖∞, the largest rate
    influence: float  # ‖D*q‖₁ = maxⱼ Σᵢ Lᵢ |sᵢⱼ|
    noise: float  # ‖D*q‖₂,₁ = Σᵢ Lᵢ (Σⱼ sᵢⱼ²)^½
    total_curvature: float  # γ = Σᵢ Mᵢ Σⱼ sᵢⱼ²
    greatest_curvature: float  # Γ = maxᵢ Mᵢ (Σⱼ |sᵢⱼ|)²

    @classmethod
    def of(cls, model: Model) -> "Norms":
        checks.require_memory("An error bound", WORKING_BYTES * model.sites.size, "Use fewer sites.")
        model.limits  # noqa: B018 - refuses rates that are too large
        weights, extremes = model.weights, model.extremes()
        rate, squares = float(extremes.rate.max()), weights.square_sums
        slope, curvature = (np.where(weights.ceilings > 0, values, 0) for values in extremes[1:])
        if not np.isfinite(slope).all():
            return cls(rate, math.inf, math.inf, math.inf, math.inf)
        first = float(weights.column_sums(slope).max()), float(slope @ np.sqrt(squares))
        if not np.isfinite(curvature).all():
            return cls(rate, *first, math.inf, math.inf)
        return cls(rate, *first, float(curvature @ squares), float((curvature * weights.ceilings**2).max()))


def _grown(factor: float, exponent: float) -> float:
    """factor · e^exponent, which may be infinite."""
    with np.errstate(over="ignore"):
        return float(factor * np.exp(exponent)) if factor else 0.0


def _euler(q: Norms, step: float, until: float) -> float:
    """Theorem 2.1"""
    return _grown(4 * step * until * q.rate * q.influence, 2 * until * (q.rate + q.influence))


def _midpoint(q: Norms, size: int, step: float, until: float) -> float:
    """Theorem 2.2"""
    alpha = (
        size * q.rate * (1 + q.rate) * (1 + q.influence) * (q.greatest_curvature + q.influence) * step * step
        + q.rate * q.total_curvature * step
        + math.sqrt(q.rate) * q.noise * math.sqrt(step)
    )
    return _grown(10 * alpha / size * (until + 1), 2 * until * (q.rate + q.influence))


def _independent_sites(q: Norms, size: int, until: float) -> float:
    """Lemma A.1"""
    return _grown((q.noise + q.total_curvature) / size * until, 2 * until * q.influence)


def error_bound(model: Model, method: Method, *, until: float) -> float:
    """A bound on the expected share of sites where a method differs from the exact run, at any time up to `until`.

    It holds for every start, and says nothing once it is above 1. Euler's and midpoint's are for the "clocks"
    coupling, and that of independent sites is for "basic". Rates that are not smooth enough make it infinite.

    Args:
        model: Any model.
        method: Such as `Euler(0.01)`, `Midpoint(0.01)` or `IndependentSites()`.
        until: The model time up to which the bound holds.

    Example:
        >>> error_bound(model, Euler(0.01), until=0.1)
    """
    size = checked_model(model).sites.size
    until = checks.number("until", until, minimum=0, advice="It is the model time up to which the bound holds.")
    match checked_method(method):
        case Exact() | Gillespie():
            return 0.0
        case Euler(step) if not method.is_own:
            return _euler(Norms.of(model), step, until) if until else 0.0
        case Midpoint(step) if not method.is_own:
            return _midpoint(Norms.of(model), size, step, until) if until else 0.0
        case IndependentSites():
            return _independent_sites(Norms.of(model), size, until) if until else 0.0
    raise ValueError(f"No theorem bounds the error of {method}. Use Euler, Midpoint or IndependentSites.")
