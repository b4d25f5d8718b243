"""Fits in files and in figures."""

from pathlib import Path

import holoviews as hv
import numpy as np
import pytest

import spinleap as sl
from fitting.surveys import PATCHES, finished

SAMPLE = Path(__file__).parents[1] / "storage/samples/fit-1.nc"
MASKED = sl.Lattice((6, 6), mask=np.eye(6) == 0)
MODELS = {
    sl.Exact: sl.Hanski(PATCHES, sl.Exponential(1), colonisation=1, extinction=0.5),
    sl.Midpoint: sl.SpinSystem(MASKED, sl.Gaussian(1), up="a * v + 0.1", down="b", constants={"a": 1, "b": 0.5}),
}


def made(method):
    model = MODELS[method]
    survey = sl.simulate_survey(model, start=1, times=np.arange(25), detection=0.9, missing=0.1, seed=1)
    free = ["a", "b"] if method is sl.Midpoint else ["extinction", "scale"]
    return finished(model, survey, free=free, method=method, detection=0.9, most_sweeps=140)


@pytest.mark.filterwarnings("ignore:This forecast is no better")
@pytest.mark.parametrize("method", MODELS)
def test_a_saved_fit_comes_back_whole_and_gives_the_same_forecast(method, tmp_path):
    (fitted := made(method)).save(tmp_path / "fit.nc")
    loaded = sl.load(tmp_path / "fit.nc")
    assert (str(loaded), loaded.model, loaded.cautions) == (str(fitted), fitted.model, fitted.cautions)
    assert loaded.draws.identical(fitted.draws)
    np.testing.assert_array_equal(loaded.survey.presence, fitted.survey.presence)
    ours, theirs = (fit.forecast(until=3, every=1, replicates=5, seed=1) for fit in (fitted, loaded))
    np.testing.assert_array_equal(ours.density, theirs.density)
    ours.save(tmp_path / "forecast.nc")
    np.testing.assert_array_equal(sl.load(tmp_path / "forecast.nc").replay(3).density, ours.density[3])


def test_the_sample_of_format_1_still_loads():
    fitted = sl.load(SAMPLE)
    assert (fitted.method, fitted.free, fitted.detection) == (sl.Exact, ("extinction", "scale"), 0.9)
    assert (fitted.model.sites, fitted.survey.presence.shape) == (PATCHES, (25, 4))
    assert fitted.estimates["extinction"] == pytest.approx(np.median(fitted.samples["extinction"]), rel=1e-3)
    with pytest.warns(RuntimeWarning, match="have not converged"):
        assert fitted.forecast(until=1, replicates=3).density.shape[0] == 3


def test_a_fit_and_its_check_are_drawn():
    fitted = sl.load(SAMPLE)
    figures = fitted.plot(), fitted.plot("chains"), fitted.check(40).plot()
    assert [len(figure) for figure in figures] == [3, 2, 4]
    for figure in figures:
        hv.render(figure)
