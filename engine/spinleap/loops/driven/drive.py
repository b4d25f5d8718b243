"""Rates that are known for a piece of time ahead, whatever flips in it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Doubles, Floats, Indices, State
from spinleap.core.jit import inlined
from spinleap.core.randomness import Key
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import Saved
from spinleap.models import Model


class Piece(NamedTuple):
    """`rates[k, direction, site]` is a constant, or the three Bernstein coefficients of a parabola in time.

    None is negative, so a rate lies between 0 and the largest of them.
    """

    begins: float
    ends: float
    rates: Doubles


@inlined
def rate_in(piece: Piece, site: int, direction: int, time: float) -> float:
    first = piece.rates[0, direction, site]
    if len(piece.rates) == 1:
        return float(first)
    s = (time - piece.begins) / (piece.ends - piece.begins)
    middle, last = piece.rates[1, direction, site], piece.rates[2, direction, site]
    return float((1 - s) * (1 - s) * first + 2 * s * (1 - s) * middle + s * s * last)


@inlined
def integral(piece: Piece, site: int, direction: int, since: float, until: float) -> float:
    """Of a rate over time, by Simpson's rule, which is exact for a parabola."""
    middle = rate_in(piece, site, direction, (since + until) / 2)
    if len(piece.rates) > 1:
        middle = (rate_in(piece, site, direction, since) + 4 * middle + rate_in(piece, site, direction, until)) / 6
    return middle * (until - since)


class Drive(ABC):
    model: Model
    step = 0.0  # for which the rates are frozen, if they are
    overshoots = False  # whether a rate goes on pushing a site that it has flipped, as in tau-leaping
    potentials: Potentials | None = None  # if the rates are the model's at these, which can settle any doubt
    headroom = 1.0  # how many times the model's greatest rates its own may reach

    @property
    def caution(self) -> str | None:
        return None

    @abstractmethod
    def piece(self) -> Piece:
        """Work out the rates of the present piece."""

    @property
    def tables(self) -> int:
        """How many coefficients a rate has."""
        return 1 if self.step else 3

    def tabulate(self, tables: Floats) -> tuple[float, float, float, float]:
        """Write the present piece's rates in float32. Returns its ends, and their absolute and relative errors."""
        begins, ends, rates = self.piece()
        tables[: len(rates), :, : rates.shape[2]] = rates
        return begins, ends, 0.0, 0.0

    def take_back_source(self) -> None:
        """After a piece with no end, in which a loop has taken the steps in the source of the `potentials`."""
        raise NotImplementedError

    def last_flips(self, time: float, state: State, key: Key) -> Indices:
        """The sites that flip at the very end of the piece."""
        return np.empty(0, np.int32)

    @abstractmethod
    def turn(self, time: float, state: State) -> None:
        """Go on to the next piece, at the end of this one."""

    @abstractmethod
    def paint(self, time: float, sites: Indices, on: bool) -> None: ...

    @abstractmethod
    def is_of(self, time: float, state: State) -> bool:
        """Whether the rates have just been taken from this very state."""

    @abstractmethod
    def require_reachable(self, until: float) -> None: ...

    @abstractmethod
    def save(self) -> Saved: ...

    @abstractmethod
    def load(self, saved: Saved) -> None: ...
