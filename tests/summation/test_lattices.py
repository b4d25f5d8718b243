import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spinleap as sl
from oracle import dense_weights
from spinleap.summation import summations_for
from spinleap.summation.weights import ROUNDING

scales = st.floats(0.3, 40)
kernels = st.one_of(
    st.builds(sl.Gaussian, scales),
    st.builds(sl.Gaussian, st.floats(2, 6)),
    st.builds(sl.Exponential, scales),
    st.builds(sl.PowerLaw, scales, st.floats(0.5, 6)),
    st.builds(sl.TopHat, st.sampled_from([0.5, 1, 1.5, 3.3, 50])),
)
shapes = st.one_of(
    st.tuples(st.integers(1, 1500)),
    st.tuples(st.integers(1, 45), st.integers(1, 45)),
    st.tuples(st.integers(1, 12), st.integers(1, 12), st.integers(1, 12)),
)
lattices = st.builds(sl.Lattice, shapes, st.booleans(), st.sampled_from([1, 0.5, 2]))


def states(size):
    rng = np.random.default_rng(0)
    return [
        np.ones(size),
        rng.random(size),
        1.0 * (rng.random(size) < 0.5),
        1.0 * (np.arange(size) == size // 3),
    ]


def check_fast_sum(model, state, true):
    out = np.empty(len(state), np.float32)
    error = model.fast_sum.estimate(state.astype(np.float32), out)
    assert (np.abs(out - true) <= error + ROUNDING * np.abs(true) + 1e-15 * model.weights.largest_row_sum).all()
    return error


@given(lattices, kernels, st.booleans())
def test_every_summation_agrees_with_the_dense_matrix(lattice, kernel, normalise):
    weights = dense_weights(sl.Voter(lattice, kernel, normalise=normalise))
    for summation in summations_for(lattice, kernel):
        model = sl.Voter(lattice, kernel, normalise=normalise, summation=summation)
        for state in states(lattice.size):
            state = state.astype(np.float32).astype(float)
            potential, true = model.potential(state.reshape(lattice.shape)).ravel(), weights @ state
            np.testing.assert_allclose(potential, true, atol=1e-12 * weights.sum(axis=1).max())
            assert potential.min() >= 0
            assert not potential[true == 0].any()
            check_fast_sum(model, state, true)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    ("shape", "scale"),
    [
        ((512, 512), 8),
        ((512, 512), 57),
        ((300, 1100), 2.5),
        ((200, 200), 900),
        ((70, 60, 80), 4),
        ((29, 10, 29), 2.5),
        ((10, 29, 200), 2.5),
        ((200, 29, 10), 2.5),
        ((100_000,), 3000),
    ],
)
def test_large_float32_sums_stay_inside_a_narrow_band(shape, scale, periodic):
    for summation in "fft", "separable":
        model = sl.Voter(sl.Lattice(shape, periodic), sl.Gaussian(scale), summation=summation)
        for state in states(model.sites.size):
            state = state.astype(np.float32).astype(float)
            assert check_fast_sum(model, state, model.potential(state.reshape(shape)).ravel()) < 1e-3


def test_nothing_wraps_round_an_open_edge():
    state = np.zeros((40, 64))
    state[0, 0] = 1
    potential = sl.Voter(sl.Lattice((40, 64)), sl.TopHat(10), summation="fft").potential(state)
    assert potential[10, 0] > 0
    assert not potential[11:].any()
    assert not potential[:, 11:].any()


def test_a_top_hat_includes_its_rim_despite_round_off():
    model = sl.Contact(sl.Lattice(7, spacing=0.1), sl.TopHat(0.3), birth=1)
    assert model.potential(np.ones(7))[3] == 6
