"""The engine's messages, in a visitor's words. It also speaks to programmers, of arguments and functions."""

import re

_REWRITES = [
    (r" \(\w+=(?:False|True|None|\[…\])\)", ""),  # read no areas (area=False)
    (r"(?<=\.) [^.]*\bread_[a-z]+\b[^.]*(?:\.|$)", ""),  # a whole sentence, such as: Use read_network.
    (r"set header to false", "choose “Data” for the first row, under Own data"),
    (r"set header to true", "choose “Headings” for the first row, under Own data"),
    (r"with band=\.", "under Own data."),
    (r"read it with coarsen=(\d+)", r"use cells \1 times as wide"),
    (r"Give [^.]*\bcrs=[^.]*\.", "Assign it a coordinate system in a GIS."),
    (r" or give crs='[^']*'", ""),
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
