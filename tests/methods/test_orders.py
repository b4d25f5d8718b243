"""How the bias falls with the step, in sampled runs."""

import numpy as np

import spinleap as sl

STEPS = np.array([0.5, 0.25, 0.125])


def test_the_bias_of_euler_is_of_first_order_and_that_of_midpoint_of_second():
    model = sl.SIS(sl.Lattice(400_000, periodic=True), sl.Gaussian(20_000), infection=2, recovery=1)
    methods = [kind(step) for kind in (sl.Euler, sl.Midpoint) for step in STEPS]
    biases = [sl.compare(model, methods, start=0.1, until=2, every=2, seed=seed).bias[:, -1] for seed in range(8)]
    mean, error = np.mean(biases, axis=0), np.std(biases, axis=0, ddof=1) / np.sqrt(len(biases))
    for kind, order in (slice(0, 3), 1), (slice(3, 6), 2):
        slope = np.polyfit(np.log(STEPS), np.log(mean[kind]), 1)[0]
        # Even without noise, steps this long give slopes that are up to 0.2 short of the order.
        allowed = 0.2 + 4 * np.hypot(*(error / mean)[kind][::2]) / np.log(4)
        assert abs(slope - order) < allowed < 0.5
