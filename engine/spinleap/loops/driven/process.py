"""What driven runs share, wherever their random numbers come from."""

from typing import NamedTuple

import numpy as np

from spinleap.core.arrays import Indices, State
from spinleap.core.jit import Record, compiled, inlined
from spinleap.core.randomness import Key
from spinleap.loops.driven.drive import Drive, Piece
from spinleap.loops.flips import FlipByFlip, Log, clock_with, flip
from spinleap.loops.process import Saved

_CLOCK = clock_with(clamped=np.int64)


class DrivenPath(NamedTuple):
    clock: Record
    state: State
    outside: State  # the sites that have left {0, 1} in this piece; empty if none can


@inlined
def push(path: DrivenPath, log: Log, site: int, direction: int, time: float) -> None:
    """An event: it flips its site, or else takes it out of {0, 1} if that can be."""
    if path.state[site] != direction:
        flip(path, log, site, direction, time)
    elif len(path.outside) and not path.outside[site]:
        path.outside[site] = True
        path.clock.clamped += 1


@compiled
def _flip_all(path: DrivenPath, log: Log, sites: Indices, time: float) -> None:
    for site in sites:
        flip(path, log, site, 1 - path.state[site], time)


class Driven(FlipByFlip):
    def __init__(self, drive: Drive, start: State, key: Key) -> None:
        super().__init__(drive.model, start, _CLOCK)
        self._drive, self._key, self.step = drive, key, drive.step
        self._path = DrivenPath(self._clock, self.state, np.zeros(len(start) * drive.overshoots, np.bool_))
        self._piece: Piece | None = None  # while the run is under way in it
        self._note_absorption()

    def _enter(self, piece: Piece) -> None:
        """Get ready to go on from the present, at these rates."""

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
        super().require_reachable(until)

    def advance(self, until: float) -> None:
        self.require_reachable(until)
        while self.absorbed_at is None and self.time < until:
            piece = self._present_piece()
            self._go(piece, min(until, piece.ends))
            self.time = min(until, piece.ends)
            if self.time == piece.ends:
                self._turn()
        self.time = until

    def _turn(self) -> None:
        """Go on to the next piece, at the end of this one."""
        self._leave()
        if len(sites := self._drive.last_flips(self.time, self.state, self._key)):
            self._flip_now(sites)
        self._drive.turn(self.time, self.state)
        self._path.outside[:] = False
        self._note_absorption()

    def _flip_now(self, sites: Indices) -> None:
        self._make_room_in_log(len(sites))
        _flip_all(self._path, self._log, sites, self.time)

    def _present_piece(self) -> Piece:
        if self._piece is None:
            self._piece = self._drive.piece()
            self._enter(self._piece)
        return self._piece

    def _note_absorption(self) -> None:
        if self.count in self.model.absorbing_counts and self._drive.is_of(self.time, self.state):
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
