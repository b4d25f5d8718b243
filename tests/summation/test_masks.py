"""The weights of a lattice with a mask, and of `Distances`, against the dense matrix."""

import pickle

import numpy as np
import pytest

import spinleap as sl
from oracle import distances, kernel_values
from spinleap.sites.distances import Distances
from systems import clustered


def island(shape, seed=0):
    """Solid land, a speckled coast, and whole tiles of sea."""
    along = np.linspace(1.6, -0.8, shape[-1])
    return np.random.default_rng(seed).random(shape) < along


def dense(lattice, kernel):
    weights = kernel_values(kernel, distances(lattice))
    np.fill_diagonal(weights, 0)
    return weights / weights.sum(axis=1).max()


FAR_APART = np.zeros((40, 40), bool)
FAR_APART[::13, ::13] = True
CASES = {
    "separable": (sl.Lattice((20, 70), mask=island((20, 70))), sl.Gaussian(2), "separable"),
    "fft": (sl.Lattice((30, 50), periodic=True, mask=island((30, 50))), sl.PowerLaw(1, 2.5), "fft"),
    "direct": (sl.Lattice((24, 56), spacing=0.5, mask=island((24, 56))), sl.TopHat(1.1), "direct"),
    "line": (sl.Lattice(900, mask=island((900,))), sl.Exponential(2), "auto"),
    "cube": (sl.Lattice((6, 1, 150), periodic=True, mask=island((6, 1, 150))), sl.Gaussian(1), "auto"),
    "far-apart": (sl.Lattice((40, 40), mask=FAR_APART), sl.Gaussian(2), "auto"),
}


@pytest.mark.parametrize("name", CASES)
def test_every_sum_on_a_masked_lattice_is_that_of_the_dense_matrix(name):
    lattice, kernel, summation = CASES[name]
    model, matrix = sl.Voter(lattice, kernel, summation=summation), dense(lattice, kernel)
    weights, state = model.weights, np.random.default_rng(1).random(lattice.size) < 0.4
    expected, close = matrix @ state, {"rtol": 1e-9, "atol": 1e-12}
    np.testing.assert_allclose(weights.row_sums, matrix.sum(axis=1), **close)
    np.testing.assert_allclose(weights.square_sums, (matrix**2).sum(axis=1), **close)
    np.testing.assert_allclose(weights.multiply(state - 0.5, summation, 0), matrix @ (state - 0.5), **close)
    np.testing.assert_allclose(weights.listed(np.inf).toarray(), matrix, **close)
    # What a state holds outside the mask pulls on nothing.
    np.testing.assert_allclose(model.potential(lattice.shaped(state, fill=1)), lattice.shaped(expected), **close)

    rough = np.empty(lattice.size, np.float32)
    error = model.fast_sum.estimate(state.astype(np.float32), rough)
    assert (abs(rough - expected) <= error + 2e-7 * expected + 1e-12).all()
    for site in range(0, lattice.size, 1 + lattice.size // 20):
        assert weights.potential_at(site, state) == pytest.approx(expected[site], abs=1e-12)
        if near := weights.potential_near(site, state):
            np.testing.assert_allclose(near[1:], [matrix[site, near[0]], expected[near[0]]], **close)
            assert near[1].sum() == pytest.approx(matrix[site].sum())


def test_tiles_hold_every_site_once_and_none_is_empty():
    lattice, kernel, _ = CASES["separable"]
    members, starts = sl.Voter(lattice, kernel).weights.tiling
    assert sorted(members) == list(range(lattice.size))
    assert np.diff(starts).min() > 0


def test_flat_arrays_hold_only_the_sites():
    lattice = sl.Lattice((2, 3), mask=[[1, 1, 0], [0, 1, 1]])
    values = np.arange(12).reshape(2, 2, 3)
    assert lattice.flat(values).tolist() == [[0, 1, 4, 5], [6, 7, 10, 11]]
    assert np.array_equal(lattice.shaped(lattice.flat(values)), values * lattice.mask)
    assert lattice.site_numbers([5, 1]).tolist() == [3, 1]
    assert lattice.flat_indices([3, 1]).tolist() == [5, 1]
    with pytest.raises(ValueError, match=r"off must be inside the lattice's mask, but off\[1\] is 2"):
        lattice.site_numbers([0, 2], "off")
    assert pickle.loads(pickle.dumps(lattice)) == lattice != sl.Lattice((2, 3))
    assert sl.Lattice((2, 3), mask=np.ones((2, 3))) == sl.Lattice((2, 3))


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        ([1, 0], r"the lattice's shape, \(3,\)"),
        ([0, 0, 0], "leaves no sites"),
        ([1, 2, 0], r"true or false.*mask\[1\] is 2"),
        ([1, np.nan, 0], "finite"),
        (np.ma.masked_equal([1, 9, 0], 9), "missing values"),
    ],
)
def test_a_mask_that_is_not_plain_is_refused(mask, message):
    with pytest.raises(ValueError, match=message):
        sl.Lattice(3, mask=mask)


def test_distances_give_the_model_of_their_points():
    points = clustered(150, orders=2)
    rates = {"colonisation": 1, "extinction": 1, "emigration_exponent": 0.5, "immigration_exponent": 0.3}
    known, placed = (
        sl.Hanski(sites, sl.Exponential(2), **rates) for sites in (Distances(distances(points), points.area), points)
    )
    state = np.random.default_rng(0).random(150)
    np.testing.assert_allclose(known.rates(state), placed.rates(state), rtol=1e-9)
    assert known.capacity() == pytest.approx(placed.capacity(), rel=1e-9)


def test_a_distance_is_from_its_column_to_its_row():
    model = sl.Contact(Distances([[0, 1], [3, 0]]), sl.Exponential(1), birth=1)
    np.testing.assert_allclose(model.potential([1, 1]), np.exp([-1, -3]))
