"""Laws at sizes where tiles, lazy sums and float32 are in play."""

import numpy as np
import pytest

import spinleap as sl
from systems import LARGE, lopsided

LIMIT = 4.2
UNTIL = 1.5
TORI = {
    "separable": (sl.Lattice((192, 192), periodic=True), sl.Gaussian(6)),
    "fft": (sl.Lattice((160, 150), periodic=True), sl.Exponential(4)),
    "heavy-tail": (sl.Lattice(30_000, periodic=True), sl.PowerLaw(5, 1.5)),
    "cube": (sl.Lattice((32, 30, 36), periodic=True), sl.TopHat(6)),
    "direct": (sl.Lattice((180, 180), periodic=True), sl.TopHat(1)),
}


class Wave:
    """The voter model, started from a Fourier mode whose mean decay is known."""

    def __init__(self, name):
        sites, kernel = TORI[name]
        self.model = sl.Voter(sites, kernel)
        period = {"separable": 24, "fft": 30, "heavy-tail": 40, "cube": 12, "direct": 3}[name]
        self.mode = np.broadcast_to(np.cos(2 * np.pi * np.arange(sites.shape[-1]) / period), sites.shape)
        offsets = np.minimum(np.indices(sites.shape).T, sites.shape - np.indices(sites.shape).T).T
        weights = kernel(np.linalg.norm(offsets, axis=0))
        weights.flat[0] = 0
        self.transform = (weights * self.mode).sum() / weights.sum()
        self.options = {"start": (1 + self.mode) / 2, "until": UNTIL, "every": UNTIL}

    def expected(self, method):
        s = self.transform
        if not hasattr(method, "step"):
            return np.exp(-(1 - s) * UNTIL)
        step = method.step
        pull = s * (1 + step / 2 * (s - 1)) if isinstance(method, sl.Midpoint) else s
        return (np.exp(-step) + (1 - np.exp(-step)) * pull) ** round(UNTIL / step)

    def surprise(self, runs, method):
        heights = [((2 * run.final - 1) * self.mode).sum() / (self.mode**2).sum() for run in runs]
        return abs(np.mean(heights) - self.expected(method)) / (np.std(heights, ddof=1) / np.sqrt(len(runs)))


@pytest.mark.parametrize("method", [sl.Exact(), sl.Euler(0.75), sl.Euler(0.01), sl.Midpoint(0.75)], ids=str)
@pytest.mark.parametrize("name", TORI)
def test_a_voter_wave_decays_at_the_rate_of_its_method(name, method):
    wave = Wave(name)
    runs = [sl.simulate(wave.model, method, seed=seed, **wave.options) for seed in range(60)]
    assert wave.surprise(runs, method) < LIMIT
    assert wave.surprise(runs, sl.Exact() if method == sl.Euler(0.75) else sl.Euler(0.75)) > LIMIT


@pytest.mark.parametrize("coupling", ["basic", "independent"])
@pytest.mark.parametrize("name", ["separable", "fft"])
def test_coupled_voter_waves_keep_their_rates(name, coupling):
    wave, methods = Wave(name), [sl.Euler(0.75), sl.Midpoint(0.75)]
    races = [sl.compare(wave.model, methods, seed=seed, coupling=coupling, **wave.options) for seed in range(60)]
    assert wave.surprise([race.exact for race in races], sl.Exact()) < LIMIT
    for index, method in enumerate(methods):
        assert wave.surprise([race.runs[index] for race in races], method) < LIMIT
        assert wave.surprise([race.runs[index] for race in races], methods[1 - index]) > LIMIT


@pytest.mark.parametrize("name", ["separable", "wide", "points", "network"])
def test_exact_agrees_with_gillespie(name):
    model = LARGE[name]
    start = lopsided(model)

    def flips(method, until):
        runs = [sl.simulate(model, method, start=start, until=until, every=1, seed=seed) for seed in range(50)]
        counts = np.array([[(run.final & ~start).sum(), (start & ~run.final).sum()] for run in runs])
        return counts.mean(axis=0), counts.var(axis=0, ddof=1) / len(runs)

    def gap(first, second):
        return np.max(np.abs(first[0] - second[0]) / np.sqrt(first[1] + second[1]))

    plain = flips(sl.Gillespie(), 0.8)
    assert gap(flips(sl.Exact(), 0.8), plain) < LIMIT
    assert gap(flips(sl.Exact(), 1.2), plain) > LIMIT
