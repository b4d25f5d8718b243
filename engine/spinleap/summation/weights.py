"""What the rest of the engine may ask of the weights sᵢⱼ, wherever the sites are."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from spinleap.core import threads
from spinleap.core.arrays import Doubles, Floats, Indices
from spinleap.core.jit import compiled, compiled_method
from spinleap.summation.drawing.sampler import Samplers
from spinleap.summation.increments import Increments

# Beside its stated error, a potential stored as float32 may be off by this share of itself.
ROUNDING = 2.0**-23
# Shares of the largest potential, for the sums on points: the default, and what stands in for exact.
TOLERANCE, PRECISE = 1e-6, 1e-11


class FastSum(Protocol):
    """All n potentials at once, to within a known error."""

    cost: float  # nanoseconds, roughly

    def estimate(self, source: Floats, out: Floats) -> float:
        """Write the potentials of a `source` in [0, 1] to `out`, and return a bound on their errors."""


Then = Callable[[float, int, int], object]
"""Work on a range of sites whose potentials are ready: it is given their error, the first site and the end."""


def estimate_then(fast_sum: FastSum, source: Floats, out: Floats, then: Then) -> float:
    """As `estimate`, followed by `then` on ranges that cover the sites. It may overwrite its range of `source`.

    A sum with a method of this name has each thread go on with the sites that it has just summed. That saves a
    hand-over between threads, and finds the sites in that core's cache.
    """
    if own := getattr(fast_sum, "estimate_then", None):
        return float(own(source, out, then))
    error = fast_sum.estimate(source, out)
    threads.split(partial(then, error), len(out), cost=len(out))
    return error


class Tiling(NamedTuple):
    """A partition of the sites: tile t is `members[starts[t] : starts[t + 1]]`."""

    members: Indices
    starts: Indices

    def sizes(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]

    def tile_of(self) -> Indices:
        """By site."""
        tiles = np.empty_like(self.members)
        tiles[self.members] = np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), self.sizes())
        return tiles


class Shells(NamedTuple):
    """Ever wider views of a site's surroundings, and what each leaves out. The last leaves out nothing."""

    far_weight: Doubles  # the largest weight that is left out
    far_mass: Doubles  # the largest sum of them
    close: Doubles  # flips in a tile that pulls harder than this are worth summing one by one


class Reach(Protocol):
    """The weights around one site, as compiled loops see them. Each kind is a NamedTuple."""

    @property
    def direct_cost(self) -> float:
        """Nanoseconds for one call of `direct`, roughly."""

    def direct(self, site: int, source: Floats) -> float:
        """The potential of one site, summed in float64."""

    def add_pull(self, site: int, sign: float, potential: Doubles) -> None:
        """Add `sign` times the pull of one site to every potential."""

    def spread(self, site: int, headroom: Doubles, overdrawn: Indices) -> int:
        """Take from each tile in the first shell the site's largest pull on it; list those left below 0."""

    def nearby(self, site: int, shell: int, tiles: Indices, weights: Doubles) -> int:
        """List the tiles in a shell, each with its largest pull on the site."""

    def code(self, site: int) -> int:
        """A site in the form that `pull` reads fastest."""

    def pull(self, site: int, codes: Indices) -> float:
        """The sum of the weights from some coded sites to one site."""


for _name in ("direct", "add_pull", "spread", "nearby", "code", "pull"):
    compiled_method(_name, getattr(Reach, _name))


class Weights(ABC):
    """Weights that are zero on the diagonal. Arrays of sites are flat.

    Only a network's can be negative. Such a weight is held as its size, pulling while the other site is off.
    So a potential is held `offsets` too high, and always lies between 0 and the row sum of the sizes.
    """

    size: int
    signed = False
    sums_exactly = True  # but for round-off; or else to a tolerance
    row_sums: Doubles
    reach: Reach
    tiling: Tiling
    shells: Shells

    def __init__(self) -> None:
        self._fast_sums: dict[tuple[str, float], FastSum] = {}

    @abstractmethod
    def _fast_sum(self, summation: str, tolerance: float) -> FastSum: ...

    @abstractmethod
    def _sum(self, source: Doubles, summation: str, tolerance: float) -> Doubles:
        """The potentials in float64: never negative, and zero wherever a kernel with an edge reaches nothing."""

    @abstractmethod
    def potential_at(self, site: int, source: NDArray[Any]) -> float:
        """The potential of one site, by a direct sum."""

    @property
    @abstractmethod
    def samplers(self) -> Samplers | None:
        """What draws a site's neighbours by their weights; None if nothing can."""

    @property
    @abstractmethod
    def square_sums(self) -> Doubles:
        """Σⱼ sᵢⱼ² for each site i."""

    @abstractmethod
    def column_sums(self, factors: Doubles) -> Doubles:
        """Σᵢ factorᵢ |sᵢⱼ| for each site j, for factors of 0 or more."""

    @abstractmethod
    def listed(self, most: float) -> Any:
        """The weights as a SciPy sparse array; or None, if it would have to be made with over `most` entries."""

    def pulls(self) -> Doubles:
        """All n² weights, transposed: row j is the pull of site j on each site."""
        pulls = np.zeros((self.size, self.size))
        _list_pulls(self.reach, pulls)
        return pulls

    @property
    def increments(self) -> Increments:
        """How a flip can be added to the potentials quickly, if it can."""
        return Increments()

    @cached_property
    def tile_of(self) -> Indices:
        return self.tiling.tile_of()

    @cached_property
    def offsets(self) -> Doubles:
        return self._sum(np.zeros(self.size), "auto", PRECISE) if self.signed else np.broadcast_to(0.0, self.size)

    @property
    def ceilings(self) -> Doubles:
        """At least the row sums, and hardly more. They can be quicker to find."""
        return self.row_sums

    @cached_property
    def tile_ceilings(self) -> Doubles:
        lowest, highest = np.empty((2, len(self.tiling.starts) - 1))
        self.tile_ranges(self.ceilings, lowest, highest)
        return np.asarray(highest)

    @cached_property
    def mean_tile_ceiling(self) -> float:
        """Over the sites."""
        return float(self.tiling.sizes() @ self.tile_ceilings) / self.size

    @cached_property
    def largest_row_sum(self) -> float:
        return float(self.ceilings.max())

    def fast_sum(self, summation: str, tolerance: float) -> FastSum:
        if (summation, tolerance) not in self._fast_sums:
            self._fast_sums[summation, tolerance] = self._fast_sum(summation, tolerance)
        return self._fast_sums[summation, tolerance]

    def potential(self, source: Doubles, summation: str, tolerance: float, exact_when_full: bool) -> Doubles:
        """As `_sum`; and, if asked, exactly the row sum wherever everything in reach is on."""
        potential = self._sum(source, summation, tolerance)
        if exact_when_full and (brimming := (potential > 0.999 * self.row_sums) & (potential > 0)).any():
            missing = self._sum(1 - source, summation, tolerance)
            # The error of that sum follows its own largest value, so it is taken only where it is the smaller.
            brimming &= (missing == 0) | (missing.max() <= potential.max())
            potential[brimming] = np.maximum(self.row_sums - missing, 0)[brimming]
        return potential

    def multiply(self, vector: Doubles, summation: str, tolerance: float) -> Doubles:
        """The weights times a vector whose entries may have any sign and size."""
        product = np.zeros(self.size)
        for sign in (1, -1):
            if (largest := (sign * vector).max()) > 0:
                product += sign * largest * self._sum(np.maximum(sign * vector, 0) / largest, summation, tolerance)
        return product

    def tile_ranges(self, values: NDArray[Any], lows: NDArray[Any], highs: NDArray[Any]) -> None:
        """Write the least and the greatest of each tile's values."""
        _tile_ranges(self.tiling, values, lows, highs)

    def potential_near(self, site: int, source: NDArray[Any]) -> tuple[Indices, Doubles, Doubles] | None:
        """The sites that pull on one site, their weights and their potentials; None if that saves nothing."""
        return None


@compiled
def _list_pulls(reach: Reach, pulls: Doubles) -> None:
    for site in range(len(pulls)):
        reach.add_pull(site, 1, pulls[site])


@compiled
def _tile_ranges(tiling: Tiling, values: NDArray[Any], lows: NDArray[Any], highs: NDArray[Any]) -> None:
    for tile in range(len(lows)):
        members = tiling.members[tiling.starts[tile] : tiling.starts[tile + 1]]
        low = high = values[members[0]]
        for index in range(len(members)):
            value = values[np.uint32(members[index])]
            low, high = min(low, value), max(high, value)
        lows[tile], highs[tile] = low, high
