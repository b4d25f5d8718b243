import json

import numpy as np
import pytest

import spinleap as sl
from oracle import Dense, all_states, distribution, shared_file


def build(table, *first):
    table = dict(table)
    name = table.pop("kind").replace("-", "")
    return next(getattr(sl, known) for known in sl.__all__ if known.lower() == name)(*first, **table)


@pytest.mark.parametrize("index", range(6))
def test_oracle_and_engine_agree_with_the_published_values(index):
    case = json.loads(shared_file("reference.json").read_text())["small"][index]
    model = build(case["model"], build(case["sites"]), build(case["kernel"]))
    start = np.array(case["start"], float)
    for rates in Dense(model).rates(start), model.rates(start.reshape(model.sites.shape)):
        np.testing.assert_allclose(np.reshape(rates, (2, -1)), [case["up"], case["down"]], atol=1e-9)
    for name, method in {"exact": sl.Exact(), "euler": sl.Euler(0.25), "midpoint": sl.Midpoint(0.25)}.items():
        on = distribution(model, method, start, 1) @ all_states(len(start))
        np.testing.assert_allclose(on, case["on"][name], atol=1e-7)
