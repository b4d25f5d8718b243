import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spinleap.core.ranking import among_least


@given(st.lists(st.sampled_from([-np.inf, -1.0, 0.0, 2.5, np.inf]), min_size=1, max_size=300), st.data())
def test_the_least_are_those_that_a_stable_sort_puts_first(values, data):
    count = data.draw(st.integers(1, len(values)))
    first = sorted(range(len(values)), key=values.__getitem__)[:count]
    assert np.flatnonzero(among_least(np.array(values), count)).tolist() == sorted(first)
