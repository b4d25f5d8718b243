"""Events that come at a constant total rate, and so can be drawn a batch ahead.

A batch is a function of the run's key and of its own number. The wait for each event is −log(uniform) / total, so
the times follow from running products of the uniforms, and a logarithm is taken only where a time is wanted.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, Indices, State
from spinleap.core.exponential import log as logarithm
from spinleap.core.jit import Record, inlined, record
from spinleap.core.randomness import Key, bits, counter_of, uniform
from spinleap.loops.flips import Log, clock_with

MOST_EVENTS = 256  # in a batch; the product of so many uniforms never underflows
WAIT, WHICH, NEIGHBOUR, KEEP, JUDGE = range(5)  # an event's random numbers
WORK_BETWEEN_PAUSES = 1_000_000  # draws between returns to Python
_SETTING_UP = 100_000  # about how many draws it costs to set thinning up, and one more for each site
NONE_REMOVED = np.frombuffer(b"", np.bool_)  # read-only, as a model's `removed` is, so that one loop serves both

_EVENT = record(product=np.float64, share=np.float64, slot=np.int32, site=np.int32, target=np.int32, kind=np.int32)
_GROUP = record(begins=np.float64, per_rate=np.float64, first=np.int64, end=np.int64, limit=np.int64)
CLOCK = clock_with(
    key=np.uint64, batch=np.int64,
    begins=np.float64,  # the time of the last event before this batch
    total=np.float64, size=np.int64,  # its rate and its number of events
    next=np.int64,  # the event to make next; the batch is over when this is `size`
    listed=np.int64,  # the state of the sites that are listed
    work=np.int64, flips=np.int64,  # draws and flips since the last review
    debt=np.float64,  # draws that thinning would have saved
)  # fmt: skip


class ArrowPath(NamedTuple):
    clock: Record
    state: State
    events: NDArray[Any]  # of the present batch
    members: Indices  # the list of sites, group after group, with NOWHERE in the free slots
    groups: NDArray[Any]
    queues: Indices  # scratch: the events that need a neighbour, by kind
    products: Doubles  # scratch

    @classmethod
    def of(cls, clock: Record, state: State, groups: int) -> "ArrowPath":
        events, queues = np.zeros(MOST_EVENTS, _EVENT), np.zeros((3, MOST_EVENTS + 1), np.int32)
        members = np.empty(len(state) + groups + 1 if groups else 0, np.int32)
        return cls(clock, state, events, members, np.zeros(groups + 1, _GROUP), queues, np.empty(MOST_EVENTS))


@inlined
def reset(clock: Record, key: Key, time: float) -> None:
    """Waits have no memory, so a run may begin again at any time, with numbers that are named after it."""
    clock.key, clock.begins = bits(bits(key, -2), counter_of(time)), time
    clock.batch = clock.size = clock.next = clock.work = clock.flips = clock.debt = 0


@inlined
def batch_key(clock: Record) -> Key:
    return bits(clock.key, clock.batch)


@inlined
def counter(event: int, purpose: int) -> int:
    return 8 * event + purpose


@inlined
def time_of(path: ArrowPath, event: int) -> float:
    return float(path.clock.begins - logarithm(path.events[np.uint64(event)].product) / path.clock.total)


@inlined
def draw_wait(path: ArrowPath, key: Key, event: int, product: float) -> float:
    path.events[np.uint64(event)].product = product = product * uniform(key, counter(event, WAIT))
    return product


@inlined
def events_by(path: ArrowPath, until: float) -> int:
    """How many of the batch's events come no later than a time."""
    low, high, guess = path.clock.next, path.clock.size, path.clock.size - 1
    while low < high:
        low, high = (guess + 1, high) if time_of(path, guess) <= until else (low, guess)
        guess = (low + high) >> 1
    return int(low)


@inlined
def note(log: Log, logged: int, event: int, site: int, state: int) -> None:
    """Write a flip after the last one in the log, with its event in place of its time until `settle` is called."""
    if len(log):
        entry = log[np.uint64(logged)]
        entry.time, entry.site, entry.state = event, site, state


@inlined
def settle(path: ArrowPath, log: Log, made: int, flips: int, is_over: bool) -> None:
    """Account for the events before `made`, of which some were flips. If the batch is over, stand before the next."""
    clock = path.clock
    if len(log):
        entries, begins, total = log[clock.logged : clock.logged + flips], clock.begins, clock.total
        for index in range(flips):
            path.products[index] = path.events[np.uint64(np.int64(entries[index].time))].product
        for index in range(flips):  # apart from the entries, so that it is vectorised
            path.products[index] = begins - logarithm(path.products[index]) / total
        for index in range(flips):
            entries[index].time = path.products[index]
        clock.logged += flips
    clock.work, clock.flips, clock.next = clock.work + made - clock.next, clock.flips + flips, made
    if is_over or made == clock.size:
        clock.begins, clock.batch, clock.size = time_of(path, made - 1), clock.batch + 1, made


@inlined
def is_review_due(path: ArrowPath) -> bool:
    """A review costs a pass over the sites, so it comes after at least as many draws."""
    return bool(path.clock.work >= len(path.state) + 64)


@inlined
def is_wasteful(path: ArrowPath, patience: float) -> bool:
    """Whether thinning would by now have repaid what it costs to set up. It depends on the path alone."""
    clock = path.clock
    clock.debt = max(clock.debt + clock.work - patience * clock.flips, 0.0)
    clock.work = clock.flips = 0
    return bool(clock.debt > _SETTING_UP + len(path.state))
