"""Distances between chosen sites, whether they have places or only a matrix."""

from typing import Protocol

import numpy as np
from scipy.spatial import KDTree

from spinleap.core.arrays import Doubles, Integers
from spinleap.sites import Lattice, Points, Sites
from spinleap.sites.distances import Distances


class Geometry(Protocol):
    size: int
    places: Doubles
    """By site and axis: coordinates in which close sites are close."""

    def between(self, targets: Integers, sources: Integers) -> Doubles:
        """The distances from sources to targets, which broadcast against each other."""

    def within(self, sources: Integers, radius: float) -> tuple[Integers, Integers]:
        """The targets and the sources of all pairs that are no farther apart than `radius`."""

    def nearest(self, targets: Integers, sources: Integers) -> Doubles:
        """For each target, the distance from the nearest source."""


class _Placed:
    def __init__(self, places: Doubles, periods: Doubles | None = None) -> None:
        self.size, self.places, self._periods = len(places), places, periods
        self._tree = KDTree(places, boxsize=periods)

    def between(self, targets: Integers, sources: Integers) -> Doubles:
        squares = np.zeros(())
        for axis, along in enumerate(self.places.T):
            apart = np.abs(along[targets] - along[sources])
            if self._periods is not None:
                apart = np.minimum(apart, self._periods[axis] - apart)
            squares = squares + apart * apart
        return np.sqrt(squares)

    def within(self, sources: Integers, radius: float) -> tuple[Integers, Integers]:
        pairs = self._tree_of(sources).sparse_distance_matrix(self._tree, radius, output_type="ndarray")
        return pairs["j"], sources[pairs["i"]]

    def nearest(self, targets: Integers, sources: Integers) -> Doubles:
        return np.asarray(self._tree_of(sources).query(self.places[targets])[0])

    def _tree_of(self, sites: Integers) -> KDTree:
        return KDTree(self.places[sites], boxsize=self._periods)


class _Tabled:
    def __init__(self, matrix: Doubles) -> None:
        self.size, self._matrix = len(matrix), matrix
        # The distances from two outlying sites serve as coordinates.
        first = matrix[0].argmax()
        second = np.minimum(matrix[first], matrix[matrix[first].argmax()]).argmax()
        self.places = matrix[[first, second]].T

    def between(self, targets: Integers, sources: Integers) -> Doubles:
        return self._matrix[targets, sources]

    def within(self, sources: Integers, radius: float) -> tuple[Integers, Integers]:
        targets, columns = np.nonzero(self._matrix[:, sources] <= radius)
        return targets, sources[columns]

    def nearest(self, targets: Integers, sources: Integers) -> Doubles:
        return np.array([self._matrix[target, sources].min() for target in targets])


def geometry_of(sites: Sites) -> Geometry | None:
    """None for a network, which has no distances."""
    match sites:
        case Points():
            return _Placed(sites.xy)
        case Lattice():
            cells = np.unravel_index(sites.flat_indices(np.arange(sites.size)), sites.shape)
            periods = np.multiply(sites.shape, sites.spacing) if sites.periodic else None
            return _Placed(np.column_stack(cells) * np.float64(sites.spacing), periods)
        case Distances():
            return _Tabled(sites.matrix)
    return None
