"""A driven run on the clocks. Within a piece the sites are independent, so each is taken through it in turn."""

import numpy as np

from spinleap.core.arrays import Indices, State
from spinleap.core.jit import compiled, inlined
from spinleap.core.randomness import Key
from spinleap.loops.clocks.clocks import Clocks, wind
from spinleap.loops.driven.drive import Drive, Piece, integral
from spinleap.loops.driven.process import Driven, DrivenPath, push
from spinleap.loops.flips import Log, is_full
from spinleap.loops.process import Saved
from spinleap.models.law import UP

_BATCH = 200_000  # rings between returns to Python


@inlined
def _running(piece: Piece, path: DrivenPath, site: int) -> int:
    """The direction of the clock that runs. Tau-leaping has one for the whole step, the one with a rate."""
    return int(piece.rates[0, UP, site] > 0 if len(path.outside) else not path.state[site])


@inlined
def _ring_time(piece: Piece, site: int, direction: int, since: float, left: float) -> float:
    """When the integral of a rate comes to `left`, given that it does within the piece."""
    if len(piece.rates) == 1:
        return float(since + left / piece.rates[0, direction, site])
    early, late = since, piece.ends
    for _ in range(50):
        middle = (early + late) / 2
        early, late = (middle, late) if integral(piece, site, direction, since, middle) < left else (early, middle)
    return late


@compiled
def _ring(piece: Piece, clocks: Clocks, path: DrivenPath, log: Log, first: int, until: float) -> int:
    """Make the flips up to `until`, from the site `first` on. Returns the first site that is not done."""
    rings = 0
    for site in range(first, len(path.state)):
        while True:
            direction, since = _running(piece, path, site), clocks.since[site]
            left = clocks.left[direction, site]
            if not left < integral(piece, site, direction, since, until):
                break
            if rings == _BATCH or is_full(path, log):
                return site
            time = _ring_time(piece, site, direction, since, left)
            push(path, log, site, direction, min(time, until))
            wind(clocks, site, direction, time)
            rings += 1
    return len(path.state)


@compiled
def _read_to(piece: Piece, clocks: Clocks, path: DrivenPath, time: float) -> None:
    for site in range(len(path.state)):
        direction = _running(piece, path, site)
        spent = integral(piece, site, direction, clocks.since[site], time)
        clocks.left[direction, site], clocks.since[site] = max(clocks.left[direction, site] - spent, 0.0), time


class DrivenOnClocks(Driven):
    def __init__(self, drive: Drive, start: State, key: Key) -> None:
        self._clocks = Clocks.of(len(start), key)
        super().__init__(drive, start, key)

    def _go(self, piece: Piece, until: float) -> None:
        site, logged = 0, int(self._clock.logged)
        while (site := _ring(piece, self._clocks, self._path, self._log, site, until)) < len(self.state):
            self._make_room_in_log()
        flips = self._log[logged : self._clock.logged]
        flips[:] = flips[np.argsort(flips["time"], kind="stable")]

    def _leave(self) -> None:
        if self.absorbed_at is not None:
            self._clocks.since[:] = self.time
        elif self._clocks.since.min() < self.time:
            _read_to(self._present_piece(), self._clocks, self._path, self.time)
        super()._leave()

    def paint(self, sites: Indices, on: bool) -> None:
        super().paint(sites, on)
        self._clocks.renew(sites, self.time)

    def save(self) -> Saved:
        return super().save() | self._clocks.save()

    def load(self, saved: Saved) -> None:
        super().load(saved)
        self._clocks.load(saved)
