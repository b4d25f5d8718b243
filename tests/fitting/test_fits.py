"""What a user does with a fit, and what they are told when it cannot be trusted."""

from collections import deque
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import compress
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import eigh

import spinleap as sl
from fitting.surveys import PATCHES, finished
from spinleap import summation
from spinleap.core.formulas import formula
from spinleap.fitting.parameters import FreeParameters
from spinleap.models.model import Model
from spinleap.models.parameter import parameter
from spinleap.sites.generated import landscape

MODEL = sl.SIS(sl.Lattice((9, 9)), sl.Exponential(1), infection=1.2, recovery=0.4)
QUICK = {"free": ["infection", "recovery"], "effective_draws": 50, "most_sweeps": 200, "seed": 1}


@pytest.fixture(scope="module")
def survey():
    return sl.simulate_survey(MODEL, start=0.3, times=[0, 1, 2, 3.5, 4, 5, 6], missing=0.1, seed=1)


@pytest.fixture(scope="module")
def fitted(survey):
    return finished(MODEL, survey, **QUICK)


def line_survey(*presence):
    sites = sl.Points(np.arange(len(presence[0])), labels=list("ABCDEFGH")[: len(presence[0])])
    return sl.Survey(sites, 2001 + np.arange(len(presence)), np.arange(len(presence)), presence)


def test_one_seed_gives_one_result_wherever_the_chains_run(survey, fitted):
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(1, get_context("spawn")) as process:
        for executor in (threads, process):
            assert sl.Fitting(MODEL, survey, **QUICK).finish(executor).draws.identical(fitted.draws)
    assert finished(MODEL, survey, **QUICK | {"seed": 2}).estimates != fitted.estimates


def test_a_fit_shows_approximate_estimates_first_and_can_be_stopped_and_taken_up_again(survey, fitted):
    fitting, breaths = sl.Fitting(MODEL, survey, **QUICK), []

    def breathe():
        breaths.append(None)
        if len(breaths) == 900:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(fitting.run_here(breathe))
    assert list(fitting.approximate) == [sl.Euler, sl.Midpoint]
    assert (fitting.has_result, fitting.status) == (False, "warming up")
    list(fitting.run_here(breathe))
    assert fitting.result().draws.identical(fitted.draws)


def test_chains_that_stop_too_soon_say_so(survey):
    with pytest.warns(RuntimeWarning, match="have not converged after 140 sweeps.*Raise most_sweeps"):
        short = sl.fit(MODEL, survey, free=["infection"], most_sweeps=140, seed=1)
    assert not short.converged
    assert "Caution: The chains have not converged" in str(short)


def test_the_kernels_band_holds_the_true_kernel_and_eulers_does_not():
    made_up = sl.made_up_survey()
    for method, holds in {sl.IndependentSites: True, sl.Euler: False}.items():
        band = finished(made_up.model, made_up.survey, free=made_up.free, method=method).kernel_band([1, 2])
        assert np.all(((band.low < np.exp([-1, -2])) & (np.exp([-1, -2]) < band.high)) == holds)


def test_a_factor_scales_each_replicates_own_draw(fitted):
    plain, halved = (fitted.forecast_study(until=1, factors=own) for own in (None, {"infection": 0.5, "scale": 2}))
    assert np.array_equal(halved.draws["infection"], plain.draws["infection"] / 2)
    assert np.array_equal(halved.draws["recovery"], plain.draws["recovery"])
    assert halved.model.kernel.scale == 2
    with pytest.raises(ValueError, match="Did you mean 'infection'"):
        fitted.forecast(until=1, factors={"infecton": 2})


@pytest.mark.filterwarnings("ignore:This forecast is no better")
def test_a_forecast_starts_at_the_last_date_and_carries_the_uncertainty(survey, fitted):
    forecast = fitted.forecast(until=4, every=1, replicates=400, seed=1)
    recorded = ~np.isnan(survey.presence[-1])
    assert np.array_equal(forecast.occupancy[0][recorded], survey.presence[-1][recorded])
    assert 0 < forecast.occupancy[0][~recorded].mean() < 1
    certain = sl.ensemble(fitted.model, start=fitted.start, until=4, every=1, replicates=400, seed=1)
    assert forecast.density[:, -1].var() > 1.15 * certain.density[:, -1].var()
    treated = fitted.forecast(until=4, every=1, replicates=50, seed=1, changes=[sl.Change(0, recovery=5)])
    assert treated.extinction_risk().low > forecast.extinction_risk().high


def test_a_forecast_shares_weights_between_replicates_and_keeps_the_spread_of_the_draws(monkeypatch):
    model = sl.Hanski(landscape(300), sl.Exponential(1), colonisation=0.1, extinction=0.3)
    survey = sl.simulate_survey(model, start=0.4, times=np.arange(6), seed=1)
    fitted = finished(model, survey, free=["colonisation", "extinction", "scale"], method=sl.Euler, seed=1)
    made, make = [], summation._new_weights
    monkeypatch.setattr(summation, "_new_weights", lambda *arguments: made.append(1) or make(*arguments))
    study = fitted.forecast_study(until=1, every=1, replicates=256, seed=1)
    deque(study.run_here(lambda: None))
    forecast = study.result()
    assert len(made) < 64
    assert forecast.replay(200).density.tolist() == forecast.density[200].tolist()
    used, drawn = (np.log([draws[name].ravel() for name in fitted.free]) for draws in (forecast.draws, fitted.samples))
    assert np.corrcoef(drawn)[0, 2] < -0.9  # so rounding the scale alone would widen their narrowest combination
    assert eigh(np.cov(used), np.cov(drawn), eigvals_only=True) ** 0.5 == pytest.approx(1, abs=0.03)
    assert (abs(used.mean(axis=1) - drawn.mean(axis=1)) < 0.02 * drawn.std(axis=1)).all()


def test_the_check_passes_the_right_model_and_finds_clustering_that_a_wrong_one_lacks():
    model = sl.SIS(sl.Lattice((16, 16)), sl.Gaussian(0.8), infection=1.2, recovery=0.2)
    survey = sl.simulate_survey(model, start=0.05, times=np.arange(6), missing=0.1, seed=1)
    right, wrong = (
        finished(guess, survey, free=["infection", "recovery"], method=sl.IndependentSites).check(60)
        for guess in (model, model.with_parameters(scale=30))
    )
    assert right.share_outside < 0.2
    clustering = wrong.statistics["clustering"]
    assert clustering.observed[0] > clustering.high[0]
    assert "clustering: " in str(wrong)
    assert "above at 1" in str(wrong)
    assert wrong.statistics["gains"].observed[0] == np.sum((survey.presence[0] == 0) & (survey.presence[1] == 1))


@pytest.mark.parametrize("method", [sl.Exact, sl.Midpoint])
def test_a_parameter_that_the_survey_does_not_settle_gets_no_number(method):
    model = MODEL.with_parameters(recovery=0, infection=0.6)
    survey = sl.simulate_survey(model, start=0.2, times=[0, 1, 2], seed=1)
    with pytest.warns(RuntimeWarning, match="does not settle recovery.*fixed instead of free"):
        result = sl.fit(model, survey, free=["infection", "recovery"], method=method, effective_draws=50, seed=1)
    assert np.isnan([result.estimates["recovery"], *result.intervals["recovery"]]).all()
    assert result.intervals["infection"].low < 0.6 < result.intervals["infection"].high


@pytest.mark.parametrize("method", [sl.Exact, sl.Euler])
def test_a_survey_in_which_distance_plays_no_part_settles_no_scale(method):
    survey = sl.simulate_survey(MODEL.with_parameters(scale=1e4, infection=0.7), start=0.3, times=[0, 1, 2, 3], seed=1)
    result = finished(MODEL, survey, free=["infection", "scale"], method=method, most_sweeps=400)
    assert result.unsettled == ("scale",)
    assert "distance matters little" in result.cautions[0]


def test_dates_too_far_apart_settle_no_rate():
    model = MODEL.with_parameters(infection=0, spark=20, recovery=20)
    survey = sl.simulate_survey(model, start=0.5, times=[0, 1, 2], seed=1)
    result = finished(model.with_parameters(spark=1, recovery=1), survey, free=["spark", "recovery"])
    assert result.unsettled == ("spark", "recovery")
    assert "forget their states" in result.cautions[0]


@pytest.mark.parametrize("method", [sl.Exact, sl.Euler])
@pytest.mark.parametrize(
    ("presence", "message"),
    [
        ([[1, 1, 0], [1, 1, 1], [1, 0, 1]], "site 'B' between 2002 and 2003 become healthy.*give recovery a value"),
        ([[1, 1, 0], [1, np.nan, 1], [1, 0, 1]], "site 'B' between 2002 and 2003 become healthy"),
        ([[1, 0, 0], [1, 0, 1]], "site 'C' between 2001 and 2002 become infected"),
        ([[0, 0, 0], [0, 0, 1]], "site 'C' between 2001 and 2002 become infected.*give spark a value"),
    ],
)
def test_an_impossible_record_is_named_with_a_remedy(method, presence, message):
    survey = line_survey(*presence)
    model = sl.SIS(survey.sites, sl.TopHat(1), infection=1, recovery=0)
    with pytest.raises(ValueError, match=message):
        finished(model, survey, free=["infection"], method=method)


def test_a_chain_of_infections_within_a_gap_is_possible_only_to_the_exact_fit():
    survey = line_survey([1, 0, 0, 0, 0, 0, 0], [1, 1, 1, 1, 1, 0, 0])
    model = sl.SIS(survey.sites, sl.TopHat(1), infection=1, recovery=0, normalise=False)
    with pytest.raises(ValueError, match=r"Euler gives no chance to the record of site 'C'.*method=Exact"):
        finished(model, survey, free=["infection"], method=sl.Euler)
    # The front takes a Poisson number of steps, so with a flat prior on the log the posterior is Gamma(4).
    result = finished(model, survey, free=["infection"])
    draws = result.samples["infection"]
    assert abs(draws.mean() - 4) < 4 * 2 / np.sqrt(result.effective_draws["infection"])


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"free": ["infecton"]}, ValueError, "Did you mean 'infection'"),
        ({"free": []}, ValueError, "at least one parameter"),
        ({"free": ["scale", "scale"]}, ValueError, "twice"),
        ({"free": ["normalise"]}, ValueError, "is a switch"),
        ({"method": sl.Euler(0.1)}, TypeError, "Give the class, Euler"),
        ({"method": sl.TauLeap}, TypeError, "one of the classes Exact, Euler"),
        ({"priors": {"scale": stats.expon()}}, ValueError, "not free"),
        ({"priors": {"infection": stats.expon}}, TypeError, "frozen"),
        ({"priors": {"infection": stats.uniform(-2, 1)}}, ValueError, "below 0"),
        ({"detection": 0}, ValueError, "above 0 and at most 1"),
        (
            {"survey": sl.Survey(MODEL.sites, [1], [0], np.ones((1, 9, 9)))},
            ValueError,
            "only one date.*quickly or slowly",
        ),
        ({"survey": sl.Survey(PATCHES, [1, 2], [0, 1], np.ones((2, 4)))}, ValueError, "on survey.sites"),
    ],
)
def test_a_mistake_is_refused_at_once(survey, arguments, error, message):
    with pytest.raises(error, match=message):
        sl.Fitting(MODEL, **{"survey": survey, "free": ["infection"]} | arguments)


@formula
def _own_rates(potential: float, beta: float, death_exponent: float, power: float) -> tuple[float, float]:
    return beta * potential**power, death_exponent


@dataclass(frozen=True, eq=False)
class OddlyNamed(Model):
    beta: float = parameter("Birth", (0, 3))
    death_exponent: float = parameter("Death", (0, 3))
    power: float = parameter("Power", (0, 3), kind="exponent")
    formula = staticmethod(_own_rates)


def test_what_a_parameter_is_comes_from_its_declaration_and_not_its_name():
    def rates_among(model, *free):
        return list(compress(free, FreeParameters.of(model, free, None, 1).rates))

    sites, kernel = MODEL.sites, sl.PowerLaw(1, 3)
    own = OddlyNamed(sites, kernel, beta=1, death_exponent=1, power=2)
    assert rates_among(own, "beta", "death_exponent", "power", "scale", "exponent") == ["beta", "death_exponent"]
    assert FreeParameters.of(own, ["power"], None, 1).coordinates[0].prior_words == "uniform, 0 to 5"
    assert rates_among(sl.SpinSystem(sites, kernel, up="beta * v", down=1, constants={"beta": 2}), "beta") == ["beta"]
    assert rates_among(sl.IsingKac(sites, kernel, beta=1), "beta", "field") == []
    saturating = sl.Hanski(sites, kernel, colonisation=1, extinction=1, half_saturation=1)
    assert rates_among(saturating, "colonisation", "half_saturation", "extinction_exponent") == ["colonisation"]
    with pytest.raises(ValueError, match="The kind of Speed"):
        parameter("Speed", (0, 1), kind="speed")


def test_a_fit_makes_no_weights_for_each_kernel_that_it_tries(survey, monkeypatch):
    """Its own lists of pairs are far quicker."""
    made, make = [], summation._new_weights
    monkeypatch.setattr(summation, "_new_weights", lambda *arguments: made.append(1) or make(*arguments))
    finished(MODEL, survey, free=["infection", "scale"], method=sl.Midpoint)
    assert len(made) < 3
