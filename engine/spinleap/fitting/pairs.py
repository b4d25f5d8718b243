"""The pairs of sites that pull on each other, listed once so that their weights are quick to find for any kernel.

The sites are ranked so that close ones are mostly consecutive. The targets of a source are then a few
stretches of ranks, along which a loop can use vector instructions. A fit needs the weights of a new kernel
thousands of times, and `summation/` takes ten to a hundred times as long to make them.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from spinleap.core.arrays import Doubles, Indices, Integers
from spinleap.core.formulas import call_profiles
from spinleap.core.jit import compiled, inlined
from spinleap.fitting.geometry import Geometry, geometry_of
from spinleap.fitting.records import Records
from spinleap.kernels import Kernel
from spinleap.models import Model
from spinleap.summation.cloud import Profile

MOST_PAIRS = 40_000_000
FEW_SITES = 600  # up to here, every pair is listed
# Shares of all the weight: what new lists leave out, and what they may leave out before they are made anew.
_LEFT_OUT, _MOST_LEFT_OUT = 1e-4, 1e-3
_SAMPLE, _CHUNK = 64, 250_000
_HOLE = 6  # two stretches with fewer ranks between them are joined


class TooManyPairsError(ValueError):
    """The lists would not fit in memory."""


class Pull(NamedTuple):
    """Weights, by rank. The stretches of source j are `stretches[starts[j] : starts[j + 1]]`."""

    starts: Integers
    stretches: Integers  # for each: its first target, its length, and where its weights begin
    weights: NDArray[Any]
    offsets: Doubles  # as `Weights` has them: the potentials when all sites are off
    row_sums: Doubles


@inlined
def add_pull(pull: Pull, source: int, amount: float, potential: Doubles) -> None:
    for stretch in range(pull.starts[source], pull.starts[source + 1]):
        first, entry = np.uint64(pull.stretches[stretch, 0]), np.uint64(pull.stretches[stretch, 2])
        for k in range(np.uint64(pull.stretches[stretch, 1])):
            potential[first + k] += amount * pull.weights[entry + k]


@compiled
def add_pulls(pull: Pull, states: Doubles, potentials: Doubles) -> None:
    for source in range(states.shape[1]):
        for row in range(len(states)):
            if states[row, source]:
                add_pull(pull, source, states[row, source], potentials[row])


@compiled
def _apply_kernel(profile: Profile, squares: Doubles) -> None:
    call_profiles(profile.many, profile.constants, squares, len(squares))


@compiled
def _weigh(pull: Pull, lookup: Indices, table: Doubles, receive: Doubles, send: Doubles) -> None:
    for source in range(len(send)):
        for stretch in range(pull.starts[source], pull.starts[source + 1]):
            first, entry = np.uint64(pull.stretches[stretch, 0]), np.uint64(pull.stretches[stretch, 2])
            for k in range(np.uint64(pull.stretches[stretch, 1])):
                pull.weights[entry + k] = table[np.uint32(lookup[entry + k])] * receive[first + k] * send[source]


class Spacing:
    """How many sites lie at each distance from a typical one, judged from a sample. It tells what a kernel reaches."""

    def __init__(self, geometry: Geometry) -> None:
        everyone = np.arange(geometry.size)
        sample = np.random.default_rng(0).permutation(geometry.size)[:_SAMPLE]
        distances = np.concatenate([geometry.between(np.array(at), np.delete(everyone, at)) for at in sample])
        self.nearest = float(distances[distances > 0].min(initial=1e30))
        self.farthest = float(distances.max(initial=1e-30))
        # Distances are put in narrow classes, so that a kernel is quick to sum over them.
        self._radii = np.geomspace(min(self.nearest, self.farthest), self.farthest, 999)
        self._counts = np.bincount(np.searchsorted(self._radii, distances), minlength=1000)[:999] / len(sample)

    def radius(self, kernel: Kernel, left_out: float) -> float:
        """The distance beyond which lies only the share `left_out` of all the weight."""
        if not kernel.smooth:
            return kernel.distance_at(left_out) * 1.25 ** (left_out < _MOST_LEFT_OUT)
        held = np.cumsum(self._counts * kernel(self._radii))
        last = np.searchsorted(held, (1 - left_out) * held[-1])
        return np.inf if last >= len(held) - 2 else float(self._radii[last + 1])

    def neighbours(self, radius: float) -> float:
        return float(self._counts[self._radii <= radius].sum())


@dataclass(frozen=True, eq=False)
class Pairs:
    order: Integers
    """The site of each rank."""
    starts: Integers
    stretches: Integers
    lookup: Indices
    """For each pair, its place in `table`. The first place is for a site's pull on itself."""
    table: Doubles
    """Squared distances, with few repeats; or a network's weights."""
    radius: float = np.inf
    spacing: Spacing | None = None

    @classmethod
    def of(cls, model: Model, records: Records, few: int = FEW_SITES, order: Integers | None = None) -> "Pairs":
        """The pairs that matter to a model's kernel. They keep the ranks of `order`, if it is given."""
        size, geometry = model.sites.size, geometry_of(model.sites)
        if geometry is None or model.kernel is None:
            return cls._of_network(model.sites.weights)  # type: ignore[union-attr]
        spacing = Spacing(geometry) if size > few else None
        radius = spacing.radius(model.kernel, _LEFT_OUT) if spacing else np.inf
        neighbours = spacing.neighbours(radius) if spacing else size
        _require_few(size * neighbours)
        order = _in_bands(geometry.places, radius / 2) if order is None else order
        rank, far = np.argsort(order), _far_pairs(geometry, model.kernel, records, radius)

        def chunks() -> Iterator[Integers]:
            for sources in np.array_split(order, min(size, 1 + int(size * neighbours / _CHUNK))):
                if radius == np.inf:
                    yield (rank[sources][:, None] * size + np.arange(size)).ravel()
                else:
                    extra = far[:, sources].tocoo()
                    to, of = np.hstack([geometry.within(sources, radius), (extra.row, sources[extra.col])])
                    yield np.sort(rank[of] * size + rank[to])

        lists = _lists(chunks(), size, lambda targets, sources: geometry.between(order[targets], order[sources]) ** 2)
        return cls(order, *lists, radius, spacing)

    @classmethod
    def _of_network(cls, weights: Any) -> "Pairs":
        """Ranked as by Cuthill and McKee (1969), which keeps linked sites close."""
        _require_few(weights.nnz)
        order = sparse.csgraph.reverse_cuthill_mckee(abs(weights) + abs(weights.T), True).astype(np.int64)
        ranked = weights[order][:, order].tocsr()
        targets, sources = ranked.nonzero()
        keys = np.sort(sources.astype(np.int64) * len(order) + targets)
        return cls(order, *_lists(iter([keys] if len(keys) else []), len(order), lambda to, of: ranked[to, of]))

    def covers(self, kernel: Kernel | None) -> bool:
        """Whether the weights that are not listed are negligible."""
        return self.spacing is None or kernel is None or self.spacing.radius(kernel, _MOST_LEFT_OUT) <= self.radius

    def suits(self, kernel: Kernel | None, slack: float = 1.5) -> bool:
        """Whether the lists cover a kernel, and are at most about `slack` times as long as it needs."""
        if self.spacing is None or kernel is None:
            return True
        needed = self.spacing.neighbours(self.spacing.radius(kernel, _LEFT_OUT))
        return self.covers(kernel) and self.spacing.neighbours(self.radius) < slack * needed + 10

    @cached_property
    def rank(self) -> Integers:
        return np.argsort(self.order)

    def pull(self, model: Model, precision: type = np.float64) -> Pull:
        """A model's weights: Aᵢ^c k(dᵢⱼ) Aⱼ^b, divided by the largest row sum if the model normalises them."""
        size, table = len(self.order), self.table.copy()
        if model.kernel is not None:
            _apply_kernel(Profile.of(model.kernel), table)
        table[0] = 0
        pull = Pull(self.starts, self.stretches, np.empty(len(self.lookup), precision), *np.zeros((2, size)))
        receive, send = (model.sites.area[self.order] ** power for power in model.area_exponents)
        _weigh(pull, self.lookup, table, receive, send)
        add_pulls(pull, np.ones((1, size)), pull.row_sums[None])
        if model.kernel is None and table.min() < 0:
            add_pulls(pull._replace(weights=np.maximum(-pull.weights, 0)), np.ones((1, size)), pull.offsets[None])
            pull.row_sums[:] += 2 * pull.offsets
        if getattr(model, "normalise", False) and (largest := float(pull.row_sums.max())) > 1e-36:
            for array in (pull.weights, pull.offsets, pull.row_sums):
                array /= largest
        return pull


def weights_key(model: Model) -> object:
    """Equal for two versions of a model that have the same weights."""
    return model.kernel, model.area_exponents


def _require_few(count: float) -> None:
    if count > MOST_PAIRS:
        raise TooManyPairsError(
            f"About {count:,.0f} pairs of sites pull on each other, and an exact fit takes up to {MOST_PAIRS:,}. "
            "Fit a part of the sites, or a kernel with a shorter tail, or use method=Midpoint."
        )


def _in_bands(places: Doubles, width: float) -> Integers:
    """Sites in bands along the last axis, and within each band in order along it."""
    bands = np.floor((places[:, :-1] - places[:, :-1].min(axis=0)) / width)
    return np.lexsort([places[:, -1], *bands.T])


def _far_pairs(geometry: Geometry, kernel: Kernel, records: Records, radius: float) -> Any:
    """A site that flips far from any other in its new state needs the weak pulls that are left out elsewhere."""
    size, states, gaps = geometry.size, records.filled, np.zeros(geometry.size)
    for before, after in itertools.pairwise(states) if radius < np.inf else ():
        for state in (False, True):
            targets, sources = np.flatnonzero((before != state) & (after == state)), np.flatnonzero(before == state)
            if len(targets) and len(sources):
                gaps[targets] = np.maximum(gaps[targets], geometry.nearest(targets, sources))
    weakest = np.maximum(kernel(gaps) * 10 * _MOST_LEFT_OUT, 1e-300)
    lonely, lists = np.flatnonzero((gaps > 0) & (weakest < kernel(radius))), [np.empty((2, 0), np.int64)]
    for target in lonely:
        near = np.flatnonzero(
            geometry.between(np.array(target), np.arange(size)) <= kernel.distance_at(weakest[target])
        )
        lists.append(np.stack([np.full(len(near), target), near]))
        _require_few(len(lonely) * len(near) / 4)
    pairs = np.hstack(lists)
    return sparse.csc_array((np.ones(pairs.shape[1], np.bool_), tuple(pairs)), shape=(size, size))


def _lists(
    chunks: Iterator[Integers], size: int, measure: Callable[[Integers, Integers], Doubles]
) -> tuple[Integers, Integers, Indices, Doubles]:
    """The arrays of `Pairs`, from sorted keys `source · size + target` and a way to measure pairs of ranks."""
    heads, lengths = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    lookups, tables = [np.empty(0, np.int32)], [np.zeros(1)]
    for keys in chunks:
        breaks = np.flatnonzero((np.diff(keys) > _HOLE) | (np.diff(keys // size) > 0))
        head = keys[np.append(0, breaks + 1)]
        length = keys[np.append(breaks, -1)] + 1 - head
        sources, targets = np.divmod(
            np.repeat(head - np.cumsum(length) + length, length) + np.arange(length.sum()), size
        )
        table, lookup = np.unique(measure(targets, sources), return_inverse=True)
        lookups.append(np.where(targets == sources, 0, lookup + sum(map(len, tables))).astype(np.int32))
        heads.append(head)
        lengths.append(length)
        tables.append(table)
    head, length = np.concatenate(heads), np.concatenate(lengths)
    stretches = np.column_stack([head % size, length, np.cumsum(length) - length])
    return np.searchsorted(head, np.arange(size + 1) * size), stretches, np.concatenate(lookups), np.concatenate(tables)
