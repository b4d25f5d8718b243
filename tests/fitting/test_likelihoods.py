"""The approximate likelihoods against dense twins, and their maxima."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import spinleap as sl
from fitting.surveys import finished
from oracle import Dense
from spinleap.fitting.pairs import Pairs, add_pulls
from spinleap.fitting.records import Records
from spinleap.sites.generated import landscape, small_world

LAND = landscape(30)
MODELS = [
    sl.SIS(sl.Lattice((5, 6), periodic=True, spacing=0.5), sl.Gaussian(0.7), infection=1.5, recovery=0.6),
    sl.SIS(small_world(30), infection=1.5, recovery=0.6, spark=0.05),
    sl.Hanski(LAND, sl.Exponential(1), colonisation=0.3, extinction=0.4, immigration_exponent=0.3),
    sl.Hanski(LAND, sl.PowerLaw(1, 3), colonisation=1, extinction=0.8, half_saturation=1.5, rescue=True),
    sl.IsingKac(sl.Lattice((3, 3, 3)), sl.TopHat(1.5), beta=0.9, field=0.1),
    sl.Voter(LAND, sl.Gaussian(1.5), noise=0.05),
    sl.Contact(sl.Lattice(30), sl.Exponential(2), birth=0.6),
]


def random_survey(sites, missing):
    rng = np.random.default_rng(1)
    presence = 1.0 * (rng.random((5, *sites.shape)) < 0.5)
    presence[rng.random(presence.shape) < missing] = np.nan
    return sl.Survey(sites, list("abcde"), [3, 3.4, 4.5, 5, 6.5], presence)


def twin(model, survey, method, detection):
    dense, seen, total = Dense(model), survey.presence.reshape(len(survey.times), -1), 0.0

    def drift(_, state):
        up, down = dense.rates(state)
        return (1 - state) * up - state * down

    def updated(chance, record):
        return np.where(
            record == 1, 1, np.where(record == 0, chance * (1 - detection) / (1 - chance * detection), chance)
        )

    state = updated(np.nanmean(seen[0]) / detection, seen[0])
    for gap, record in zip(np.diff(survey.times), seen[1:], strict=True):
        if method is sl.IndependentSites:
            chance = solve_ivp(drift, (0, gap), state, rtol=1e-9, atol=1e-12).y[:, -1]
        else:
            up, down = dense.frozen_rates(state, method(gap))
            chance = up / (up + down) + (state - up / (up + down)) * np.exp(-gap * (up + down))
        total += np.log(detection * chance[record == 1]).sum() + np.log(1 - detection * chance[record == 0]).sum()
        state = updated(chance, record)
    return total


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize(("missing", "detection"), [(0, 1), (0.2, 1), (0.2, 0.8)])
def test_the_likelihoods_are_those_of_dense_twins(model, missing, detection):
    survey = random_survey(model.sites, missing)
    for method, error in {sl.Euler: 1e-9, sl.Midpoint: 1e-9, sl.IndependentSites: 1e-3}.items():
        found = sl.log_likelihood(model, survey, method, detection=detection)
        assert found == pytest.approx(twin(model, survey, method, detection), abs=error)
    assert abs(found - twin(model, survey, sl.Midpoint, detection)) > 3 * error


def test_distances_and_a_masked_lattice_are_like_the_points_that_they_hold():
    mask = np.random.default_rng(1).random((6, 7)) < 0.7
    lattice, points = sl.Lattice(mask.shape, mask=mask), sl.Points(np.argwhere(mask))
    distances = sl.Distances(np.linalg.norm(points.xy[:, None] - points.xy, axis=2))
    flat, fits = random_survey(points, 0.1), []
    for sites in (points, lattice, distances):
        model = sl.SIS(sites, sl.Exponential(1), infection=1, recovery=1, spark=0.1)
        survey = sl.Survey(sites, flat.dates, flat.times, sites.shaped(flat.presence))
        fits.append(finished(model, survey, free=["recovery"], method=sl.Midpoint))
    assert [fit.log_likelihood for fit in fits] == pytest.approx([fits[0].log_likelihood] * 3)
    assert fits[1].start.shape == mask.shape


def test_an_approximate_fit_finds_the_maximum_from_far_away():
    made_up = sl.made_up_survey()
    far = made_up.model.with_parameters(infection=300, recovery=1e-3, scale=20)
    fitted = finished(far, made_up.survey, free=made_up.free, method=sl.Midpoint)

    def depth(logs):
        model = far.with_parameters(**dict(zip(made_up.free, np.exp(logs), strict=True)))
        return -twin(model, made_up.survey, sl.Midpoint, 1)

    best = minimize(depth, np.log(list(made_up.truth.values())), tol=1e-2)
    assert list(fitted.estimates.values()) == pytest.approx(np.exp(best.x), rel=0.01)
    assert fitted.aic == pytest.approx(2 * best.fun + 6, abs=0.01)
    widths = [np.log(high / low) / 3.92 for low, high in fitted.intervals.values()]
    assert widths == pytest.approx(np.sqrt(np.diag(best.hess_inv)), rel=0.25)


@pytest.mark.parametrize("kernel", [sl.Exponential(0.4), sl.Gaussian(1), sl.TopHat(2), sl.PowerLaw(0.3, 6)])
def test_lists_on_many_sites_leave_out_next_to_nothing_and_keep_a_far_jump(kernel):
    sites = sl.Points(np.vstack([landscape(700).xy, [[35, 35]]]))
    presence = np.ones((2, sites.size))
    presence[0, -1] = 0
    model = sl.SIS(sites, kernel, infection=1, recovery=1, normalise=False)
    pairs = Pairs.of(model, Records.of(model, sl.Survey(sites, [0, 1], [0, 1], presence)))
    potential, whole = np.zeros((1, sites.size)), Dense(model).row_sums
    add_pulls(pairs.pull(model), presence[1:], potential)
    assert len(pairs.lookup) < sites.size**2 / 2
    assert potential.sum() == pytest.approx(whole.sum(), rel=3e-4)
    assert potential[0, pairs.rank[-1]] == pytest.approx(whole[-1], rel=0.2, abs=0)
    assert pairs.covers(kernel)
