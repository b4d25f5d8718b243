"""Each mistake gets an error that names the argument."""

import dataclasses
import math

import numpy as np
import pytest

import spinleap as sl
from systems import SMALL

GRID, KERNEL = sl.Lattice((8, 8)), sl.Gaussian(2)
MODEL = sl.SIS(GRID, KERNEL, infection=2, recovery=1)


def run(model=MODEL, method=sl.Exact(), **changes):
    return sl.simulate(model, method, **{"start": 0.5, "until": 1, **changes})


@pytest.mark.parametrize("value", [-1, math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("model", [model for model, _ in SMALL.values()], ids=SMALL)
def test_bad_rates_are_refused(model, value):
    for name, parameter in model.parameters().items():
        if parameter.usual and not (value == -1 and parameter.minimum < -1):
            with pytest.raises(ValueError, match=f"{name} must be .*got {value}"):
                dataclasses.replace(model, **{name: value})


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: sl.Euler(0), "step must be positive, got 0. Try Euler"),
        (lambda: sl.Midpoint(math.nan), "step must be a finite number"),
        (lambda: sl.Gaussian(0), "scale must be positive"),
        (lambda: sl.PowerLaw(1, -2), "exponent must be positive"),
        (lambda: sl.Lattice((10**5, 10**5)), "too large.*67,108,864"),
        (lambda: sl.Lattice((2, 2, 2, 2)), "1 to 3 sides"),
        (lambda: sl.Lattice((4, 0)), "side of shape must be 1 or more"),
        (lambda: sl.Points([[0, 1], [2, math.nan]]), r"xy\[1, 1\] is nan"),
        (lambda: sl.Points(np.zeros((2, 9))), "1 to 3 columns"),
        (lambda: sl.Points(np.zeros((0, 2))), "1 to 4,000,000 sites"),
        (lambda: sl.Points([[0], [1]], area=[1, -2]), r"area\[1\] is -2"),
        (lambda: sl.Points([[0], [1]], labels=["a"]), "one name for each"),
        (lambda: sl.Network(np.ones((2, 3))), "square"),
        (lambda: sl.Voter(sl.Network([[0, -1], [1, 0]])), "weights of 0 or more"),
        (lambda: sl.Voter(sl.Network(np.ones((2, 2))), KERNEL), "takes no kernel"),
        (lambda: sl.Voter(GRID, sl.TopHat(2), summation="separable"), "does not fit.*'direct', 'fft'"),
        (lambda: sl.Voter(GRID, KERNEL, summation="ftt"), "Did you mean 'fft'"),
        (lambda: sl.Hanski(GRID, KERNEL, colonisation=1, extinction=1, rescue=True), "half_saturation"),
        (lambda: MODEL.rates(np.full((8, 8), 2)), "between 0 and 1"),
        (lambda: run(start=np.zeros(64)), r"shape of the sites, \(8, 8\), got shape \(64,\)"),
        (lambda: run(start=1.5), "start must be a probability"),
        (lambda: run(start=np.full((8, 8), math.nan)), "start must be finite"),
        (lambda: run(until=-1), "until must be 0 or more"),
        (lambda: run(until=math.inf), "until must be a finite"),
        (lambda: run(every=0), "every must be positive"),
        (lambda: run(every=1e-13), "memory.*larger every"),
        (lambda: run(every=1e-320), "memory.*larger every"),
        (
            lambda: run(sl.Voter(sl.Lattice((8192, 8192)), KERNEL), every=1e-5, keep_states=True),
            "keep_states",
        ),
        (lambda: run(every=5e-8), "limit is 10,000,000"),
        (lambda: run(seed=-1), "seed must be 0 or more"),
        (lambda: run(dataclasses.replace(MODEL, infection=1e300)), "above the limit"),
        (lambda: run(dataclasses.replace(MODEL, infection=1e20)), "would never finish"),
        (lambda: sl.compare(dataclasses.replace(MODEL, infection=1e20), [], start=0.5, until=1), "never finish"),
        (lambda: run(dataclasses.replace(MODEL, spark=1), until=1e15), "would never finish"),
        (lambda: run(method=sl.Midpoint(1e-300)), "would never finish"),
        (lambda: sl.compare(MODEL, [], start=0, until=1, coupling="basik"), "Did you mean 'basic'"),
    ],
)
def test_bad_values_are_refused(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: sl.SIS(GRID, KERNEL, infection="2", recovery=1), "infection must be a number"),
        (lambda: sl.Voter((8, 8), KERNEL), "sites must be a Lattice"),
        (lambda: sl.Voter(GRID, 3), "kernel must be a kernel"),
        (lambda: sl.Voter(GRID, KERNEL, normalise="no"), "True or False"),
        (lambda: sl.Lattice((8.5, 8)), "whole number"),
        (lambda: run(method=sl.Euler), "method must be a method"),
        (lambda: run(start="half"), "start must be a number"),
        (lambda: run(start=None), "start must hold numbers"),
        (lambda: run(seed=1.5), "seed must be a whole number"),
        (lambda: sl.compare(MODEL, sl.Euler(0.1), start=0, until=1), "methods must be a list"),
    ],
)
def test_wrong_kinds_are_refused(mistake, message):
    with pytest.raises(TypeError, match=message):
        mistake()


def test_values_are_frozen_and_own_their_arrays():
    xy = np.zeros((3, 2))
    points = sl.Points(xy)
    xy[0, 0] = 5
    assert points == sl.Points(np.zeros((3, 2))) != sl.Points(xy)
    with pytest.raises(ValueError, match="read-only"):
        points.xy[0, 0] = 1
    for value, name in (
        (points, "xy"),
        (GRID, "shape"),
        (KERNEL, "scale"),
        (MODEL, "infection"),
        (sl.Euler(1), "step"),
    ):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(value, name, 1)
