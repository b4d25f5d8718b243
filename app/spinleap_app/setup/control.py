"""One thing that can be chosen: how the page shows it, and how a value from a browser or a link is read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from spinleap.core import checks


@dataclass(frozen=True)
class Control:
    key: str
    label: str
    kind: Literal[
        "choice", "several", "values", "methods", "slider", "whole", "switch", "action", "formula", "curves", "files"
    ]
    group: str = ""  # the fold that it is in, if any
    options: Mapping[str, str] = field(default_factory=dict)  # from value to label
    span: tuple[float, float] = (0, 1)  # of the slider; a typed value may lie outside it
    limits: tuple[float, float] = (-math.inf, math.inf)
    hint: str = ""

    def read(self, raw: object, name: str = "") -> Any:
        """An error calls it `name`, or else by its key."""
        name = name or self.key
        if self.kind == "choice":
            return checks.choice(name, raw, self.options)
        if self.kind in ("several", "values", "methods", "formula"):
            return str(raw)
        if self.kind == "switch":
            return raw if isinstance(raw, bool) else checks.choice(name, raw, ("1", "0")) == "1"
        return self._number(raw, name)

    def _number(self, raw: object, name: str) -> float:
        whole, (least, most) = self.kind == "whole", self.limits
        try:
            text = str(raw).strip().replace("−", "-")
            value = int(text) if whole else float(text)
        except ValueError:
            raise ValueError(f"{name} must be a {'whole ' * whole}number, got {checks.shown(raw)}.") from None
        if not whole:
            checks.number(name, value)
        if not least <= value <= most:
            raise ValueError(f"{name} must be from {least:,} to {most:,} here, got {checks.shown(value)}.")
        return value

    @staticmethod
    def written(value: Any) -> str:
        """A value as a link holds it."""
        return value if isinstance(value, str) else str(value + 0).removesuffix(".0")

    def described(self, value: Any) -> dict[str, Any]:
        """As `makeField` in fields.js takes it."""
        words = {"key": self.key, "label": self.label, "kind": self.kind, "group": self.group, "hint": self.hint}
        return words | {"options": list(self.options.items()), "span": self.span, "value": value}


def round_up(value: float) -> float:
    """The next of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= value)
