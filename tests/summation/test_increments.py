"""Potentials that are kept up to date flip by flip must stay within their stated error, whatever has flipped."""

import numba
import numpy as np
import pytest

import spinleap as sl
from spinleap.loops.running import Running, estimate, note_flip
from systems import clustered

MASK = np.random.default_rng(0).random((70, 90)) < 0.8
PLACES = {
    "patch": (sl.Lattice((50, 61), True), sl.Exponential(0.6)),
    "narrow Gaussian": (sl.Lattice((60, 70)), sl.Gaussian(2.2)),
    "wide Gaussian": (sl.Lattice((150, 120)), sl.Gaussian(40)),
    "torus": (sl.Lattice((101, 64), True), sl.Gaussian(5)),
    "narrow torus": (sl.Lattice((300, 64), True), sl.Gaussian(7)),
    "mask": (sl.Lattice(MASK.shape, mask=MASK, spacing=0.5), sl.Gaussian(2)),
    "line": (sl.Lattice(4000), sl.Gaussian(300)),
    "ring": (sl.Lattice(6000, True), sl.Gaussian(200)),
    "power law": (sl.Lattice((140, 150)), sl.PowerLaw(4, 3)),
    "power law on a torus": (sl.Lattice((160, 130), True), sl.PowerLaw(2, 3)),
    "exponential": (sl.Lattice((128, 128)), sl.Exponential(6)),
    "points": (clustered(1500, orders=1), sl.Exponential(2)),
}


@numba.njit
def _after_flips(running, reach, ups, downs, size):
    for direction, sites in (1, ups), (0, downs):
        for site in sites:
            note_flip(running, reach, 0, site, 0, direction)
    return [estimate(running, reach, 0, site) for site in range(size)]


@pytest.mark.parametrize("name", PLACES)
def test_running_potentials_are_within_their_error(name):
    model = sl.Hanski(*PLACES[name], colonisation=1, extinction=1, emigration_exponent=0.5, immigration_exponent=0.2)
    size, rng, gaps = model.sites.size, np.random.default_rng(1), []
    assert model.weights.increments.error < 0.01 * model.weights.largest_row_sum
    for share in 1, 0.5, 0.01:
        running, ups = Running.of(model, 1), rng.permutation(size)
        running.stored[:] = 0
        downs = ups[: int(size * (1 - share))]
        potentials, errors = np.transpose(_after_flips(running, model.weights.reach, ups, downs, size))
        gaps.append((abs(potentials - model.precise_potential(running.source[0, :size])) / errors).max())
    assert 1e-3 < max(gaps) <= 1


def test_the_error_of_a_gaussian_grid_holds_for_the_worst_state():
    """One site's potential is furthest off if just the sites whose pulls on it are too large are on."""
    model = sl.SIS(sl.Lattice((32, 32)), sl.Gaussian(3), infection=1, recovery=1)
    found = []
    for site in np.arange(model.sites.size)[:, None]:
        running = Running.of(model, 1)
        running.stored[:] = 0
        found.append(_after_flips(running, model.weights.reach, site, site[:0], model.sites.size))
    worst = abs(np.array(found)[:, :, 0] - model.weights.pulls()).sum(axis=0).max()
    assert 0.1 < worst / model.weights.increments.error <= 1
