import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spinleap as sl
from oracle import dense_weights
from spinleap.summation import summations_for
from spinleap.summation.weights import ROUNDING
from systems import clustered

KERNELS = [sl.Gaussian(0.3), sl.Gaussian(3), sl.Gaussian(40), sl.Exponential(0.2), sl.Exponential(5),
           sl.PowerLaw(0.5, 2.5), sl.PowerLaw(6, 12), sl.TopHat(9)]  # fmt: skip


def sources(points):
    rng, far_out = np.random.default_rng(0), np.argsort(-np.abs(points.xy - points.xy.mean(axis=0)).sum(axis=1))
    few = np.zeros((2, points.size))
    few[0, far_out[0]] = few[1, far_out[:50]] = 1
    return [np.ones(points.size), 1.0 * (rng.random(points.size) < 0.3), *few]


def check(model, source, true):
    potential = model.potential(source)
    assert np.abs(potential - true).max() <= model.tolerance * true.max() + 1e-300
    assert potential.min() >= 0
    if isinstance(model.kernel, sl.TopHat):
        assert not potential[true == 0].any()
    out = np.empty(len(source), np.float32)
    error = model.fast_sum.estimate(source.astype(np.float32), out)
    assert (np.abs(out - true) <= error + ROUNDING * true + 1e-15 * model.weights.largest_row_sum).all()


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("kernel", KERNELS, ids=str)
def test_each_sum_honours_its_tolerance_and_its_bound(kernel, dimensions):
    points = clustered(9000, dimensions, orders=3)
    options = {"colonisation": 1, "extinction": 1, "immigration_exponent": 0.3}
    direct = sl.Hanski(points, kernel, summation="direct", **options)
    answers = [(source, direct.potential(source)) for source in sources(points)]
    for summation in set(summations_for(points, kernel)) - {"direct"}:
        model = sl.Hanski(points, kernel, summation=summation, **options)
        for source, true in answers:
            check(model, source, true)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-10])
@pytest.mark.parametrize("summation", ["tree", "dual-tree", "gauss"])
def test_other_tolerances_are_honoured_without_falling_back_on_direct_sums(summation, tolerance, monkeypatch):
    points, kernel = clustered(12_000), sl.Gaussian(6)
    source = sources(points)[1]
    true = sl.Contact(points, kernel, birth=1, summation="direct").potential(source)
    monkeypatch.setattr("spinleap.summation.point_sums.sum_pairs", None)
    model = sl.Contact(points, kernel, birth=1, summation=summation, tolerance=tolerance)
    check(model, source, true)
    assert np.abs(model.potential(source) - true).max() > 1e-6 * tolerance * true.max()


@given(st.integers(1, 700), st.integers(1, 3), st.sampled_from(KERNELS), st.sampled_from(["plain", "heaped", "far"]))
def test_awkward_points_agree_with_the_dense_matrix(size, dimensions, kernel, arrangement):
    xy = clustered(size, dimensions).xy
    points = sl.Points({"plain": xy, "heaped": xy // 40, "far": xy + 6e6 * (np.arange(size)[:, None] > 0)}[arrangement])
    weights = dense_weights(sl.Voter(points, kernel))
    for summation in summations_for(points, kernel):
        model = sl.Voter(points, kernel, summation=summation)
        for source in sources(points)[:2]:
            check(model, source, weights @ source)
