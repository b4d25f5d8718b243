"""The engine's messages, in a visitor's words. It also speaks to programmers, of arguments and functions."""

import re

_REWRITES = [
    (r" \(\w+=(?:False|True|None|'[^']*'|\"[^\"]*\")\)", ""),  # read no areas (area=False)
    (r" [^.]*\bread_[a-z]+\b[^.]*\.", ""),  # a whole sentence, such as: Use read_network.
    (r"Raise most_sweeps, free fewer parameters or give narrower priors\.", "Tick fewer parameters."),
    (r"\bmethod=(?=[A-Z])", ""),
    (r"\b(Exact|IndependentSites)\(\)", r"\1"),
    (r"`([^`]+)`", r"“\1”"),
    (r"^[a-z]+(?:_[a-z]+)+(?= must| needs)", lambda name: name[0].replace("_", " ")),
]


def for_visitors(message: str) -> str:
    for pattern, replacement in _REWRITES:
        message = re.sub(pattern, replacement, message)  # type: ignore[call-overload]
    return message
