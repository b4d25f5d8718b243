"""An exact run that draws neighbours for as long as that is quicker than thinning."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from spinleap.core.arrays import Indices, State
from spinleap.core.jit import compiled
from spinleap.core.randomness import Key
from spinleap.loops.arrows.batches import CLOCK, MOST_EVENTS, Path
from spinleap.loops.arrows.linear import Arrows
from spinleap.loops.arrows.offers import Offers
from spinleap.loops.arrows.sides import bounding_sides, linear_sides
from spinleap.loops.flips import ABSORBED, ARRIVED, FLIP, GIVE_UP, LOG_FULL, FlipByFlip, Log, System
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import Process, Saved
from spinleap.loops.thinning.process import Retracing, Thinned
from spinleap.loops.thinning.script import Script, Writer, list_flips
from spinleap.loops.thinning.whole_script import WholeScripts
from spinleap.models import Model
from spinleap.summation.drawing.lists import ListSampler
from spinleap.summation.neighbours import NeighbourWeights

_SPARSE = 40  # neighbours of an average site; up to here, adding them up for each flip beats thinning
_systems: WeakKeyDictionary[Model, Arrows | Offers | None] = WeakKeyDictionary()


def system_of(model: Model) -> Arrows | Offers | None:
    """How a model can be run by drawing neighbours, if it can."""
    if model not in _systems:
        _systems[model] = _new_system(model)
    return _systems[model]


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
def _go(system: System, path: Path, log: Log, key: Key, afresh: bool, since: float, until: float) -> int:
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
        self._path = Path.of(self._clock, self.state, system.groups)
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
        """Or until it hands over."""
        while self.absorbed_at is None and not self._thinned:
            wish = _go(self._system, self._path, self._log, self._key, not self._under_way, self.time, until)
            self._under_way = True
            if wish == LOG_FULL:
                self._make_room_in_log(MOST_EVENTS)
            elif wish == ABSORBED:
                self.absorbed_at, self.time = float(self._clock.begins), until
            elif wish == GIVE_UP:
                self.time = float(self._clock.begins)
                self._hand_over()
            elif wish == ARRIVED:
                self.time = until
                return

    def _hand_over(self) -> None:
        self._thinned = Thinned(Potentials(self.model), self.state, self._key, 0.0)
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


class Leading(ByArrows):
    """Takes the same path, and writes the scripts by which other runs share its random numbers. It keeps its flips."""

    _writer: Writer | None = None
    _scripted = 0  # flips so far

    def lead(self, others: Sequence[Process], until: float) -> float | None:
        self.require_reachable(until)
        if self._thinned or self.absorbed_at is not None:  # there is nothing to correct, so nobody need wait
            script, reached = Script.blank(), None
        else:
            writer, first = self._writer or self._new_writer(others), self._clock.logged
            if not (self._writer and self._under_way):
                writer.stand_at(self.time, self.state)
            self._draw_until(min(until, writer.horizon(self.time)))
            own = list_flips(self._log[first : self._clock.logged], self._scripted, self.model, self._key)
            self._writer, self._scripted = writer, self._scripted + len(own.keys)
            script, reached = writer.script_of(own, self.time), self.time
        for other in others:
            other.script = script.unread()
        return reached

    def save(self) -> Saved:
        return super().save() | {"scripted": self._scripted}

    def load(self, saved: Saved) -> None:
        super().load(saved)
        self._scripted = saved.get("scripted", 0)  # under the last model it may have been another kind of run

    def _new_writer(self, others: Sequence[Process]) -> Writer:
        readers = [run for run in others if isinstance(run, Thinned) and run.takes_long_steps]
        if len(readers) == len(others) and len(self.model.weights.patch.weights):
            return WholeScripts(self.model, self._key, readers)
        return Retracing(Potentials(self.model), self.state.copy(), self._key, 0.0)
