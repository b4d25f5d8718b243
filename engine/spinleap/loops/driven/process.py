"""What driven runs share, wherever their random numbers come from."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Indices, State
from spinleap.core.jit import Record, inlined, record
from spinleap.core.randomness import Key
from spinleap.loops.coupled import Coupled, Saved
from spinleap.loops.driven.drive import Drive, Piece
from spinleap.loops.process import require_finite_work

_CLOCK = record(on=np.int64, logged=np.int64, clamped=np.int64)


class Path(NamedTuple):
    clock: Record
    state: State
    outside: State  # the sites that have left {0, 1} in this piece; empty if none can


@inlined
def push(path: Path, log: NDArray[Any], site: int, direction: int, time: float) -> None:
    """An event: it flips its site, or else takes it out of {0, 1} if that can be."""
    clock = path.clock
    if path.state[site] != direction:
        path.state[site] = direction
        clock.on += 2 * direction - 1
        if len(log):
            entry = log[clock.logged]
            entry.time, entry.site, entry.cell = time, site, direction
            clock.logged += 1
    elif len(path.outside) and not path.outside[site]:
        path.outside[site] = True
        clock.clamped += 1


class Driven(Coupled):
    def __init__(self, drive: Drive, start: State, key: Key) -> None:
        self._model, self._drive, self._key, self.state = drive.model, drive, key, start.copy()
        self._clock = np.zeros(1, _CLOCK)[0]
        self._clock.on = np.count_nonzero(start)
        self._path = Path(self._clock, self.state, np.zeros(len(start) * drive.overshoots, np.bool_))
        self._piece: Piece | None = None  # while the run is under way in it
        self._note_absorption()

    def _enter(self, piece: Piece) -> None:
        """Get ready to go on from the present, at these rates."""

    @abstractmethod
    def _go(self, piece: Piece, until: float) -> None:
        """Make the flips up to a time within the piece."""

    def _leave(self) -> None:
        """The rates are about to change."""
        self._piece = None

    @property
    def caution(self) -> str | None:
        return self._drive.caution

    @property
    def clamped(self) -> int:
        return int(self._clock.clamped)

    def require_reachable(self, until: float) -> None:
        if self.absorbed_at is None:
            self._drive.require_reachable(until)
            require_finite_work(self._model, until, self._model.pace, "flips of each site", "Lower the rates or until.")

    def advance(self, until: float) -> None:
        self.require_reachable(until)
        while self.absorbed_at is None and self.time < until:
            piece = self._present_piece()
            self._go(piece, min(until, piece.ends))
            self.time = min(until, piece.ends)
            if self.time == piece.ends:
                self._leave()
                self._drive.turn(self.time, self.state)
                self._path.outside[:] = False
                self._note_absorption()
        self.time = until

    def _present_piece(self) -> Piece:
        if self._piece is None:
            self._piece = self._drive.piece()
            self._enter(self._piece)
        return self._piece

    def _note_absorption(self) -> None:
        if self.count in self._model.absorbing_counts and self._drive.is_of(self.time, self.state):
            super()._note_absorption()

    def paint(self, sites: Indices, on: bool) -> None:
        self._leave()
        self._drive.paint(self.time, sites, on)
        super().paint(sites, on)
        self._note_absorption()

    def save(self) -> Saved:
        return super().save() | self._drive.save() | {"outside": self._path.outside, "clamped": self.clamped}

    def load(self, saved: Saved) -> None:
        super().load(saved)
        self._drive.load(saved)
        self._path.outside[:], self._clock.clamped = saved["outside"], saved["clamped"]
        self._note_absorption()
