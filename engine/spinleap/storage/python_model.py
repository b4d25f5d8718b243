"""What a saved run keeps of a model that is Python code, since code is never stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NoReturn, Self

from spinleap.models import Model
from spinleap.sites import Network


@dataclass(frozen=True)
class PythonModel(Model):
    """Stands in for a `SpinSystem` in a loaded result. It has the sites and the kernel, and no rates."""

    name: str = field(kw_only=True)
    absorbing: Sequence[int] = field(kw_only=True)

    @classmethod
    def of(cls, model: Model) -> Self:
        name = model.name if isinstance(model, cls) else type(model).__name__
        absorbing = [int(count) for count in model.absorbing_counts]
        return cls(model.sites, model.kernel, name=name, absorbing=absorbing, summation=model.summation)

    def __post_init__(self) -> None:
        empty, full = self.absorbing
        vars(self)["absorbing"] = empty, full
        super().__post_init__()

    @property
    def absorbing_counts(self) -> tuple[int, int]:
        return self.absorbing[0], self.absorbing[1]

    def _check_weights(self, network: Network) -> None:
        """Weights of either sign are allowed, as in the `SpinSystem` that was saved."""

    def _refuse(self) -> NoReturn:
        raise ValueError(
            f"The rates of this {self.name} are Python functions, which a saved run does not hold. "
            "Make the model again, and give it to load(path, model=...)."
        )

    weights = _kinetics = property(_refuse)
