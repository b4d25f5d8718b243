from dataclasses import replace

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


def hanski(sites, kernel=None):
    return sl.Hanski(sites, kernel, colonisation=1, extinction=1, **EXPONENTS)


@pytest.mark.parametrize("size", [10, 100, 400])
@pytest.mark.parametrize("numbering", ["downstream", "upstream", "shuffled"])
def test_a_river_has_its_closed_form_however_it_is_numbered(size, numbering):
    along = np.arange(size)
    place = {"downstream": along, "upstream": along[::-1], "shuffled": np.random.default_rng(0).permutation(size)}
    order, angle = place[numbering], np.pi / (size + 1)
    model = hanski(sl.Network((np.eye(size, k=-1) + 0.1 * np.eye(size, k=1))[np.ix_(order, order)]))
    assert model.capacity() == pytest.approx(2 * 0.1**0.5 * np.cos(angle), rel=1e-8)
    np.testing.assert_allclose(model.contributions(), np.sin(angle * (order + 1)) ** 2 * 2 / (size + 1), atol=1e-7)


def test_patches_on_a_long_line_have_their_closed_form():
    model = hanski(sl.Points(np.column_stack([np.arange(4000.0), np.zeros(4000)])), sl.TopHat(1.5))
    assert model.capacity() == pytest.approx(2 * np.cos(np.pi / 4001), rel=1e-9)
    np.testing.assert_allclose(
        model.contributions(), np.sin(np.pi * np.arange(1, 4001) / 4001) ** 2 / 2000.5, atol=1e-7
    )


def dense_capacity(model, kept):
    matrix = model.sites.area[:, None] ** 0.8 * dense_weights(model)
    return linalg.eigvals(matrix[np.ix_(kept, kept)]).real.max()


@pytest.mark.parametrize(
    "model",
    [
        hanski(clustered(40, orders=2), sl.Exponential(9)),
        hanski(sl.Lattice((5, 6), mask=np.arange(30).reshape(5, 6) % 7 > 0), sl.Gaussian(1)),
        hanski(sl.Network(RING)),
    ],
    ids=lambda model: repr(model.sites),
)
def test_rankings_are_the_capacities_with_one_patch_fewer_or_more(model):
    sites = np.arange(model.sites.size)
    names = model.sites.flat_indices(sites)
    losses = model.rank_patches()
    assert losses["change"].is_monotonic_increasing
    true = [dense_capacity(model, sites != site) for site in sites]
    np.testing.assert_allclose(losses.loc[names, "capacity"], true, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(losses["share"], losses["capacity"] / model.capacity() - 1, atol=1e-9)
    assert model.without_sites(sites == 1).capacity() == pytest.approx(true[1])
    gains = model.rank_candidates(names[:2])
    true = [dense_capacity(model, (sites > 1) | (sites == site)) for site in (0, 1)]
    np.testing.assert_allclose(gains.loc[names[:2], "capacity"], true, rtol=1e-7, atol=1e-9)


def test_new_points_are_ranked_by_label():
    model = hanski(PATCHES, sl.Exponential(1))
    gains = model.rank_candidates(sl.Points([[9, 9], [1, 1]], area=[5, 1], labels=["Far", "Near"]))
    enlarged = replace(model, sites=sl.Points([*PATCHES.xy, [1, 1]], [*PATCHES.area, 1]))
    assert gains.index.tolist() == ["Near", "Far"]
    assert gains.loc["Near", "capacity"] == pytest.approx(enlarged.capacity())
    with pytest.raises(ValueError, match="need a model on Points"):
        hanski(sl.Network(RING)).rank_candidates(PATCHES)


def test_a_line_with_a_heavy_tail_has_the_capacity_of_the_dense_matrix():
    model = hanski(sl.Points(np.column_stack([np.arange(800.0), np.zeros(800)])), sl.PowerLaw(1, 4))
    values, vectors = linalg.eigh(dense_weights(model), subset_by_index=[799, 799])
    assert model.capacity() == pytest.approx(values[0], rel=1e-9)
    np.testing.assert_allclose(model.contributions(), vectors[:, 0] ** 2, atol=1e-7)
