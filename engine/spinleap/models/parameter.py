"""How a model declares a parameter. Checks, controls and scenario keys all follow from this."""

from dataclasses import MISSING, dataclass, field
from typing import Any

from spinleap.core import checks


@dataclass(frozen=True)
class Parameter:
    label: str
    usual: tuple[float, float] | None = None  # the range worth exploring; None for a switch
    minimum: float = 0.0
    optional: bool = False  # None is allowed, and the minimum itself is not
    main: bool = False  # one of the two or three that matter most

    def checked(self, name: str, value: object) -> float | bool | None:
        if self.usual is None:
            return checks.flag(name, value)
        if self.optional:
            return None if value is None else checks.positive(name, value, "Leave it out to turn it off.")
        advice = f"Values from {self.usual[0]:g} to {self.usual[1]:g} are usual."
        return checks.number(name, value, minimum=self.minimum, advice=advice)


def parameter(label: str, usual: tuple[float, float] | None = None, *, default: object = MISSING, **more: Any) -> Any:
    return field(default=default, kw_only=True, metadata={"parameter": Parameter(label, usual, **more)})


def normalise() -> Any:
    return parameter("Scale the weights to sum to 1", default=True)
