"""Summation on a lattice by the fast Fourier transform."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from spinleap.core import threads
from spinleap.core.arrays import Doubles, Floats
from spinleap.summation.stencil import Stencil

_LEFT_OUT = 1e-7  # the share of the kernel's mass that the float32 sum may drop, to pad less


def _padded(stencil: Stencil) -> list[int]:
    """Open axes are padded by the kernel's reach, which is just enough to stop any wrap-around."""
    if stencil.periodic:
        return list(stencil.shape)
    pairs = zip(stencil.shape, stencil.radii, strict=True)
    return [fft.next_fast_len(side + radius, real=True) for side, radius in pairs]


def _shortened(stencil: Stencil) -> tuple[Stencil, float]:
    radius = int(np.argmax(stencil.mass_beyond <= _LEFT_OUT * stencil.mass_beyond[0]))
    return stencil.cut(radius), float(stencil.mass_beyond[radius])


class Convolution:
    """A stencil's transform, ready to apply in one precision."""

    def __init__(self, stencil: Stencil, precision: type[np.floating[Any]]) -> None:
        self._shape, self._padded = stencil.shape, _padded(stencil)
        self._axes = [axis for axis in (1, 0) if stencil.shape[axis] > 1]
        offsets = (np.minimum(np.arange(size), size - np.arange(size)) for size in self._padded)
        bordered = np.pad(stencil.octant, (0, 1))
        places = np.ix_(*(np.minimum(offset, r + 1) for offset, r in zip(offsets, stencil.radii, strict=True)))
        # The kernel is even, so its transform is real.
        self._transform = fft.rfftn(bordered[places]).real.astype(precision)
        # Round-off grows as ε log N ‖x‖₂ ‖k‖₂; the tests find it well inside this multiple of that.
        norm = math.sqrt(stencil.total(stencil.octant**2))
        self._noise = float(np.finfo(precision).eps) * math.log2(8 * math.prod(self._padded)) * norm

    def noise(self, source: NDArray[Any]) -> float:
        """A bound on the round-off for a source in [0, 1], whose sum is at least its squared norm."""
        return self._noise * math.sqrt(source.sum())

    def __call__(self, source: NDArray[Any]) -> NDArray[Any]:
        # One axis at a time, so that rows of padding are never transformed.
        workers = threads.pieces(2 * math.prod(self._padded))
        spectrum = fft.rfft(source.reshape(self._shape), self._padded[2], workers=workers)
        for axis in self._axes:
            spectrum = fft.fft(spectrum, self._padded[axis], axis, overwrite_x=True, workers=workers)
        spectrum *= self._transform
        for axis in reversed(self._axes):
            spectrum = fft.ifft(spectrum, axis=axis, overwrite_x=True, workers=workers)
            spectrum = spectrum[(slice(None),) * axis + (slice(self._shape[axis]),)]
        result: NDArray[Any] = fft.irfft(spectrum, self._padded[2], workers=workers)
        return result[..., : self._shape[2]]


class FourierSum:
    """The fast sum, in float32."""

    def __init__(self, stencil: Stencil) -> None:
        short, self._left_out = _shortened(stencil)
        self._convolve = Convolution(short, np.float32)
        self._shape = stencil.shape
        self.cost = self.cost_of(stencil)

    @staticmethod
    def cost_of(stencil: Stencil) -> float:
        return 60_000 + 7.0 * math.prod(_padded(_shortened(stencil)[0]))

    def estimate(self, source: Floats, out: Floats) -> float:
        out.reshape(self._shape)[...] = self._convolve(source)
        return self._convolve.noise(source) + self._left_out


class PreciseFourierSum:
    """The sum in float64, with the noise removed where nothing is in reach."""

    def __init__(self, stencil: Stencil) -> None:
        self._stencil = stencil
        self._convolve = Convolution(stencil, np.float64)
        self._count: Convolution | None = None

    def linear(self, vector: Doubles) -> Doubles:
        """For entries of any sign, with the noise left in."""
        return self._convolve(vector).ravel()

    def __call__(self, source: Doubles) -> Doubles:
        if not source.any():
            return np.zeros(source.size)
        potential: Doubles = np.maximum(self._convolve(source), 0).ravel()
        if potential.min() <= self._convolve.noise(source):
            if self._count is None:
                support = (self._stencil.octant > 0).astype(np.float64)
                self._count = Convolution(Stencil(support, self._stencil.shape, self._stencil.periodic), np.float64)
            potential[self._count((source > 0).astype(np.float64)).ravel() < 0.5] = 0
        return potential
