"""The two rates against the potential, and where the mean field of a well-mixed system comes to rest."""

from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.models import Model
from spinleap.runs.arguments import checked_model

_DRAWN, _SEARCHED, _HALVINGS = 201, 4001, 50


class Equilibrium(NamedTuple):
    density: float
    potential: float
    stable: bool


class RateCurves(NamedTuple):
    """q⁺ and q⁻ at each potential from the empty state to the full one, with the equilibria in order of density."""

    potential: Doubles
    up: Doubles
    down: Doubles
    equilibria: list[Equilibrium]


def rate_curves(model: Model) -> RateCurves:
    """The rates of a typical site, when a share ρ of the others is on, so that its potential is v = ρ·r.

    The typical site has the median row sum r and, among those that do, the median rates. The equilibria are the
    densities at which (1 − ρ)q⁺ − ρq⁻ changes sign, and the empty or full state if it is at rest. If all sites are
    alike, they are the uniform equilibria of the mean field. Where all densities are at rest, none is listed.

    Args:
        model: Any model.

    Returns:
        `RateCurves`: arrays `potential`, `up` and `down` to plot, and the `equilibria`.

    Example:
        >>> model = SIS(Lattice(100, periodic=True), Gaussian(3), infection=2, recovery=1)
        >>> [(round(rest.density, 3), rest.stable) for rest in rate_curves(model).equilibria]
        [(0.0, False), (0.5, True)]
    """
    checked_model(model).limits  # noqa: B018 - refuses rates that are too large
    weights = model.weights
    row_sums = weights.row_sums if model.reads_row_sums else weights.ceilings
    site = _typical_site(model, row_sums)
    offset, row_sum = weights.offsets[site], row_sums[site] - 2 * weights.offsets[site]

    def rates(density: Doubles) -> tuple[Doubles, Doubles]:
        return model.rates_at(offset + density * row_sum, np.full(len(density), model.law.traits[site]))

    def direction(density: Doubles) -> Doubles:
        up, down = rates(density)
        gain, loss = (1 - density) * up, density * down
        return np.where(abs(gain - loss) > 1e-12 * (gain + loss), np.sign(gain - loss), 0.0)

    # Closer together towards the ends, where an Allee threshold can be tiny.
    ends = np.geomspace(1e-12, 1 / _SEARCHED, 200)
    grid = np.unique(np.concatenate([np.linspace(0, 1, _SEARCHED), ends, 1 - ends[ends > 1e-4]]))
    signs = direction(grid)
    densities, moving = grid[signs != 0], signs[signs != 0]
    turns = np.flatnonzero(np.diff(moving))
    low, high = densities[turns], densities[turns + 1]
    for _ in range(_HALVINGS):
        before = direction(middle := (low + high) / 2) == moving[turns]
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    found = list(zip(high, moving[turns] > 0, strict=True))
    if len(moving):
        found = [(0.0, moving[0] < 0)] * int(signs[0] == 0) + found + [(1.0, moving[-1] > 0)] * int(signs[-1] == 0)
    equilibria = [Equilibrium(float(density), float(density * row_sum), bool(stable)) for density, stable in found]
    drawn = np.linspace(0, 1, _DRAWN)
    return RateCurves(drawn * row_sum, *rates(drawn), equilibria)


def _typical_site(model: Model, row_sums: Doubles) -> int:
    removed = model.removed
    sites = np.arange(model.sites.size) if removed is None or removed.all() else np.flatnonzero(~removed)
    sites = sites[:: 1 + len(sites) // 10_007]
    sites = sites[np.argsort(row_sums[sites], kind="stable")]
    sites = sites[len(sites) * 9 // 20 : len(sites) * 11 // 20 + 1]  # the middle tenth
    up, down = model.rates_at(row_sums[sites] / 2, model.law.traits[sites])
    return int(sites[np.argsort(np.arctan2(up, down), kind="stable")[len(sites) // 2]])
