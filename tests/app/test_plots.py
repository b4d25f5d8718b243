import re

import holoviews as hv
import numpy as np
import pytest

import spinleap as sl
from spinleap.plots.palette import PALETTE
from spinleap.sites import generated
from spinleap_app import assets

OPTIONS = {"start": 0.5, "until": 1, "every": 0.25}
MODELS = {
    "plane": sl.SIS(sl.Lattice((12, 8)), sl.Gaussian(3), infection=2, recovery=1),
    "line": sl.SIS(sl.Lattice(30), sl.Gaussian(3), infection=2, recovery=1),
    "cube": sl.SIS(sl.Lattice((4, 5, 6)), sl.Gaussian(3), infection=2, recovery=1),
    "patches": sl.Hanski(generated.landscape(30), sl.Exponential(1), colonisation=1, extinction=1),
    "network": sl.SIS(generated.small_world(30), infection=2, recovery=1),
}


def drawn(figure):
    hv.render(figure, backend="bokeh")
    return figure


@pytest.mark.parametrize("name", MODELS)
def test_every_kind_of_sites_has_a_map(name):
    study = sl.ensemble(MODELS[name], replicates=4, seed=1, **OPTIONS)
    for figure in study.plot("occupancy", time=0.5), study.replay(0).plot("state", time=0.5):
        (picture,) = drawn(figure).traverse(specs=[hv.Image, hv.Points, hv.QuadMesh])
        assert 0 < np.nanmean(picture.dimension_values(2)) < 1


def test_every_result_plots_its_own_numbers():
    model = MODELS["plane"]
    run, field = sl.simulate(model, seed=1, **OPTIONS), sl.mean_field(model, **OPTIONS)
    race, error = sl.compare(model, [sl.Euler(0.5)], seed=1, **OPTIONS), sl.euler_error(model, **OPTIONS)
    study = sl.ensemble(model, replicates=4, seed=1, **OPTIONS)
    sweep = sl.sweep(model, over={"infection": [1, 2, 3]}, seed=1, **OPTIONS)
    for result, values in [
        (run, run.density), (field, field.density), (race, race.error[0]), (error, error.mean),
        (study, study.mean), (sweep, sweep["late_density"].values),
    ]:  # fmt: skip
        curves = drawn(result.plot()).traverse(specs=[hv.Curve])
        assert any(np.array_equal(curve.dimension_values(1), values) for curve in curves), result
    with pytest.raises(ValueError, match="density"):
        run.plot("densty")


@pytest.mark.parametrize(("dark", "selector"), [(False, ":root"), (True, ':root[data-theme="dark"]')])
def test_the_page_has_the_colours_of_the_figures(dark, selector):
    block = assets.text("css/page.css").partition(selector + " {")[2].partition("}")[0]
    page = dict(re.findall(r"--([a-z-]+): (#[0-9a-f]{6});", block))
    assert {name: page.get(name, pair[0]) for name, pair in PALETTE.items()} == {
        name: pair[dark] for name, pair in PALETTE.items()
    }
