"""How runs share their proposals with an exact run that was made first, without any.

Given the exact path, the proposals are its own flips, each with a mark that is uniform below its rate, and a fresh
Poisson process less every proposal that the exact run would have accepted. A script lists both corrections.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Indices, State
from spinleap.core.jit import Record, compiled, inlined, record
from spinleap.core.prefetch import AHEAD, prefetch
from spinleap.core.randomness import Key, bits, uniform
from spinleap.loops.flips import FLIP, Log
from spinleap.loops.thinning.proposals import PROPOSAL
from spinleap.models import Model

_PLACE = record(given=np.int64, struck=np.int64)


class Script(NamedTuple):
    """For one stride of time. Both lists are in order of time."""

    given: NDArray[Any]  # proposals to add, and a last one that never comes
    struck: Log  # fresh proposals to leave out
    place: Record  # how far one run has read
    keys: NDArray[Key]  # for each of the exact run's own flips, that of the next guess at its mark
    is_whole: bool = False  # if so, `given` holds all proposals that the run could accept, and it draws none

    @classmethod
    def blank(cls, flips: int = 0) -> "Script":
        given = np.empty(flips + 1, PROPOSAL)
        given[-1] = np.inf, 0, 0, 0
        return cls(given, np.empty(0, FLIP), np.zeros(1, _PLACE)[0], np.empty(0, Key))

    def unread(self) -> "Script":
        return self._replace(place=np.zeros(1, _PLACE)[0])


class Writer(Protocol):
    """Follows the exact run a stride at a time."""

    def stand_at(self, time: float, state: State) -> None: ...

    def horizon(self, time: float) -> float:
        """The latest end of a stride that begins at a time."""

    def script_of(self, own: Script, until: float) -> Script:
        """`own` lists all the flips that the exact run made in the stride."""


@inlined
def is_struck(script: Script, time: float, site: int) -> bool:
    """Of a fresh proposal that is not earlier than the last one asked about."""
    struck, index = script.struck, script.place.struck
    while index < len(struck) and struck[np.uint64(index)].time < time:
        index += 1
    script.place.struck = index
    while index < len(struck) and struck[np.uint64(index)].time == time:
        if struck[np.uint64(index)].site == site:
            return True
        index += 1
    return False


@inlined
def lower_mark(script: Script, index: int) -> None:
    """Multiply a flip's mark by a uniform number. Of such marks, the first below a rate is uniform below that rate.

    So the mark is found by comparisons alone, which bounds on the rate can mostly decide.
    """
    at = np.uint64(index)
    script.given[at].mark *= uniform(script.keys[at], 0)
    script.keys[at] = bits(script.keys[at], 1)


def list_flips(flips: Log, earlier: int, model: Model, key: Key) -> Script:
    """With the flips as the given proposals, each with a first guess at its mark.

    A flip's key comes from the count of `earlier` flips. Its time would not do: processors differ in the last digit.
    """
    script = Script.blank(len(flips))._replace(keys=np.empty(len(flips), Key))
    _list_flips(script, flips, earlier, model.weights.tile_of, model.limits.greatest_rate, key)
    return script


@compiled
def _list_flips(script: Script, flips: Log, earlier: int, tile_of: Indices, greatest_rate: Doubles, key: Key) -> None:
    for index in range(len(flips)):
        flip, proposal = flips[index], script.given[index]
        prefetch(tile_of, flips[min(index + AHEAD, len(flips) - 1)].site)
        tile = tile_of[np.uint32(flip.site)]
        proposal.time, proposal.site, proposal.cell = flip.time, flip.site, 2 * tile + flip.state
        proposal.mark = greatest_rate[np.uint32(tile), np.uint32(flip.state)]
        script.keys[index] = bits(bits(key, -3), earlier + index)
        lower_mark(script, index)
