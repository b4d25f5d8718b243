"""Reading and changing a model's parameters by name."""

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
