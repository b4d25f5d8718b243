"""An exact run that draws neighbours for as long as that is quicker than thinning."""

from weakref import WeakKeyDictionary

import numpy as np

from spinleap.core.arrays import Indices, State
from spinleap.core.jit import compiled
from spinleap.core.randomness import Key
from spinleap.loops.arrows.batches import CLOCK, MOST_EVENTS, ArrowPath
from spinleap.loops.arrows.linear import Arrows
from spinleap.loops.arrows.offers import Offers
from spinleap.loops.arrows.sides import bounding_sides, linear_sides
from spinleap.loops.flips import ABSORBED, ARRIVED, FLIP, GIVE_UP, LOG_FULL, FlipByFlip, Log, System
from spinleap.loops.process import Saved
from spinleap.loops.thinning.process import Thinned
from spinleap.models import Model
from spinleap.summation.drawing.lists import ListSampler
from spinleap.summation.neighbours import NeighbourWeights

_SPARSE = 40  # neighbours of an average site; up to here, adding them up for each flip beats thinning
_systems: WeakKeyDictionary[Model, Arrows | Offers | None] = WeakKeyDictionary()


def system_of(model: Model) -> Arrows | Offers | None:
    """How a model can be run by drawing neighbours, if it can."""
    if (whole := model.with_all_sites) not in _systems:
        _systems[whole] = _new_system(whole)
    if (system := _systems[whole]) is None or model.removed is None:
        return system
    return system._replace(removed=model.removed, absorbing=model.absorbing_counts)


def _new_system(model: Model) -> Arrows | Offers | None:
    weights, absorbing, size = model.weights, model.absorbing_counts, model.sites.size
    is_sparse = isinstance(weights, NeighbourWeights) and weights.listed(np.inf).nnz <= _SPARSE * size
    if not (is_sparse or model.glauber or model.linear) or not (samplers := weights.samplers):
        return None
    outgoing, incoming = samplers
    if model.glauber and (offers := Offers.of(model, model.glauber, incoming)):
        return offers
    if not model.glauber and model.linear:
        return Arrows(linear_sides(model.linear, samplers, size), (incoming, outgoing), model.law, absorbing)
    if is_sparse and isinstance(incoming, ListSampler):
        return Arrows(bounding_sides(model, incoming.rows, samplers), (incoming, outgoing), model.law, absorbing)
    return None


@compiled
def _go(system: System, path: ArrowPath, log: Log, key: Key, afresh: bool, since: float, until: float) -> int:
    if afresh:
        system.restart(path, key, since)
    return system.run_until(path, log, until)


class ByArrows(FlipByFlip):
    """If too many of its draws come to nothing, it hands over to thinning until it is next painted on.

    When that happens depends on the path alone, and so neither on the records nor on the machine.
    """

    def __init__(self, model: Model, system: Arrows | Offers, start: State, key: Key) -> None:
        super().__init__(model, start, CLOCK)
        self._system, self._key, self._under_way = system, key, False
        self._path = ArrowPath.of(self._clock, self.state, system.groups)
        self._thinned: Thinned | None = None
        self._note_absorption()

    def advance(self, until: float) -> None:
        self.require_reachable(until)
        self._draw_until(until)
        if self._thinned:
            self._thinned.advance(until)
            self._clock.on, self.absorbed_at = self._thinned.count, self._thinned.absorbed_at
        self.time = until

    def _draw_until(self, until: float) -> None:
        """Go on by arrows to a time, or to the earlier moment at which thinning takes over."""
        while self.absorbed_at is None and not self._thinned:
            status = _go(self._system, self._path, self._log, self._key, not self._under_way, self.time, until)
            self._under_way = True
            if status == LOG_FULL:
                self._make_room_in_log(MOST_EVENTS)
            elif status == ABSORBED:
                self.absorbed_at, self.time = float(self._clock.begins), until
            elif status == GIVE_UP:
                self.time = float(self._clock.begins)
                self._hand_over()
            elif status == ARRIVED:
                self.time = until
                return

    def _hand_over(self) -> None:
        self._thinned = Thinned(self.model, self.state, self._key)
        self._thinned.load(super().save())
        if len(self._log):
            self._thinned.keep_flips()

    def take_flips(self) -> Log:
        flips = super().take_flips()
        return np.concatenate([flips, self._thinned.take_flips()]).view(FLIP) if self._thinned else flips

    def paint(self, sites: Indices, on: bool) -> None:
        super().paint(sites, on)
        self._under_way, self._thinned = False, None
        self._note_absorption()

    def take_up(self, model: Model, key: Key) -> bool:
        if not (system := system_of(model)) or system.groups != self._system.groups:
            return False
        self.model, self._system, self._key, self._under_way, self._thinned = model, system, key, False, None
        self.absorbed_at = self.absorbed_at if self.count in model.absorbing_counts else None
        self._note_absorption()
        return True

    def save(self) -> Saved:
        """The order of the list is part of the path."""
        if self._thinned or not self._under_way:
            return super().save() | {"handed_over": bool(self._thinned)}
        members, groups = self._path.members, self._path.groups
        listed = members[members >= 0].astype(np.min_scalar_type(len(self.state) - 1))
        return super().save() | {"clock": np.array([self._clock]), "groups": groups, "listed": listed}

    def load(self, saved: Saved) -> None:
        super().load(saved)
        self._note_absorption()
        if saved.get("handed_over"):
            self._hand_over()
        elif "clock" in saved:
            for name in CLOCK.names or ():
                self._clock[name] = saved["clock"][name][0]
            self._under_way, self._path.groups[:], self._path.members[:], done = True, saved["groups"], -1, 0
            if isinstance(self._system, Arrows):
                count = len(self._system.sides[self._clock.listed].ceilings)
                for first, end in self._path.groups[["first", "end"]][:count].tolist():
                    self._path.members[first:end], done = saved["listed"][done : done + end - first], done + end - first
