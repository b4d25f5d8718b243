"""A driven run that takes its flips from the shared proposals."""

import numpy as np

from spinleap.core.arrays import Doubles, State
from spinleap.core.jit import compiled
from spinleap.core.randomness import Key
from spinleap.loops.driven.drive import Drive, Piece, rate_in
from spinleap.loops.driven.process import Driven, DrivenPath, push
from spinleap.loops.flips import Log, is_full
from spinleap.loops.thinning.proposals import Proposals, draw, slab_end, sort_drawn
from spinleap.loops.thinning.script import Script, is_struck
from spinleap.models.law import DOWN, UP

_BATCH = 1_000_000  # proposals and cells between returns to Python


@compiled
def _read(
    piece: Piece, proposals: Proposals, script: Script, bounds: Doubles, path: DrivenPath, log: Log, since: float,
    until: float,
) -> bool:  # fmt: skip
    """Accept the proposals after `since` whose marks are under their rates. Returns whether it got to `until`."""
    cursor, work = proposals.cursor, 0
    while work < _BATCH and not is_full(path, log):
        given = script.given[script.place.given]
        is_given = given.time < (
            proposals.queue[cursor.next].time if cursor.next < cursor.sorted else slab_end(proposals)
        )
        if is_given or cursor.next < cursor.sorted:
            proposal = given if is_given else proposals.queue[cursor.next]
            time, site, direction = proposal.time, proposal.site, proposal.cell & 1
            if time > until:
                return True
            if proposal.mark < rate_in(piece, site, direction, time) and (
                is_given or not is_struck(script, time, site)
            ):
                push(path, log, site, direction, time)
            script.place.given += is_given
            cursor.next += not is_given
        elif slab_end(proposals) > until:
            return True
        else:
            cursor.slab, count = cursor.slab + 1, 0
            for cell in range(len(bounds)):
                if bounds[cell] > 0:
                    count = draw(proposals, cell, bounds[cell], since, count)
            sort_drawn(proposals, count)
            work += count + len(bounds)
    return False


class DrivenOnProposals(Driven):
    script = Script.blank()

    def __init__(self, drive: Drive, start: State, key: Key) -> None:
        super().__init__(drive, start, key)
        self._proposals = Proposals.of(self.model, key)

    def _enter(self, piece: Piece) -> None:
        greatest = self.model.limits.greatest_rate
        lows, highs = np.empty((2, 2, len(greatest)))
        for direction in DOWN, UP:
            self.model.weights.tile_ranges(piece.rates[:, direction].max(axis=0), lows[direction], highs[direction])
        self._bounds = np.minimum(highs.T, greatest).flatten()
        self._proposals.seek(self.time)

    def _go(self, piece: Piece, until: float) -> None:
        while not _read(piece, self._proposals, self.script, self._bounds, self._path, self._log, self.time, until):
            self._make_room_in_log()
