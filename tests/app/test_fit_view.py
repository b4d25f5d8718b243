"""The Fit view's requests, without a browser."""

import io
import zipfile

import numpy as np
import pytest

import spinleap as sl
from spinleap.storage import parse_scenario
from spinleap.storage.fit_table import fitting_of
from spinleap_app import limits
from spinleap_app.setup.edits import edited, with_fitted_rates
from spinleap_app.setup.link import read_link, write_link
from spinleap_app.setup.tuning import tuned
from spinleap_app.views.fit_request import FitRequest, free_controls


@pytest.fixture(scope="module")
def state():
    return tuned(read_link({"sites": "orchard", "kernel": "exponential"}).state)


def values_of(state):
    return {control.key: value for control, value in free_controls(state)}


def request_of(state, **changed):
    return FitRequest.of(state, values_of(state) | changed)


def test_the_made_up_survey_has_a_link_and_is_the_engines(state):
    linked = read_link(dict(pair.split("=") for pair in write_link(state).split("&")))
    assert (linked.problems, linked.state.scenario) == ([], state.scenario)
    assert request_of(state).is_of(sl.made_up_survey().survey)
    assert not edited(state, "sites", "lattice").base.survey


@pytest.mark.parametrize(
    ("key", "value", "free"),
    [
        ("kernel", "exponential", ("infection", "recovery", "scale")),
        ("kernel", "power-law", ("infection", "recovery", "exponent")),
        ("recovery", 0, ("infection", "scale")),
        ("model", "hanski", ("colonisation", "extinction", "scale")),
    ],
)
def test_the_main_rates_and_the_kernel_are_free_at_first(state, key, value, free):
    request = request_of(edited(state, key, value))
    assert request.free == free
    assert bool(request.truth) == (value in ("exponential", 0))


def test_a_fit_is_outdated_by_a_fixed_parameter_and_not_by_a_first_guess(state):
    request, values = request_of(state), values_of(state)
    assert request.matches(edited(state, "infection", 3), values)
    assert not request.matches(state, values | {"detection": 0.9})
    for key, value in {"spark": 0.01, "kernel": "top-hat", "model": "hanski", "sites": "line"}.items():
        assert not request.matches(edited(state, key, value), values)


def test_fitted_rates_go_to_the_page_and_to_a_download_that_can_be_fitted_again(state, tmp_path):
    request = request_of(state.with_guesses(made_up=True), **{"free-recovery": False})
    fitted = sl.fit(request.model, request.survey, free=request.free, method=sl.Midpoint)
    used = with_fitted_rates(request.state, FitRequest.rates_of(fitted))
    assert used.scenario.model.parameter_values() == pytest.approx(fitted.model.parameter_values(), rel=1e-3)
    assert not used.guesses.made_up
    zipfile.ZipFile(io.BytesIO(request.archive([fitted]))).extractall(tmp_path)
    again = fitting_of(parse_scenario((tmp_path / "scenario.toml").read_bytes()), method=sl.Midpoint).finish()
    assert again.estimates == sl.load(tmp_path / "midpoint.nc").estimates == fitted.estimates
    assert np.array_equal(again.survey.presence, request.survey.presence)


def test_too_many_sites_or_no_free_parameter_is_refused(state, monkeypatch):
    with pytest.raises(ValueError, match="Tick at least one"):
        FitRequest.of(state, {})
    monkeypatch.setattr(limits, "MAX_FIT_SITES", 399)
    with pytest.raises(ValueError, match=r"up to 399 sites.*spinleap fit"):
        request_of(state)
