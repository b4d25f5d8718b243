"""What every method can do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from spinleap.core import checks
from spinleap.core.arrays import State
from spinleap.core.randomness import Key
from spinleap.loops.coupled import Coupled
from spinleap.loops.process import Process
from spinleap.models import Model


@dataclass(frozen=True)
class Method(ABC):
    @abstractmethod
    def on_proposals(self, model: Model, start: State, key: Key) -> Coupled:
        """A run that takes its flips from the Poisson proposals of a key, which other runs can share."""

    @abstractmethod
    def on_clocks(self, model: Model, start: State, key: Key) -> Coupled:
        """A run that reads the clocks of a key, which other runs can share."""

    def alone(self, model: Model, start: State, key: Key) -> Process:
        """A run with the same law that shares nothing, by the method's own algorithm."""
        return self.on_proposals(model, start, key)


@dataclass(frozen=True)
class Stepping(Method):
    """A method that freezes the rates for a step at a time."""

    step: float

    def __post_init__(self) -> None:
        advice = f"Try {type(self).__name__}(0.1), for rates near 1."
        vars(self)["step"] = checks.positive("step", self.step, advice)
