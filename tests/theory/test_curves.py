import numpy as np
import pytest
from scipy.optimize import brentq

import spinleap as sl
from spinleap.theory import rate_curves

RING = sl.Lattice(60, periodic=True), sl.Gaussian(3)
MAGNET = (1 + brentq(lambda m: np.tanh(1.5 * m) - m, 0.1, 1)) / 2
ALLEE = np.sort(np.roots([5, -4, 0.09]))  # 4ρ(1 − ρ) = ρ² + 0.3²


@pytest.mark.parametrize(
    ("model", "densities", "stable"),
    [
        (sl.SIS(*RING, infection=4, recovery=1), [0, 0.75], [False, True]),
        (sl.SIS(*RING, infection=0.5, recovery=1), [0], [True]),
        (sl.IsingKac(*RING, beta=1.5), [1 - MAGNET, 0.5, MAGNET], [True, False, True]),
        (sl.Voter(*RING), [], []),
        (sl.Contact(RING[0], birth=2), [0, 0.75], [False, True]),
        (sl.SpinSystem(*RING, up="4 * v^2 / (v^2 + 0.09)", down=1), [0, *ALLEE], [True, False, True]),
        (sl.SpinSystem(*RING, up="2 if v < 0.3 else 0", down=1), [0.3], [True]),
    ],
)
def test_the_equilibria_are_those_of_the_well_mixed_equation(model, densities, stable):
    found = rate_curves(model).equilibria
    assert [rest.density for rest in found] == pytest.approx(densities, abs=1e-8)
    assert [rest.stable for rest in found] == stable


def test_the_curves_span_the_potentials_of_a_typical_site():
    potential, up, down, (_, rest) = rate_curves(sl.Contact(sl.Lattice((9, 9)), birth=0.5))
    assert (potential[0], potential[-1], rest.potential) == pytest.approx((0, 4, 2))
    np.testing.assert_allclose([up, down], [potential / 2, np.ones_like(down)])
