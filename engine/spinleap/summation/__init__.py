"""All n potentials at once: the weights of each kind of sites, and one file for each way to sum them."""

from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from spinleap.kernels import Kernel
from spinleap.sites import Lattice, Network, Points, Sites
from spinleap.sites.distances import Distances
from spinleap.summation.distances import rows_in_reach
from spinleap.summation.lattice import LatticeWeights
from spinleap.summation.masked_lattice import MaskedLatticeWeights
from spinleap.summation.neighbours import NeighbourWeights
from spinleap.summation.points import point_weights
from spinleap.summation.rows import both_ways
from spinleap.summation.weights import Weights

__all__ = ["SUMMATIONS", "Weights", "summations_for", "weights_for"]

SUMMATIONS = ("auto", "direct", "fft", "separable", "tree", "dual-tree", "gauss")

# Models that differ only in their rates share their weights, for as long as one of them lives.
_living: WeakValueDictionary[tuple[object, ...], Weights] = WeakValueDictionary()


def summations_for(sites: Sites, kernel: Kernel | None) -> tuple[str, ...]:
    """The names of the summations that fit."""
    gaussian = kernel is not None and kernel.separable
    if isinstance(sites, Lattice):
        return ("auto", "direct", "fft", *["separable"] * gaussian)
    if isinstance(sites, Points):
        return ("auto", "direct", "tree", "dual-tree", *["gauss"] * gaussian)
    return ("auto", "direct")


def weights_for(sites: Sites, kernel: Kernel | None, normalise: bool, area_exponents: tuple[float, float]) -> Weights:
    """The weights Aᵢ^c k(dᵢⱼ) Aⱼ^b, where A is area and (c, b) are the exponents."""
    key = (sites, kernel, normalise, area_exponents)
    if (weights := _living.get(key)) is None:
        with np.errstate(over="ignore", invalid="ignore"):
            weights = _living[key] = _new_weights(sites, kernel, normalise, area_exponents)
    return weights


def _new_weights(sites: Sites, kernel: Kernel | None, normalise: bool, area_exponents: tuple[float, float]) -> Weights:
    if isinstance(sites, Lattice) and kernel:
        return (LatticeWeights if sites.mask is None else MaskedLatticeWeights)(sites, kernel, normalise)
    receive, send = (sites.area**power for power in area_exponents)
    if not np.isfinite(receive.max() * send.sum()):
        raise ValueError(f"The areas overflow at the exponents {area_exponents}. Use smaller ones.")
    match sites, kernel:
        case Points(), Kernel():
            return point_weights(sites, kernel, normalise, receive, send)
        case Distances(), Kernel():
            return NeighbourWeights(*rows_in_reach(sites.matrix, kernel, receive, send)[:2], normalise)
        case Network(), None:
            links = sites.weights
            values = np.repeat(receive, np.diff(links.indptr)) * links.data * send[links.indices]
            matrix = sparse.csr_array((values, links.indices, links.indptr), links.shape)
            return NeighbourWeights(*both_ways(matrix), normalise)
    raise TypeError(f"{sites!r} cannot be used with the kernel {kernel!r}.")
