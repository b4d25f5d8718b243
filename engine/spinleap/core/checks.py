"""Checks on arguments. Each error names the argument, the value and what to give instead."""

import difflib
import math
import numbers
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core import resources


def shown(value: object) -> str:
    """A value as a message quotes it: short, whatever its size."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def number(name: str, value: object, *, minimum: float = -math.inf, most: float = math.inf, advice: str = "") -> float:
    if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):  # the first is quicker to check
        raise TypeError(f"{name} must be a number, got {shown(value)}.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ValueError(f"{name} must be a finite number, got {shown(value)}. {advice}".strip())
    if result < minimum:
        raise ValueError(f"{name} must be {minimum:g} or more, got {shown(value)}. {advice}".strip())
    if result > most:
        raise ValueError(f"{name} must be {most:g} or less, got {shown(value)}. {advice}".strip())
    return result


def positive(name: str, value: object, advice: str = "") -> float:
    result = number(name, value, advice=advice)
    if result <= 0:
        raise ValueError(f"{name} must be positive, got {shown(value)}. {advice}".strip())
    return result


def whole(name: str, value: object, *, minimum: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, got {shown(value)}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be {minimum} or more, got {shown(value)}.")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {shown(value)}.")
    return bool(value)


def path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, got {shown(given)}.")
    return Path(given).expanduser()


def choice(name: str, value: object, known: Collection[str]) -> str:
    if isinstance(value, str) and value in known:
        return value
    message = f"{name} must be one of {', '.join(map(repr, known))}, got {shown(value)}."
    if not isinstance(value, str):
        raise TypeError(message)
    nearest = difflib.get_close_matches(value[:60].lower(), known, n=1)
    raise ValueError(f"{message} Did you mean {nearest[0]!r}?" if nearest else message)


def numbers_array(name: str, value: object) -> NDArray[np.float64]:
    """A float64 copy of an array of finite numbers."""
    try:
        array: NDArray[Any] = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, but its rows differ in length.") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold numbers, got {shown(value)}.")
    array = array.astype(np.float64, order="C")
    require_all(name, array, np.isfinite(array), "finite")
    return array


def require_all(name: str, array: NDArray[Any], good: NDArray[np.bool_], condition: str) -> None:
    if not good.all():
        index = np.unravel_index(np.argmin(good), good.shape)
        place = f"{name}[{', '.join(map(str, index))}]" if index else name
        raise ValueError(f"{name} must be {condition}, but {place} is {shown(array[index])}.")


def probabilities(name: str, value: object, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """A flat array with one value in [0, 1] for each site."""
    array = numbers_array(name, value)
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape of the sites, {shape}, got shape {array.shape}.")
    require_all(name, array, (array >= 0) & (array <= 1), "between 0 and 1")
    return array.ravel()


def require_memory(what: str, size: float, remedy: str) -> None:
    """Refuse work that needs `size` bytes when they are not free."""
    if size < 2**26:  # asking the system costs more than a small run
        return
    free = resources.free_memory()
    if size > free:
        raise ValueError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. {remedy}"
        )
