"""Models to test on: small ones for the master equation, and large ones where the fast paths run."""

import numpy as np
from scipy import sparse

import spinleap as sl
from spinleap.models import MODELS
from spinleap.storage import kind_of

PATCHES = sl.Points([[0, 0], [1, 0.3], [0.2, 1], [1.8, 1.4], [2.5, 0]], area=[1, 0.4, 2.5, 1.5, 0.7])
RING = np.array([[0, 2, 0, 0, 0], [0, 0, 1, 0, 0.5], [0, 0, 0, 1, 0], [1, 0, 0, 0, 3], [1, 0, 0, 0, 0]])

SMALL = {
    "sis": (sl.SIS(sl.Lattice((2, 3)), sl.Gaussian(1.2), infection=3, recovery=1, spark=0.05), [[1, 0, 0], [0, 0, 0]]),
    "ising-kac": (sl.IsingKac(sl.Lattice((2, 1, 3)), sl.Exponential(1), beta=2, field=0.2), [[[1, 1, 0]], [[1, 0, 0]]]),
    "voter": (sl.Voter(sl.Lattice(6, periodic=True), sl.PowerLaw(1, 2), noise=0.3), [1, 1, 0, 0, 0, 0]),
    "contact": (sl.Contact(sl.Lattice(5), birth=1.5), [0, 0, 1, 0, 0]),
    "hanski": (sl.Hanski(PATCHES, sl.Exponential(1), colonisation=1.2, extinction=0.6), [1, 0, 1, 0, 0]),
    "hanski-rescue": (
        sl.Hanski(
            PATCHES, sl.Gaussian(1), colonisation=2, extinction=0.9, emigration_exponent=0.5,
            extinction_exponent=0.8, immigration_exponent=0.3, half_saturation=0.7, rescue=True,
        ),
        [1, 0, 1, 0, 0],
    ),
    "network": (sl.SIS(sl.Network(RING), infection=3, recovery=1), [1, 0, 0, 1, 0]),
    "own-signed": (
        sl.SpinSystem(
            sl.Network(RING * [1, -1, 1, 1, -1]), up=lambda v: np.arange(1, 6) / 2 * np.cos(4 * v) ** 2,
            down=lambda v: np.exp(v),
        ),
        [1, 0, 0, 1, 0],
    ),
    "own-jump": (
        sl.SpinSystem(sl.Lattice((2, 3)), sl.TopHat(1), up=lambda v: 0.1 + 3 * (v == 1 / 3),
                      down=lambda v: 1 + (v > 0.5)),
        [[1, 0, 0], [0, 0, 0]],
    ),
}  # fmt: skip
# A model with no case above gets one, so that it is tested from the day that its file is added.
SMALL |= {
    kind_of(kind): (kind.example(sl.Lattice((2, 3)), sl.Gaussian(1.2)), [[1, 1, 0], [1, 0, 0]])
    for kind in MODELS
    if kind not in {type(model) for model, _ in SMALL.values()}
}


def clustered(size, dimensions=2, orders=0.0, seed=0):
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 100, (12, dimensions))
    which = rng.integers(12, size=size)
    xy = centres[which] + rng.normal(size=(size, dimensions)) * rng.uniform(0.5, 8, 12)[which, None]
    return sl.Points(xy, area=10 ** rng.uniform(-orders / 2, orders / 2, size))


def _sis(sites, kernel, **more):
    return sl.SIS(sites, kernel, infection=3, recovery=1, **more)


LARGE = {
    "separable": _sis(sl.Lattice((70, 45)), sl.Gaussian(3), summation="separable"),
    "separable-torus": sl.Voter(sl.Lattice((50, 67), periodic=True), sl.Gaussian(2.6), summation="separable"),
    "wide": sl.IsingKac(sl.Lattice((56, 56)), sl.Gaussian(14), beta=2, field=0.05),
    "narrow": _sis(sl.Lattice((60, 60)), sl.Gaussian(0.7), summation="fft"),
    "fft": sl.IsingKac(sl.Lattice((49, 66), periodic=True), sl.Exponential(2), beta=1.5, summation="fft"),
    "heavy-tail": _sis(sl.Lattice((130, 25)), sl.PowerLaw(1, 2.5), spark=0.01),
    "top-hat": sl.Voter(sl.Lattice((52, 52), periodic=True, spacing=0.5), sl.TopHat(5)),
    "line": _sis(sl.Lattice(3000), sl.Exponential(40)),
    "ring": sl.Voter(sl.Lattice(2500, periodic=True), sl.Gaussian(70), noise=0.01),
    "cube": _sis(sl.Lattice((18, 11, 17), periodic=True), sl.Gaussian(2)),
    "contact": sl.Contact(sl.Lattice((55, 55), periodic=True), birth=0.6),
    "points": _sis(clustered(2000), sl.Gaussian(3)),
    "patches": sl.Hanski(
        clustered(2000, orders=2.5), sl.Exponential(1.5), colonisation=2, extinction=0.5,
        emigration_exponent=0.5, extinction_exponent=0.5, immigration_exponent=0.3, half_saturation=8, rescue=True,
    ),
    "tree": sl.Voter(clustered(2500), sl.PowerLaw(8, 3), summation="tree", tolerance=1e-2),
    "dual-tree": sl.IsingKac(clustered(2500), sl.Exponential(9), beta=3, summation="dual-tree", tolerance=1e-3),
    "gauss": _sis(clustered(2500, dimensions=3), sl.Gaussian(8), summation="gauss"),
    "neighbour-lists": sl.Contact(clustered(3000), sl.TopHat(0.8), birth=0.1),
    "network": sl.Voter(sl.Network(sparse.random_array((2000, 2000), density=0.004, rng=0))),
    "own-hump": sl.SpinSystem(
        sl.Lattice((40, 66)), sl.Gaussian(3), up=lambda v: np.linspace(6, 12, 66) * v * (1 - v) ** 2,
        down=lambda v: 0.3 + (v > 0.6),
    ),
    "own-signed": sl.SpinSystem(
        sl.Network(sparse.random_array((2000, 2000), density=0.03, rng=0) * np.resize([1, -1, 1], 2000)),
        up=lambda v: 2 * np.sin(9 * v) ** 2, down=1,
    ),
}  # fmt: skip


def lopsided(model, seed=0):
    """A start with an empty stretch, a mixed one and a full one, so that fronts move."""
    sites = model.sites
    rank = np.argsort(np.argsort(sites.xy[:, 0])) if isinstance(sites, sl.Points) else np.arange(sites.size)
    chances = np.clip(3 * rank / sites.size - 1.5, 0, 1)
    return (np.random.default_rng(seed).random(sites.size) < chances).reshape(sites.shape)
