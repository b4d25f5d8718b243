"""What a flip adds to the potentials. On a line or a plane, that is a patch around the site and Gaussians beyond."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles
from spinleap.summation.gaussian_grids import Axis, GaussianGrids, grid_error
from spinleap.summation.patch import Patch
from spinleap.summation.stencil import Stencil
from spinleap.summation.stored_pulls import StoredPulls

CHEAP = 150  # nanoseconds; a direct sum this quick is not worth keeping up to date
_WIDEST_PATCH = 500
_NARROWEST = 3.5  # of the Gaussians, in spacings
_HEART = 8  # the radius of the patch, when Gaussians stand for the rest of a kernel
_RATIOS = {8: 1.65, 12: 1.4}  # between their scales, by the span of their windows
_MOST_WINDOWS = 300_000


class Increments(NamedTuple):
    """By default there are none."""

    patch: Patch = Patch()
    grids: GaussianGrids = GaussianGrids()
    pulls: StoredPulls = StoredPulls()  # on points, in place of those two
    cost: float = math.inf  # nanoseconds for a flip, roughly
    error: float = math.inf  # the most that they can be off in any potential, whatever has flipped


def cheapest_increments(stencil: Stencil, reach: Any, gaussian_scale: float, largest: float) -> Increments:
    """`reach` is a `LatticeReach`, and `largest` the largest potential. The choice affects only the speed."""
    mass = float(stencil.mass_beyond[0])
    if stencil.shape[0] > 1 or not 1e-20 < mass < 1e20 or reach.direct_cost < CHEAP or not largest:
        return Increments()
    best = Increments()

    def could_win(cost: float) -> bool:
        return cost < best.cost

    for heart, grids, error in _candidates(stencil, gaussian_scale, could_win):
        if made := Patch.of(heart, mass, reach.cells, reach.sites_before):
            patch, error = made[0], error + made[1]
            doubts = 4 * error / largest * reach.direct_cost  # each is settled by a direct sum
            cost = 0.3 * patch.width * len(patch.weights) + _cost_of_grids(*grids.weights.shape[1:]) + doubts
            best = Increments(patch, grids, cost=cost, error=error) if cost < best.cost else best
    return best


def _cost_of_grids(count: int, span: int) -> float:
    return count * (16 if span == 8 else 50)


def _candidates(
    stencil: Stencil, gaussian_scale: float, could_win: Callable[[float], bool]
) -> Iterator[tuple[Stencil, GaussianGrids, float]]:
    """The weights of the patch, the grids, and the error of the two together."""
    beyond = stencil.mass_beyond
    radius, farthest = (int(np.argmax(beyond <= share * beyond[0])) for share in (2e-3, 1e-6))
    if radius < _WIDEST_PATCH:
        yield stencil.cut(radius), GaussianGrids(), float(beyond[radius])
    # A tail that goes on to the edge of the lattice is fitted best with Gaussians as wide as that.
    widest = farthest * (1.2 if farthest >= max(stencil.radii) - 1 else 0.4)
    for span, ratio in _RATIOS.items() if radius > 4 else ():
        scales = _NARROWEST * ratio ** np.arange(max(math.ceil(math.log(widest / _NARROWEST, ratio)), 0) + 1)
        scales = np.array([gaussian_scale]) if gaussian_scale else scales
        fits = len(scales) * sum(stencil.shape) <= _MOST_WINDOWS and (span == 12 or stencil.shape[1] > 1)
        if fits and could_win(_cost_of_grids(len(scales), span)):
            yield _by_gaussians(stencil, scales, span, 0 if gaussian_scale else _HEART)


def _by_gaussians(stencil: Stencil, scales: Doubles, span: int, radius: int) -> tuple[Stencil, GaussianGrids, float]:
    """Fit Gaussians of some scales to the weights beyond a radius. The patch makes up the difference within it."""
    pairs = [[Axis.of(side, scale, stencil.periodic, span) for side in stencil.shape[1:]] for scale in scales]
    errors = np.array([grid_error(*pair) for pair in pairs])
    farthest, mass = max(*stencil.radii, math.ceil(8 * scales[-1])), stencil.mass_beyond[0]
    counts = [min(side // 2 if stencil.periodic else side - 1, farthest) + 1 for side in stencil.shape[1:]]
    down, across = (np.array([pair[axis].gaussian[: counts[axis]] for pair in pairs]) for axis in range(2))
    weights = np.pad(stencil.octant[0], [(0, more) for more in np.subtract(counts, stencil.octant.shape[1:])])

    # Least squares on a sample of the offsets, each of which stands for those up to the next.
    rows, columns = (np.unique(np.geomspace(1, count, 40).astype(np.int64)) - 1 for count in counts)
    sample, outside = weights[np.ix_(rows, columns)], np.maximum.outer(rows, columns) > radius
    shares = np.outer(np.diff(rows, append=counts[0]), np.diff(columns, append=counts[1]))
    emphasis = np.sqrt(shares / (sample + 1e-3 * mass / weights.size))[outside]
    terms = np.einsum("gr,gc->rcg", down[:, rows], across[:, columns])[outside]
    # Gaussians that cancel would not cancel each other's errors, so those count too.
    matrix = np.vstack([terms * emphasis[:, None], np.diag(errors / math.sqrt(mass))])
    strengths = np.linalg.lstsq(matrix, np.append(sample[outside] * emphasis, 0 * errors))[0]

    rest = replace(stencil, octant=(weights - (down.T * strengths) @ across)[None])
    heart = rest.cut(radius)
    error = rest.total(abs(rest.octant)) - heart.total(abs(heart.octant)) + abs(strengths) @ errors + 1e-9 * mass
    return heart, GaussianGrids.of(pairs, strengths), float(error)
