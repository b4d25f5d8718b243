import numpy as np
import pytest

from systems import LARGE, lopsided


@pytest.mark.parametrize("name", ["separable", "top-hat", "ring", "cube", "patches", "neighbour-lists", "network"])
def test_one_site_has_the_potential_and_rates_that_it_has_among_all(name):
    model = LARGE[name]
    state = lopsided(model).ravel()
    potential = model.precise_potential(state)
    expected = np.column_stack([potential, *model.rates_at(potential, model.law.traits)])
    for site in np.linspace(0, len(state) - 1, 23).astype(int):
        np.testing.assert_allclose(model.at_site(state, site), expected[site], atol=1e-9 * potential.max())
    with pytest.raises(ValueError, match="site must be from 0 to"):
        model.at_site(state, len(state))
