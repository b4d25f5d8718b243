"""All n potentials at once: the weights of each kind of sites, and one file for each way to sum them."""

from weakref import WeakValueDictionary

import numpy as np

from spinleap.kernels import Kernel
from spinleap.sites import Lattice, Network, Points, Sites
from spinleap.summation.lattice import LatticeWeights
from spinleap.summation.neighbours import NeighbourWeights
from spinleap.summation.points import point_weights
from spinleap.summation.weights import Weights

SUMMATIONS = ("auto", "direct", "fft", "separable", "tree", "dual-tree", "gauss")

# Models that differ only in their rates share their weights, for as long as one of them lives.
_living: WeakValueDictionary[tuple[object, ...], Weights] = WeakValueDictionary()


def summations_for(sites: Sites, kernel: Kernel | None) -> tuple[str, ...]:
    gaussian = kernel is not None and kernel.separable
    if isinstance(sites, Lattice):
        return ("auto", "direct", "fft", *["separable"] * gaussian)
    if isinstance(sites, Points):
        return ("auto", "direct", "tree", "dual-tree", *["gauss"] * gaussian)
    return ("auto", "direct")


def weights_for(sites: Sites, kernel: Kernel | None, normalise: bool, area_exponents: tuple[float, float]) -> Weights:
    """The weights Aᵢ^c k(dᵢⱼ) Aⱼ^b, where A is area and (c, b) are the exponents."""
    key = (sites, kernel, normalise, area_exponents)
    weights = _living.get(key)
    if weights is None:
        match sites, kernel:
            case Lattice(), Kernel():
                if sites.mask is not None:
                    raise NotImplementedError("The weights of a lattice with a mask cannot be summed yet.")
                weights = LatticeWeights(sites, kernel, normalise)
            case Points(), Kernel():
                receive, send = (sites.area**power for power in area_exponents)
                if not np.isfinite(receive.max() * send.sum()):
                    raise ValueError(f"The areas overflow at the exponents {area_exponents}. Use smaller ones.")
                weights = point_weights(sites, kernel, normalise, receive, send)
            case Network(), None:
                weights = NeighbourWeights(sites.weights, normalise)
            case _:
                raise TypeError(f"{sites!r} cannot be used with the kernel {kernel!r}.")
        _living[key] = weights
    return weights
