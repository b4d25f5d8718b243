import numba
import numpy as np
import pytest
from scipy import stats

from spinleap.core.exponential import exp, power
from spinleap.core.randomness import Key, bits, uniform


@numba.njit
def _exps(values):
    return np.array([exp(value) for value in values])


@numba.njit
def _numbers(key, streams, length):
    return np.array([[uniform(bits(key, stream), index) for index in range(length)] for stream in range(streams)])


@pytest.mark.parametrize(("kind", "lowest"), [(np.float32, -87), (np.float64, -708)])
def test_the_vector_exponential_is_right_to_the_last_places(kind, lowest):
    values = np.linspace(lowest, 20, 200_001).astype(kind)
    assert _exps(values).dtype == kind
    np.testing.assert_allclose(_exps(values), np.exp(values.astype(float)), rtol=3 * np.finfo(kind).eps)
    np.testing.assert_array_equal(_exps(np.array([-np.inf, -1e30, 0], kind)), [0, 0, 1])


@pytest.mark.parametrize("exponent", [0.3, 2.0, 7.5])
def test_the_vector_power_is_right_to_the_last_places(exponent):
    bases = np.append(0, np.geomspace(1e-12, 1e12, 20_001))
    np.testing.assert_allclose(numba.vectorize(lambda x: power(x, exponent))(bases), bases**exponent, rtol=1e-13)


def test_streams_are_uniform_and_unrelated():
    numbers = _numbers(Key(7), 1000, 1000)
    assert stats.kstest(numbers.ravel(), "uniform").pvalue > 1e-4
    for first, second in (numbers[1:], numbers[:-1]), (numbers[:, 1:], numbers[:, :-1]):
        counts = np.histogram2d(first.ravel(), second.ravel(), 30)[0]
        assert stats.chisquare(counts.ravel()).pvalue > 1e-4
