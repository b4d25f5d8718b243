"""The set-ups of McVinish and Hodgkinson's four figures. The paper gives no time spans, so those are ours."""

import math

from spinleap.kernels import Gaussian
from spinleap.methods import Euler, Method, Midpoint
from spinleap.models import SIS, IsingKac
from spinleap.sites import Lattice
from spinleap.storage.scenario import Scenario
from spinleap.theory.step_advice import paper_step

__all__ = ["figure_1", "figure_2", "figure_3", "figure_4"]

_SIGMA = 20


def _epidemic(
    size: int, methods: list[Method], start: float, every: float = 0.05, coupling: str = "clocks"
) -> Scenario:
    """q⁺ᵢ = 2σ/(n√π) Σⱼ exp(−(σ(i − j)/n)²) xⱼ and q⁻ = 1, on a line of n sites."""
    kernel, infection = Gaussian(size / (_SIGMA * math.sqrt(2))), 2 * _SIGMA / (size * math.sqrt(math.pi))
    model = SIS(Lattice(size), kernel, infection=infection, recovery=1, normalise=False)
    return Scenario.of(model, methods, start=start, until=5, every=every, seed=1, coupling=coupling)


def figure_1() -> Scenario:
    size = 2000
    return _epidemic(size, [Euler(size ** (-1 / 3)), Midpoint(size ** (-1 / 3))], start=0.1)


def figure_2() -> list[Scenario]:
    """Far from equilibrium, and near it."""
    size = 10_000
    small, large = paper_step(Euler, size), paper_step(Midpoint, size)
    methods: list[Method] = [Euler(small), Midpoint(small), Midpoint(large)]
    return [_epidemic(size, methods, start, every=small) for start in (0.1, 0.5)]


def figure_3() -> list[Scenario]:
    """Under the paper's coupling, one run on the longer line would take minutes."""
    return [
        _epidemic(size, [Euler(size**power)], start=0.1, every=0.2, coupling=coupling)
        for size, power, coupling in ((10**4, -1 / 2, "clocks"), (10**5, -1 / 4, "basic"))
    ]


def figure_4() -> list[Scenario]:
    """q± = ½(1 ± tanh(n⁻¹ Σⱼ exp(−40 dᵢⱼ²/n)(2xⱼ − 1))), on square lattices of n sites."""
    scenarios = []
    for side in 32, 64, 128, 256, 512:
        size = side**2
        model = IsingKac(Lattice((side, side)), Gaussian(math.sqrt(size / 80)), beta=1 / size, normalise=False)
        methods = [kind(paper_step(kind, size)) for kind in (Euler, Midpoint)]
        scenarios.append(Scenario.of(model, methods, start=0.5, until=1, seed=1))
    return scenarios
