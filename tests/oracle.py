"""Independent answers: dense weights, the rates as the docs write them, and the master equation."""

import dataclasses
import inspect
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.distance import cdist

import spinleap as sl

SHARED = Path(os.environ.get("SPINLEAP_REFERENCE", Path(__file__).parents[2] / "shared"))


def shared_file(name):
    """A reference file that is kept outside the project; the test is skipped without it."""
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is not here; set SPINLEAP_REFERENCE to the folder that holds it")
    return SHARED / name


def distances(sites):
    if isinstance(sites, sl.Points):
        return cdist(sites.xy, sites.xy)
    squares = 0
    for side, place in zip(sites.shape, np.indices(sites.shape, np.int32), strict=True):
        along = place.ravel() if sites.mask is None else place[sites.mask]
        gap = np.abs(along[:, None] - along)
        squares = squares + (np.minimum(gap, side - gap) if sites.periodic else gap) ** 2
    return sites.spacing * np.sqrt(squares)


def kernel_values(kernel, d):
    match kernel:
        case sl.Gaussian(scale):
            return np.exp(-(d**2) / (2 * scale**2))
        case sl.Exponential(scale):
            return np.exp(-d / scale)
        case sl.PowerLaw(scale, exponent):
            return 1 / (1 + (d / scale) ** exponent)
        case sl.TopHat(radius):
            return (d <= radius) * 1.0


def dense_weights(model):
    sites = model.sites
    weights = sites.weights.toarray() if model.kernel is None else kernel_values(model.kernel, distances(sites))
    np.fill_diagonal(weights, 0)
    if isinstance(model, sl.Hanski):
        weights *= sites.area[:, None] ** model.immigration_exponent * sites.area**model.emigration_exponent
    if getattr(model, "normalise", False) and weights.any():
        weights /= abs(weights).sum(axis=1).max()
    return weights


class Dense:
    """A model, computed the obvious way. States are flat, and may be stacked."""

    def __init__(self, model):
        self.model, self.weights = model, dense_weights(model)
        self.row_sums = self.weights.sum(axis=1)

    def rates(self, state):
        up, down = self.rates_at(state @ self.weights.T)
        return up if self.model.removed is None else up * ~self.model.removed, down

    def rates_at(self, v, sites=slice(None)):
        model, r = self._parameters_at(sites), self.row_sums[sites]
        match self.model:
            case sl.SIS():
                return model.infection * v + model.spark, model.recovery + 0 * v
            case sl.IsingKac():
                tanh = np.tanh(model.beta * (2 * v - r + model.field))
                return (1 + tanh) / 2, (1 - tanh) / 2
            case sl.Voter():
                return v + model.noise, np.maximum(r - v, 0) + model.noise
            case sl.Contact():
                return model.birth * v, 1 + 0 * v
            case sl.SpinSystem():
                return tuple(self._own(rate, v, sites) for rate in (model.up, model.down))
            case sl.Hanski():
                c = v if model.half_saturation is None else v**2 / (v**2 + model.half_saturation**2)
                loss = model.extinction / model.sites.area[sites] ** model.extinction_exponent
                return model.colonisation * c, loss * (1 - c * model.rescue)
        known = vars(model) | {"potential": v, "row_sum": r, "area": self.model.sites.area[sites]}

        def called(formula, outputs="d"):
            """A model that is not written out above is held to its own formula, run by Python."""
            names = inspect.signature(formula).parameters
            values = (known[name] if name in known else called(getattr(self.model, name)) for name in names)
            return np.vectorize(formula, outputs)(*values)

        return called(self.model.formula, "dd")

    def _parameters_at(self, sites):
        values, mask = dict(vars(self.model)), self.model.sites.mask
        for name in type(self.model).parameters():
            if np.ndim(values[name]):
                values[name] = (values[name].ravel() if mask is None else values[name][mask])[sites]
        return SimpleNamespace(**values)

    def _own(self, rate, v, sites):
        """The user's function itself, at potentials that are rid of round-off."""
        whole = np.zeros((*np.shape(v)[:-1], len(self.weights)))
        fractions = np.rint(v * 720) / 720
        whole[..., sites] = np.where(abs(v - fractions) < 1e-12, fractions, v)
        shaped = whole.reshape(*whole.shape[:-1], *self.model.sites.shape)
        return (shaped * 0 + (rate(shaped) if callable(rate) else rate)).reshape(whole.shape)[..., sites]

    def frozen_rates(self, state, method):
        up, down = self.rates(state)
        if isinstance(method, sl.Midpoint):
            return self.rates(np.clip(state + method.step / 2 * ((1 - state) * up - state * down), 0, 1))
        return up, down


def flip_chance(state, up, down, time):
    total = up + down
    return np.where(state, down, up) / np.where(total > 0, total, 1) * -np.expm1(-time * total)


def all_states(size):
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(float)


def generator(model):
    states = all_states(model.sites.size)
    leaving = np.where(states, *Dense(model).rates(states)[::-1])
    matrix = np.diag(-leaving.sum(axis=1))
    for site in range(model.sites.size):
        matrix[np.arange(len(states)), np.arange(len(states)) ^ 1 << site] = leaving[:, site]
    return matrix


def distribution(model, method, start, until):
    """The chance of each state in `all_states` at a time, which may be inside a step."""
    dense, states = Dense(model), all_states(model.sites.size)
    chances = np.all(states == np.ravel(start), axis=1) * 1.0
    if not hasattr(method, "step"):
        return chances @ expm(generator(model) * until)
    rates = dense.frozen_rates(states, method)
    for began in np.arange(0, until - 1e-9, method.step):
        flips = flip_chance(states, *rates, min(method.step, until - began))[:, None]
        chances = chances @ np.where(states[:, None] != states, flips, 1 - flips).prod(axis=2)
    return chances


def surprise(samples, chances):
    """The largest gap, in standard errors, between sampled states and a law: over sites and pairs of them."""
    states, samples = all_states(samples.shape[1]), samples.astype(float)
    expected = states.T @ (states * chances[:, None])
    observed = samples.T @ samples / len(samples)
    # The second term allows for the skew of rare events.
    error = np.sqrt(np.maximum(expected * (1 - expected), 0) / len(samples)) + 0.5 / len(samples)
    return float(np.max(np.abs(observed - expected) / error))


def faster(model, factor):
    """A deliberately wrong model, whose first parameter is off by a factor."""
    if isinstance(model, sl.SpinSystem):
        return dataclasses.replace(model, up=lambda v: model.up(v) * factor + 0.1 * (factor - 1))
    name = next(iter(model.parameters()))
    return dataclasses.replace(model, **{name: getattr(model, name) * factor + 0.1 * (factor - 1)})
