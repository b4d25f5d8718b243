"""The plain ways to simulate Ising–Kac with a Gaussian on an open square lattice, written without spinleap."""

import math
from typing import Any

import numba
import numpy as np
from scipy import fft

Array = np.ndarray[Any, Any]


class Textbook:
    """The paper's algorithms in NumPy: float64, a padded FFT with the kernel's transform kept, whole-array steps."""

    def __init__(self, side: int, scale: float, beta: float, normalise: bool) -> None:
        squares = np.arange(1 - side, side) ** 2
        self.weights = np.exp(-np.add.outer(squares, squares) / (2 * scale**2))
        self.weights[side - 1, side - 1] = 0
        self.weights /= self.weights.sum() if normalise else 1
        self.side, self.beta, self.rng = side, beta, np.random.default_rng(0)
        self.transform = fft.rfft2(self.weights, (2 * side, 2 * side))
        self.state = self.rng.random((side, side)) < 0.5

    def field(self, state: Array) -> Array:
        side = self.side
        whole: Array = fft.irfft2(fft.rfft2(2.0 * state - 1, (2 * side, 2 * side)) * self.transform)
        return whole[side - 1 : -1, side - 1 : -1]

    def up(self, field: Array) -> Any:
        return 0.5 * (1 + np.tanh(self.beta * field))

    def leap(self, step: float, midpoint: bool) -> None:
        state = self.state
        up = self.up(self.field(state))
        if midpoint:
            up = self.up(self.field(state + step / 2 * (up - state)))
        self.state = self.rng.random(state.shape) < state + (up - state) * -np.expm1(-step)

    def gillespie(self, events: int) -> float:
        """Doob–Gillespie for some flips. Returns the model time that they are expected to take."""
        side, field, time = self.side, self.field(self.state), 0.0
        for _ in range(events):
            up = self.up(field)
            running = np.cumsum(np.where(self.state, 1 - up, up))
            time += 1 / running[-1]
            row, column = divmod(int(np.searchsorted(running, self.rng.random() * running[-1])), side)
            self.state[row, column] ^= True
            pull = self.weights[side - 1 - row :, side - 1 - column :][:side, :side]
            field += (2 if self.state[row, column] else -2) * pull
        return time


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def thin_eagerly(state: Array, field: Array, weights: Array, beta: float, proposals: int) -> None:
    """Compiled thinning at rate 1 a site, which updates all n potentials at each flip, in float32."""
    side = len(state)
    for _ in range(proposals):
        row, column = np.random.randint(side), np.random.randint(side)  # noqa: NPY002
        on = np.random.random() < 0.5 * (1 + math.tanh(beta * field[row, column]))  # noqa: NPY002
        if on != state[row, column]:
            state[row, column], change = on, np.float32(2 if on else -2)
            for i in range(side):
                target, pull = field[i], weights[side - 1 - row + i, side - 1 - column :]
                for j in range(side):
                    target[j] += change * pull[j]


@numba.njit  # type: ignore[untyped-decorator]
def bare_flips(state: Array, flips: int) -> None:
    """The floor: draw a site and a mark with SplitMix64, and write one byte."""
    u, counter = np.uint64, np.uint64(1)
    for _ in range(flips):
        counter += u(0x9E3779B97F4A7C15)
        z = (counter ^ counter >> u(30)) * u(0xBF58476D1CE4E5B9)
        z = (z ^ z >> u(27)) * u(0x94D049BB133111EB)
        z ^= z >> u(31)
        state[(z >> u(32)) * u(len(state)) >> u(32)] = np.uint32(z) < np.uint32(2**31)
