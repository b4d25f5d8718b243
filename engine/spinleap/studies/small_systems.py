"""Many exact runs of a small system in one compiled loop, since Python would spend longer setting each one up.

The loop reads the same proposals as `Thinned` and accepts the same ones, so each path is that of `simulate`.
It keeps every potential up to date from a dense matrix, and so needs no bounds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spinleap.core.arrays import Doubles, State
from spinleap.core.jit import Record, compiled, inlined, record
from spinleap.core.randomness import Key
from spinleap.loops.thinning.proposals import Proposals, draw, slab_end, sort_drawn
from spinleap.models import Model
from spinleap.models.law import Law, rate, rate_range
from spinleap.runs.arguments import START_STREAM, draw_sites
from spinleap.runs.race import RUN_STREAM
from spinleap.studies.keys import stream_keys
from spinleap.summation.weights import Reach

MOST_SITES = 1024
_WORK = 1_000_000  # proposals between returns to Python; each return also sums the potentials afresh
_DRIFT = 1e-9  # of a row sum: more than that many additions can lose
_CLOCK = record(row=np.int64, records=np.int64, on=np.int64, last_flip=np.float64, begun=np.bool_)


class Batch(NamedTuple):
    """What is kept of some replicates."""

    density: Doubles
    absorbed_at: Doubles
    on_counts: NDArray[np.uint16]  # by time and site; it has no rows if it is not wanted


class SmallSystem(NamedTuple):
    law: Law
    pulls: Doubles  # row j is the pull of site j on each site
    spans: NDArray[np.uint64]  # outside these columns, the row is zero
    offsets: Doubles  # the potentials of the empty state
    slack: Doubles
    greatest_rate: Doubles  # by cell
    absorbing: tuple[int, int]
    chances: Doubles  # of starting on
    times: Doubles

    @classmethod
    def of(cls, model: Model, chances: Doubles, times: Doubles) -> "SmallSystem":
        pulls = np.zeros((model.sites.size, model.sites.size))
        _list_pulls(model.weights.reach, pulls)
        felt, offsets = pulls != 0, model.weights.offsets.copy()
        spans = np.column_stack([felt.argmax(axis=1), len(pulls) - felt[:, ::-1].argmax(axis=1)]).astype(np.uint64)
        slack, greatest = _DRIFT * abs(pulls).sum(axis=0), model.limits.greatest_rate.ravel()
        return cls(model.law, pulls, spans, offsets, slack, greatest, model.absorbing_counts, chances, times)


class _Path(NamedTuple):
    clock: Record
    state: State
    potential: Doubles


def fill(
    batch: Batch, model: Model, system: SmallSystem, seeds: NDArray[np.int64], breathe: Callable[[], object]
) -> None:
    keys = stream_keys(seeds, START_STREAM), stream_keys(seeds, RUN_STREAM)
    proposals, size = Proposals.of(model, Key(0)), model.sites.size
    path = _Path(np.zeros(1, _CLOCK)[0], np.empty(size, np.bool_), np.empty(size))
    while not run_replicates(system, proposals, keys, path, batch, _WORK):
        breathe()


@compiled
def _list_pulls(reach: Reach, pulls: Doubles) -> None:
    for site in range(len(pulls)):
        reach.add_pull(site, 1, pulls[site])


@compiled
def run_replicates(
    system: SmallSystem, buffers: Proposals, keys: tuple[NDArray[Key], NDArray[Key]], path: _Path, batch: Batch,
    budget: int,
) -> bool:  # fmt: skip
    """Go on for a while, a slab at a time. Returns whether all replicates are done."""
    clock = path.clock
    while clock.row < len(batch.absorbed_at) and budget > 0:
        proposals = Proposals(keys[1][clock.row], *buffers[1:])
        if not clock.begun:
            draw_sites(keys[0][clock.row], system.chances, path.state, 0, len(path.state))
            clock.begun, clock.records, clock.last_flip, proposals.cursor.slab = True, 0, 0.0, -1
            for cell in range(len(proposals.streams)):
                proposals.streams[cell].slab = -1
        _sum_afresh(system, path)
        while clock.records < len(system.times) and budget > 0:
            budget -= _run_slab(system, proposals, path, batch)
        if clock.records == len(system.times):
            batch.absorbed_at[clock.row] = clock.last_flip if clock.on in system.absorbing else np.inf
            clock.row, clock.begun, budget = clock.row + 1, False, budget - clock.records
    return bool(clock.row == len(batch.absorbed_at))


@inlined
def _run_slab(system: SmallSystem, proposals: Proposals, path: _Path, batch: Batch) -> int:
    clock, count = path.clock, 0
    if clock.on not in system.absorbing:
        proposals.cursor.slab += 1
        for cell in range(len(system.greatest_rate)):
            count = draw(proposals, cell, system.greatest_rate[cell], 0.0, count)
        sort_drawn(proposals, count)
    for index in range(count):
        proposal = proposals.queue[index]
        _record_before(proposal.time, system, path, batch)
        if clock.records == len(system.times):
            break
        site, direction = np.uint32(proposal.site), proposal.cell & 1
        if path.state[site] != direction and _accepts(system, path, site, direction, proposal.mark):
            path.state[site], clock.last_flip = direction, proposal.time
            _add_pull(system, path, site, 2 * direction - 1)
            if clock.on in system.absorbing:
                break
    _record_before(np.inf if clock.on in system.absorbing else slab_end(proposals), system, path, batch)
    return count + len(system.greatest_rate)


@inlined
def _accepts(system: SmallSystem, path: _Path, site: np.uint32, direction: int, mark: float) -> bool:
    potential, slack, trait = path.potential[site], system.slack[site], system.law.traits[site]
    least, greatest = rate_range(system.law, max(potential - slack, 0.0), potential + slack, trait, direction)
    if not least <= mark < greatest:
        return mark < least
    potential = system.offsets[site]
    for other in range(len(path.state)):
        potential += system.pulls[other, site] * path.state[other]
    return mark < rate(system.law, potential, trait, direction)


@inlined
def _add_pull(system: SmallSystem, path: _Path, site: int | np.uint32, sign: int) -> None:
    path.clock.on += sign
    pulls, potential = system.pulls[site], path.potential
    for other in range(system.spans[site, 0], system.spans[site, 1]):
        potential[other] += sign * pulls[other]


@inlined
def _sum_afresh(system: SmallSystem, path: _Path) -> None:
    path.clock.on = 0
    for site in range(len(path.state)):
        path.potential[site] = system.offsets[site]
    for site in range(len(path.state)):
        if path.state[site]:
            _add_pull(system, path, site, 1)


@inlined
def _record_before(time: float, system: SmallSystem, path: _Path, batch: Batch) -> None:
    clock, state = path.clock, path.state
    while clock.records < len(system.times) and system.times[clock.records] < time:
        batch.density[clock.row, clock.records] = clock.on / len(state)
        if clock.on and len(batch.on_counts):
            counts = batch.on_counts[clock.records]
            for site in range(len(state)):
                counts[site] += state[site]
        clock.records += 1
