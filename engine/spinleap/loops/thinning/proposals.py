"""The Poisson process of proposals (time, site, direction, mark), drawn only as far as it is needed.

The process is a function of a key. It is cut into slabs of time and, within a slab, into cells: one
for each tile and direction. A cell yields its proposals in the order of their marks, each at a random
site and time. So every run sees the same proposals, whatever bound on the marks it asks for and when.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Indices
from spinleap.core.jit import Record, inlined, record
from spinleap.core.prefetch import prefetch
from spinleap.core.randomness import Key, bits, exponential, uniform
from spinleap.models import Model
from spinleap.summation.weights import Tiling

PROPOSAL = record(time=np.float64, mark=np.float64, site=np.int32, cell=np.int32)
NO_PROPOSALS: Any = np.int64(0)  # for a plain 0, numba would compile what counts on from it twice
_STREAM = record(slab=np.int64, key=np.uint64, drawn=np.int64, next_mark=np.float64)
_CURSOR = record(slab=np.int64, next=np.int64, sorted=np.int64, late=np.int64)


class Proposals(NamedTuple):
    key: Key
    duration: float  # of a slab
    tiling: Tiling
    streams: NDArray[Any]  # by cell
    cursor: Record
    queue: NDArray[Any]  # the slab's proposals in order of time, as known when it began
    late: NDArray[Any]  # a heap of those that were drawn since, when a bound rose
    buckets: Indices

    @classmethod
    def of(cls, model: Model, key: Key) -> "Proposals":
        tiling, size = model.weights.tiling, model.sites.size
        tiles = len(tiling.starts) - 1
        per_site = min(2.0, max(16 * tiles, 4096) / size)
        # The count of proposals under the greatest rates is Poisson; room for it runs out with chance 10⁻²³.
        room = int(per_site * size + 10 * math.sqrt(per_site * size) + 100)
        streams, cursor = np.zeros(2 * tiles, _STREAM), np.zeros(1, _CURSOR)[0]
        queue, late, buckets = (
            np.empty(room, PROPOSAL),
            np.empty(room, PROPOSAL),
            np.empty(2 * room + 2, np.int32),
        )
        proposals = cls(key, per_site / max(model.pace, 1e-100), tiling, streams, cursor, queue, late, buckets)
        proposals.seek(0.0)
        return proposals

    def silenced(self) -> "Proposals":
        """A process with no proposals at all: it stands in a slab that never ends, whose streams have run out."""
        streams = np.zeros_like(self.streams)
        streams["next_mark"] = math.inf
        return self._replace(duration=1e300, streams=streams, cursor=np.zeros(1, _CURSOR)[0])

    def seek(self, time: float) -> None:
        """Forget what was drawn, and stand at the end of the slab before the one that holds a time."""
        self.streams["slab"] = self.cursor.slab = math.floor(time / self.duration) - 1
        self.streams["next_mark"] = math.inf
        self.cursor.next = self.cursor.sorted = self.cursor.late = 0


@inlined
def slab_end(proposals: Proposals) -> float:
    return float((proposals.cursor.slab + 1) * proposals.duration)


@inlined
def draw(proposals: Proposals, cell: int, bound: float, now: float, count: int) -> int:
    """Add to `late[:count]` the cell's proposals with marks below `bound` and times after `now`; counts them all.

    Each `site` is left as a place in the tiling's `members`: on a large lattice, looking it up here waits on memory.
    """
    stream, slab = proposals.streams[cell], proposals.cursor.slab
    first = proposals.tiling.starts[cell >> 1]
    sites = proposals.tiling.starts[(cell >> 1) + 1] - first
    spacing = 1 / (sites * proposals.duration)
    if stream.slab != slab:
        stream.slab, stream.key, stream.drawn = slab, bits(bits(proposals.key, slab), cell), 0
        stream.next_mark = exponential(stream.key, 0) * spacing
    key, drawn, mark = stream.key, stream.drawn, stream.next_mark
    while mark < bound:
        if count == len(proposals.late):
            raise RuntimeError("More proposals fell in one slab than chance allows.")
        proposal = proposals.late[np.uint64(count)]
        proposal.time, proposal.mark, proposal.cell = (
            (slab + uniform(key, drawn + 1)) * proposals.duration,
            mark,
            cell,
        )
        proposal.site = first + int(uniform(key, drawn + 2) * sites)
        prefetch(proposals.tiling.members, proposal.site)
        count += proposal.time > now
        drawn += 3
        mark += exponential(key, drawn) * spacing
    stream.drawn, stream.next_mark = drawn, mark
    return count


@inlined
def sort_drawn(proposals: Proposals, count: int) -> None:
    """Make `late[:count]` the queue. Times are uniform, so buckets and one pass of insertion sort them."""
    drawn, queue, buckets = proposals.late, proposals.queue, proposals.buckets
    begins, density = proposals.cursor.slab * proposals.duration, 2 * count / proposals.duration
    last = 2 * count
    for index in range(last + 2):
        buckets[index] = 0
    for index in range(count):
        drawn[index].site = proposals.tiling.members[np.uint32(drawn[index].site)]
        buckets[np.uint64(min(max(int((drawn[index].time - begins) * density), 0), last) + 1)] += 1
    total = 0
    for index in range(last + 1):
        total += buckets[index]
        buckets[index] = total
    for index in range(count):
        bucket = np.uint64(min(max(int((drawn[index].time - begins) * density), 0), last))
        queue[np.uint32(buckets[bucket])] = drawn[index]
        buckets[bucket] += 1
    for index in range(1, count):
        if queue[index].time < queue[np.uint64(index - 1)].time:
            drawn[0] = queue[index]
            place = index
            while place > 0 and drawn[0].time < queue[np.uint64(place - 1)].time:
                queue[np.uint64(place)] = queue[np.uint64(place - 1)]
                place -= 1
            queue[np.uint64(place)] = drawn[0]
    proposals.cursor.next, proposals.cursor.sorted, proposals.cursor.late = 0, count, 0


@inlined
def draw_late(proposals: Proposals, cell: int, bound: float, now: float) -> None:
    """Draw what a higher bound adds to the rest of the slab."""
    heap, cursor = proposals.late, proposals.cursor
    count = draw(proposals, cell, bound, now, cursor.late)
    for index in range(cursor.late, count):
        time, mark, site, place = heap[index].time, heap[index].mark, proposals.tiling.members[heap[index].site], index
        while place > 0 and time < heap[(place - 1) >> 1].time:
            heap[place] = heap[(place - 1) >> 1]
            place = (place - 1) >> 1
        heap[place].time, heap[place].mark, heap[place].site, heap[place].cell = time, mark, site, cell
    cursor.late = count


@inlined
def drop_earliest_late(proposals: Proposals) -> None:
    heap = proposals.late
    proposals.cursor.late -= 1
    last, place = proposals.cursor.late, 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and heap[child + 1].time < heap[child].time:
            child += 1
        if heap[last].time <= heap[child].time:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = heap[last]
