"""The exact sampler against posteriors on a grid, from the master equation."""

import numpy as np
import pytest
from scipy import stats

import spinleap as sl
from fitting.surveys import PATCHES, drawn_survey, exact_log_likelihood, finished
from oracle import shared_file
from spinleap.fitting import convergence

SIGNED = sl.Network([[0, 1, -0.7, 0], [0.6, 0, 0.5, -0.4], [0, 1.2, 0, 0.5], [-0.5, 0, 1, 0]])
CASES = {
    "recovery, missing records and missed detections": (
        sl.SIS(PATCHES, sl.Exponential(1), infection=1.2, recovery=0.5, spark=0.1),
        ("infection", "recovery"),
        {"detection": 0.8, "missing": 0.2},
        150,
    ),
    "a rescue effect, and a free kernel whose posterior has a long tail": (
        sl.Hanski(PATCHES, sl.Gaussian(1), colonisation=2.5, extinction=0.3, half_saturation=1.2, rescue=True),
        ("extinction", "scale"),
        {"missing": 0.1},
        150,
    ),
    "rates that fall and rise, on weights of both signs": (
        sl.SpinSystem(SIGNED, up="0.2 + a * v^2", down="b * exp(-v)", constants={"a": 1, "b": 0.5}, normalise=False),
        ("a", "b"),
        {},
        42,
    ),
}


def twin(model):
    """For the oracle, which takes functions: the rates of the text above, written again."""
    if not isinstance(model, sl.SpinSystem):
        return model
    a, b = (model.parameter_values()[name] for name in "ab")
    return sl.SpinSystem(SIGNED, up=lambda v: 0.2 + a * v**2, down=lambda v: b * np.exp(-v), normalise=False)


def grid_posterior(model, survey, priors, detection):
    """For each parameter, the mean of its logarithm, and the second and fourth moments about that."""
    axes = [np.linspace(*np.log(prior.ppf([1e-5, 1 - 1e-5])), 25) for prior in priors.values()]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    logs = [
        exact_log_likelihood(twin(model.with_parameters(**dict(zip(priors, values, strict=True)))), survey, detection)
        for values in np.exp(points)
    ]
    logs += sum(prior.logpdf(np.exp(at)) + at for prior, at in zip(priors.values(), points.T, strict=True))
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    means = weights @ points
    moments = zip(means, weights @ (points - means) ** 2, weights @ (points - means) ** 4, strict=True)
    return dict(zip(priors, moments, strict=True))


def surprise(fitted, posterior):
    """The largest gap between the draws and a posterior, in standard errors: over means and variances."""
    gaps = []
    for name, (mean, second, fourth) in posterior.items():
        away = np.log(fitted.samples[name]) - mean
        # The errors are the posterior's own. Draws that fall short in a tail would understate theirs too.
        for values, expected, variance in (away, 0, second), (away**2, second, fourth - second**2):
            gaps.append(abs(values.mean() - expected) * np.sqrt(convergence.effective_size(values) / variance))
    return max(gaps)


@pytest.mark.parametrize("case", CASES)
def test_the_posterior_is_that_of_the_master_equation(case):
    model, free, flaws, gaps = CASES[case]
    survey = drawn_survey(twin(model), np.resize([0.5, 1, 1.5], gaps), seed=2, **flaws)
    detection = flaws.get("detection", 1)
    priors = {name: stats.lognorm(0.5, scale=1.3 * model.parameter_values()[name]) for name in free}
    fitted = finished(model, survey, free=free, priors=priors, detection=detection, most_sweeps=800)
    assert surprise(fitted, grid_posterior(model, survey, priors, detection)) < 4
    slower = sl.Survey(survey.sites, survey.dates, 1.25 * survey.times, survey.presence)
    assert surprise(fitted, grid_posterior(model, slower, priors, detection)) > 4


def test_the_wilt_data_give_the_published_exponent():
    sites = sl.read_sites(shared_file("data/wilt_plant_locations.csv"))
    days, onsets = np.arange(42, 99, 14), np.loadtxt(shared_file("data/wilt_infection_observations.csv"))
    survey = sl.Survey(sites, days, days, onsets <= days[:, None])
    model = sl.SIS(sites, sl.PowerLaw(0.01, 1), infection=1, recovery=0, normalise=False)
    fitting = sl.Fitting(
        model, survey, free=["infection", "exponent"], seed=1, beside=[sl.Euler, sl.Midpoint, sl.IndependentSites]
    )
    fitted = fitting.finish()
    assert fitted.estimates["exponent"] == pytest.approx(2.14, abs=0.1)
    assert fitted.intervals["exponent"] == pytest.approx((1.89, 2.41), abs=0.1)
    exponents = [other.estimates["exponent"] for other in fitting.approximate.values()]
    assert exponents == pytest.approx([1.62, 1.84, 1.92], abs=0.01)


def test_the_diagnostics_know_the_memory_of_a_chain_and_see_chains_that_differ():
    draws = np.random.default_rng(1).normal(size=(4, 20_000))
    for step in range(1, draws.shape[1]):
        draws[:, step] += 0.8 * draws[:, step - 1]
    assert convergence.effective_size(draws) == pytest.approx(draws.size * 0.2 / 1.8, rel=0.1)
    assert convergence.r_hat(draws) < 1.002
    assert convergence.r_hat(draws + np.array([[0], [0], [0], [1]])) > 1.02
    assert convergence.r_hat(draws * np.array([[1], [1], [1], [2]])) > 1.02
