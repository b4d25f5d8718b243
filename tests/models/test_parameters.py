"""Parameters: changed by name, given by site, and what follows from a model's formula."""

import pickle

import networkx
import numpy as np
import pandas as pd
import pytest

import spinleap as sl

MODEL = sl.SIS(sl.Lattice(20), sl.PowerLaw(2, 3), infection=2, recovery=1)


def test_parameters_of_the_model_and_its_kernel_change_by_name():
    changed = MODEL.with_parameters(infection=3, exponent=4)
    assert changed == sl.SIS(sl.Lattice(20), sl.PowerLaw(2, 4), infection=3, recovery=1)
    assert changed.parameter_values() == MODEL.parameter_values() | {"infection": 3, "exponent": 4}
    assert list(changed.parameter_values()) == ["infection", "recovery", "spark", "normalise", "scale", "exponent"]


def test_a_change_of_rates_keeps_the_weights():
    weights = MODEL.weights
    assert MODEL.with_parameters(infection=3).weights is weights


def test_an_unknown_parameter_or_a_bad_value_is_refused():
    with pytest.raises(ValueError, match=r"got 'infecton'\. Did you mean 'infection'"):
        MODEL.with_parameters(infecton=3)
    with pytest.raises(ValueError, match="scale must be positive"):
        MODEL.with_parameters(scale=0)


GRID, RNG = sl.Lattice((18, 20)), np.random.default_rng(0)
RICH, POOR = RNG.uniform(0.5, 3, (2, *GRID.shape))
GONE = RNG.random(GRID.size) < 0.2
UNEVEN = {
    "one-array": sl.SIS(GRID, sl.Gaussian(2), infection=RICH, recovery=1),
    "sis": sl.SIS(GRID, sl.Gaussian(2), infection=RICH, recovery=POOR, spark=POOR / 50),
    "ising-kac": sl.IsingKac(GRID, sl.Gaussian(2), beta=RICH, field=POOR - 2),
    "voter": sl.Voter(GRID, sl.Gaussian(2), noise=POOR),
    "hanski": sl.Hanski(GRID, sl.Gaussian(1), colonisation=RICH, extinction=POOR, half_saturation=RICH, rescue=True),
    "removed": sl.Contact(GRID, birth=2).without_sites(GONE),
    "removed-text": sl.SpinSystem(GRID, sl.Gaussian(2), up="b * v * (1 - v)", down=1, constants={"b": 3}, removed=GONE),
}


def by_hand(model, state):
    """From the model at each site's own values, as the manual writes it."""
    v, r = model.potential(state), model.potential(np.ones(GRID.shape))
    match model:
        case sl.SIS():
            return model.infection * v + model.spark, model.recovery + 0 * v
        case sl.IsingKac():
            tanh = np.tanh(model.beta * (2 * v - r + model.field))
            return (1 + tanh) / 2, (1 - tanh) / 2
        case sl.Voter():
            return v + POOR, r - v + POOR
        case sl.Hanski():
            return RICH * v**2 / (v**2 + RICH**2), POOR * RICH**2 / (v**2 + RICH**2)
    return (2 * v if isinstance(model, sl.Contact) else 3 * v * (1 - v)) * ~GONE.reshape(GRID.shape), 1 + 0 * v


@pytest.mark.parametrize("name", UNEVEN)
def test_rates_by_site_belong_to_the_site_that_flips_and_lie_within_their_tiles_bounds(name):
    model = UNEVEN[name]
    members, starts = model.weights.tiling
    for state in RNG.random(GRID.shape), np.zeros(GRID.shape), np.ones(GRID.shape):
        up, down = model.rates(state)
        np.testing.assert_allclose([up, down], by_hand(model, state), atol=1e-12)
        greatest = np.maximum.reduceat(np.column_stack([down.ravel(), up.ravel()])[members], starts[:-1])
        assert (greatest <= model.limits.greatest_rate + 1e-12).all()


@pytest.mark.parametrize("name", UNEVEN)
def test_slopes_and_steepness_follow_from_the_formula(name):
    model, nudge = UNEVEN[name], 1e-6
    for share in 0.1, 0.45, 0.9:
        v = share * model.weights.row_sums
        above, below = (model.rates_at(v + change, model.law.traits) for change in (nudge, -nudge))
        slopes = np.subtract(above, below) / (2 * nudge)
        np.testing.assert_allclose(model.slopes_at(v), slopes, atol=1e-7)
        assert abs(slopes).sum(axis=0).max() - 1e-7 <= model.steepness < 50


def test_linear_rates_are_recognised_however_they_are_written():
    grid, kernel = sl.Lattice(9), sl.Gaussian(2)
    assert sl.SIS(grid, kernel, infection=2, recovery=1, spark=0.1).linear == (2, 0.1, 0, 1)
    assert sl.Voter(grid, kernel, noise=0.2).linear == (1, 0.2, 1, 0.2)
    assert sl.SpinSystem(grid, kernel, up="(1 + 6 * v) / 2", down=lambda v: 3).linear == (3, 0.5, 0, 3)
    np.testing.assert_array_equal(UNEVEN["sis"].linear.gain, RICH.ravel())
    np.testing.assert_array_equal(UNEVEN["removed"].linear.gain, 2 * ~GONE)
    for up in "v^2", "2 - v", "v if v > 0.5 else 0":
        assert sl.SpinSystem(grid, kernel, up=up, down=1).linear is None
    assert UNEVEN["hanski"].linear is UNEVEN["ising-kac"].linear is UNEVEN["sis"].glauber is None
    assert sl.IsingKac(grid, kernel, beta=2, field=0.1).glauber == (2, 0.1)


def test_models_with_arrays_are_frozen_values():
    model = UNEVEN["sis"]
    assert len({model, pickle.loads(pickle.dumps(model)), model.with_parameters(infection=RICH.tolist())}) == 1
    assert model != model.with_parameters(infection=POOR)
    assert model != model.without_sites(GONE) != model.without_sites(~GONE)
    assert model == model.without_sites(GONE).without_sites(None)
    assert not model.infection.flags.writeable


def test_a_rate_may_be_a_column_or_a_series_by_label():
    patches = sl.Points([0, 1, 2], labels=["a", "b", "c"], columns={"hosts": [3, 4, 5]})
    by_name = sl.Contact(patches, sl.Gaussian(1), birth="hosts")
    assert by_name == by_name.with_parameters(birth=pd.Series({"c": 5, "a": 3, "b": 4}))
    with pytest.raises(ValueError, match="Did you mean 'hosts'"):
        by_name.with_parameters(birth="host")


def test_a_rate_need_have_no_value_outside_the_mask():
    model = sl.Contact(sl.Lattice(3, mask=[1, 1, 0]), birth=[1, 2, np.nan])
    assert model.rates([1, 1, 0])[0].tolist() == [1, 2, 0]


@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ({"infection": RICH.T}, ValueError, r"shape of the sites, \(18, 20\), got shape \(20, 18\)"),
        ({"infection": -RICH}, ValueError, r"0 or more, but infection\[0, 0\] is -"),
        ({"recovery": np.ma.masked_greater(RICH, 0)}, ValueError, "a finite number at every site"),
        ({"recovery": "fast"}, TypeError, "recovery must be a number"),
    ],
)
def test_bad_rates_by_site_are_refused(values, error, message):
    with pytest.raises(error, match=message):
        UNEVEN["sis"].with_parameters(**values)


def test_a_graph_serves_as_sites_and_a_table_is_told_how_to_become_some():
    assert sl.SIS(networkx.path_graph("abc"), infection=1, recovery=1).sites.labels == ("a", "b", "c")
    with pytest.raises(TypeError, match=r"read_sites\(frame\)"):
        sl.SIS(pd.DataFrame({"x": [0, 1], "y": [0, 0]}), sl.Gaussian(1), infection=1, recovery=1)
