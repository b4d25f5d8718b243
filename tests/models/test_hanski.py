import numpy as np
import pytest
from scipy import linalg, sparse

import spinleap as sl
from oracle import dense_weights
from systems import PATCHES, RING, clustered

EXPONENTS = {"emigration_exponent": 0.5, "extinction_exponent": 0.8, "immigration_exponent": 0.3}


@pytest.mark.parametrize(
    ("sites", "kernel"),
    [
        (PATCHES, sl.Exponential(1)),
        (clustered(1200, orders=5), sl.Exponential(2)),
        (clustered(500, orders=1), sl.TopHat(3)),
        (sl.Lattice((12, 20)), sl.Gaussian(2)),
        (sl.Network(RING), None),
        (sl.Network(sparse.random_array((400, 400), density=0.006, rng=1)), None),
    ],
    ids=repr,
)
def test_capacity_and_contributions_are_those_of_the_dense_matrix(sites, kernel):
    model = sl.Hanski(sites, kernel, colonisation=1, extinction=1, **EXPONENTS)
    values, left, right = linalg.eig(sites.area[:, None] ** 0.8 * dense_weights(model), left=True)
    leading = np.argmax(values.real)
    products = np.abs(left[:, leading] * right[:, leading])
    assert model.capacity() == pytest.approx(values[leading].real, rel=1e-6)
    np.testing.assert_allclose(model.contributions().ravel(), products / products.sum(), atol=1e-6)


@pytest.mark.parametrize(("ratio", "persists"), [(0.9, True), (1.1, False)])
def test_the_mean_field_persists_just_when_the_capacity_passes_the_threshold(ratio, persists):
    capacity = sl.Hanski(PATCHES, sl.Exponential(1), colonisation=1, extinction=1, **EXPONENTS).capacity()
    model = sl.Hanski(PATCHES, sl.Exponential(1), colonisation=1, extinction=ratio * capacity, **EXPONENTS)
    state = np.ones(5)
    for _ in range(300):
        up, down = model.rates(state)
        state = up / (up + down)
    assert (state.max() > 1e-6) == (model.capacity() > model.threshold) == persists


def test_patches_out_of_reach_have_no_capacity_and_the_saturating_form_no_threshold():
    model = sl.Hanski(PATCHES, sl.TopHat(0.1), colonisation=1, extinction=1, half_saturation=1)
    assert (model.capacity(), model.contributions().sum(), model.threshold) == (0, pytest.approx(1), None)
