"""How the bias falls with the step. With a wide kernel on a torus, the density follows a recursion in one number."""

import numpy as np
import pytest

import spinleap as sl

INFECTION, RECOVERY, START, UNTIL = 1.5, 0.2, 0.05, 2
ORDERS = {sl.Euler: 1, sl.Midpoint: 2}


def expected_bias(kind, step):
    share = START
    for _ in range(round(UNTIL / step)):
        drift = (1 - share) * INFECTION * share - RECOVERY * share
        up = INFECTION * (share + step / 2 * drift * (kind is sl.Midpoint))
        rest = up / (up + RECOVERY)
        share = rest + (share - rest) * np.exp(-step * (up + RECOVERY))
    level = 1 - RECOVERY / INFECTION
    return level / (1 + (level / START - 1) * np.exp((RECOVERY - INFECTION) * UNTIL)) - share


@pytest.mark.parametrize(("kind", "order"), ORDERS.items())
def test_the_bias_of_euler_is_of_first_order_and_that_of_midpoint_of_second(kind, order):
    assert expected_bias(kind, 0.002) / expected_bias(kind, 0.001) == pytest.approx(2**order, rel=0.002)

    sites = sl.Lattice((320, 320), periodic=True)
    model, steps = sl.SIS(sites, sl.Gaussian(60), infection=INFECTION, recovery=RECOVERY), (0.5, 0.25)
    methods = [kind(step) for step in steps]
    races = [sl.compare(model, methods, start=START, until=UNTIL, every=UNTIL, seed=seed) for seed in range(20)]
    biases = [race.bias[:, -1] for race in races]
    mean, allowed = np.mean(biases, axis=0), 4 * np.std(biases, axis=0, ddof=1) / np.sqrt(len(biases))
    assert (abs(mean - [expected_bias(kind, step) for step in steps]) < allowed).all()
    by_the_other_order = expected_bias(kind, steps[0]) / 2 ** (3 - order)
    assert abs(mean[1] - by_the_other_order) > allowed[1]
