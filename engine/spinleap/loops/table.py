"""Which loop runs a method. All the loops in a row follow the law that the method's own file states."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from spinleap.core.arrays import State
from spinleap.core.randomness import Key
from spinleap.loops.arrows.batches import CLOCK, Path
from spinleap.loops.arrows.process import ByArrows, Leading, system_of
from spinleap.loops.clocks.driven import DrivenOnClocks
from spinleap.loops.clocks.exact import ExactOnClocks
from spinleap.loops.driven.drive import Drive
from spinleap.loops.driven.mean_field import MeanFieldRates
from spinleap.loops.driven.on_proposals import DrivenOnProposals
from spinleap.loops.driven.steps import Steps
from spinleap.loops.driven.tau_leaps import OneWaySteps, TauLeaping
from spinleap.loops.flips import AnyPath, System
from spinleap.loops.gillespie import DoobGillespie
from spinleap.loops.halfway import HalfwayPotentials
from spinleap.loops.leaps import Leaping
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import Process
from spinleap.loops.thinning.dense import Dense, DensePath
from spinleap.loops.thinning.process import Thinned
from spinleap.methods import Euler, Exact, Gillespie, IndependentSites, Method, Midpoint, TauLeap, step_of
from spinleap.models import Model

Randomness = Literal["alone", "proposals", "clocks", "leading"]
"""What a run reads: numbers of its own, or Poisson proposals or clocks that other runs can share.

An exact run that is "leading" takes the path that it would take alone, and makes the proposals agree with it.
"""

# When fewer than this share of the sites can flip in a step, it pays to skip to those that may.
_FEW = 0.05


class _Run(NamedTuple):
    """What every loop is made from."""

    method: Method
    model: Model
    start: State
    key: Key

    def potentials(self) -> Potentials:
        halfway = isinstance(self.method, Midpoint)
        return HalfwayPotentials(self.model, step_of(self.method)) if halfway else Potentials(self.model)

    def drive(self) -> Drive:
        if isinstance(self.method, IndependentSites):
            return MeanFieldRates(self.model, self.start)
        steps = OneWaySteps if isinstance(self.method, TauLeap) else Steps
        return steps(self.potentials(), self.start, step_of(self.method))


Loop = Callable[[_Run], Process]


def _thinned(run: _Run) -> Process:
    return Thinned(run.potentials(), run.start, run.key, step_of(run.method))


def _exact(by_arrows: type[ByArrows]) -> Loop:
    def loop(run: _Run) -> Process:
        system = system_of(run.model)
        return by_arrows(run.model, system, run.start, run.key) if system else _thinned(run)

    return loop


def leaps_alone(method: Method, model: Model) -> bool:
    """Whether a run by itself takes whole steps at once."""
    return isinstance(method, Midpoint) or (isinstance(method, Euler) and method.step * model.pace >= _FEW)


def _stepping(run: _Run) -> Process:
    if leaps_alone(run.method, run.model):
        return Leaping(run.potentials(), run.start, run.key, step_of(run.method))
    return _thinned(run)


def _plain(process: Callable[[Model, State, Key], Process]) -> Loop:
    return lambda run: process(run.model, run.start, run.key)


def _driven(process: Callable[[Drive, State, Key], Process]) -> Loop:
    return lambda run: process(run.drive(), run.start, run.key)


class _Row(NamedTuple):
    alone: Loop
    proposals: Loop
    clocks: Loop
    leading: Loop = _thinned


_LOOPS: dict[Any, _Row] = {
    Exact: _Row(_exact(ByArrows), _thinned, _plain(ExactOnClocks), _exact(Leading)),
    Gillespie: _Row(_plain(DoobGillespie), _thinned, _plain(ExactOnClocks)),
    Euler: _Row(_stepping, _thinned, _driven(DrivenOnClocks)),
    Midpoint: _Row(_stepping, _thinned, _driven(DrivenOnClocks)),
    TauLeap: _Row(_driven(TauLeaping), _driven(DrivenOnProposals), _driven(DrivenOnClocks)),
    IndependentSites: _Row(_driven(DrivenOnProposals), _driven(DrivenOnProposals), _driven(DrivenOnClocks)),
}


def begin(method: Method, randomness: Randomness, model: Model, start: State, key: Key) -> Process:
    """A run of a method from a flat state, whose random numbers are a function of the key."""
    row = next(_LOOPS[kind] for kind in type(method).__mro__ if kind in _LOOPS)
    loop: Loop = getattr(row, randomness)
    return loop(_Run(method, model, start.copy(), key))


def small_exact_system(model: Model) -> tuple[System, AnyPath]:
    """What takes the paths of `Exact` on a few sites from within compiled code, and room for it to work in."""
    if system := system_of(model):
        return system, Path.of(np.zeros(1, CLOCK)[0], np.empty(model.sites.size, np.bool_), system.groups)
    return Dense.of(model), DensePath.of(model)


def compile_exact_side(model: Model) -> None:
    """Compile what the exact run of a comparison needs, so that another process can compile the rest meanwhile."""
    run = begin(Exact(), "leading", model, np.ones(model.sites.size, np.bool_), Key(0))
    run.keep_flips()
    run.lead([], 1e-6)
