"""Which loop runs a method. All the loops of one method follow the law that the method's own file states."""

from dataclasses import replace
from typing import Literal

import numpy as np

from spinleap.core.arrays import State
from spinleap.core.randomness import Key
from spinleap.loops.arrows.batches import CLOCK, ArrowPath
from spinleap.loops.arrows.process import ByArrows, system_of
from spinleap.loops.clocks.driven import DrivenOnClocks
from spinleap.loops.clocks.exact import ExactOnClocks
from spinleap.loops.driven.drive import Drive
from spinleap.loops.driven.mean_field import MeanFieldRates
from spinleap.loops.driven.own_steps import OwnSteps
from spinleap.loops.driven.steps import Steps
from spinleap.loops.driven.tau_leaps import OneWaySteps, TauLeaping
from spinleap.loops.flips import AnyPath, System
from spinleap.loops.gillespie import DoobGillespie
from spinleap.loops.halfway import HalfwayPotentials
from spinleap.loops.leaps import Leaping
from spinleap.loops.potentials import Potentials
from spinleap.loops.process import Process
from spinleap.loops.side_by_side.process import Follower, SharedLoop
from spinleap.loops.thinning.dense import Dense, DensePath
from spinleap.loops.thinning.process import Thinned
from spinleap.methods import Euler, Exact, Gillespie, Method, Midpoint, Stepping, TauLeap, step_of
from spinleap.models import Model

Randomness = Literal["alone", "proposals", "clocks"]
"""What a run reads: whatever is quickest, or Poisson proposals or clocks, which give each flip a time."""

# When fewer than this share of the sites can flip in a step, it pays to skip to those that may.
_FEW = 0.05


def leaps_alone(method: Method, model: Model) -> bool:
    """Whether a run by itself takes whole steps at once."""
    return isinstance(method, Euler | Midpoint) and not method.is_own and not _has_short_steps(method, model)


def _has_short_steps(method: Method, model: Model) -> bool:
    return isinstance(method, Euler) and method.step * model.pace < _FEW


def _potentials(method: Method, model: Model) -> Potentials:
    return HalfwayPotentials(model, method.step) if isinstance(method, Midpoint) else Potentials(model)


def drive_of(method: Method, model: Model, start: State) -> Drive:
    """An approximation's rates."""
    if not isinstance(method, Stepping):
        return MeanFieldRates(model, start)
    if method.is_own:
        return OwnSteps(method, model, start)
    steps = OneWaySteps if isinstance(method, TauLeap) else Steps
    return steps(_potentials(method, model), start, method.step, _has_short_steps(method, model))


def begin(method: Method, randomness: Randomness, model: Model, start: State, key: Key) -> Process:
    """A run of a method from a flat state, whose random numbers are a function of the key."""
    start, is_alone = start.copy(), randomness == "alone" and not method.is_own
    if randomness == "clocks" and method.is_exact:
        return ExactOnClocks(model, start, key)
    if is_alone and isinstance(method, Gillespie):
        return DoobGillespie(model, start, key)
    if method.is_exact:
        return ByArrows(model, system, start, key) if (system := system_of(model)) else Thinned(model, start, key)
    if is_alone and leaps_alone(method, model):
        return Leaping(_potentials(method, model), start, key, step_of(method))
    if is_alone and isinstance(method, Euler):
        return Thinned(model, start, key, method.step)
    drive = drive_of(method, model, start)
    if randomness == "clocks":
        return DrivenOnClocks(drive, start, key)
    if is_alone and isinstance(method, TauLeap):
        return TauLeaping(drive, start, key)
    return Follower(SharedLoop(model, [drive], None, key), 1, drive, start)


def small_exact_system(model: Model) -> tuple[System, AnyPath]:
    """What takes the paths of `Exact` on a few sites from within compiled code, and room for it to work in."""
    if system := system_of(model):
        return system, ArrowPath.of(np.zeros(1, CLOCK)[0], np.empty(model.sites.size, np.bool_), system.groups)
    return Dense.of(model), DensePath.of(model)


def compile_exact_side(model: Model) -> None:
    """Compile a comparison's exact run and its sums, so that another process can compile the rest meanwhile."""
    start = np.ones(model.sites.size, np.bool_)
    begin(Exact(), "alone", model, start, Key(0)).advance(1e-6)
    HalfwayPotentials(model, 1e-6).freeze(start)


def compile_other_side(model: Model) -> None:
    """Compile the loop that takes the approximations along the exact path."""
    by_fft = replace(model, summation="fft")  # which needs no compiling
    begin(Euler(1e-6), "proposals", by_fft, np.ones(model.sites.size, np.bool_), Key(0)).advance(1e-6)
