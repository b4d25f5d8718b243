from dataclasses import dataclass

from spinleap.methods.method import Method


@dataclass(frozen=True)
class IndependentSites(Method):
    """Each site flips by itself at the rates q±(ρ(t)), where ρ is the mean field from the run's first state.

    ρ solves ρ′ = (1 − ρ)q⁺(ρ) − ρq⁻(ρ). No flip changes it, so no site depends on another.

    Example:
        >>> compare(model, [IndependentSites()], start=0.1, until=5).error
    """
