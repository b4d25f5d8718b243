"""Large arrays in a scenario, such as a mask or rates by site: compressed, and written as text."""

import base64
import binascii
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinleap.core import checks

_TYPES = {"bool": "?", "integer": "<i8", "float": "<f8"}
_MOST_LISTED = 1000  # a smaller array is written out, for people to read
_ALWAYS_LISTED = ("xy", "area", "links", "weights", "labels", "start", "times")


def plain(value: Any, key: str = "") -> Any:
    """A copy in Python's own dicts, lists, numbers and text. A state becomes zeros and ones."""
    if isinstance(value, Mapping):
        return {name: plain(item, name) for name, item in value.items() if item is not None}
    if isinstance(value, np.ndarray) and value.size > _MOST_LISTED and key not in _ALWAYS_LISTED:
        return _packed(value)
    if isinstance(value, np.ndarray) and value.dtype == np.bool_ and key == "start":
        return value.view(np.uint8).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain(item, key) for item in value] if isinstance(value, list | tuple) else value


def _packed(array: NDArray[Any]) -> dict[str, Any]:
    kind = {"b": "bool", "f": "float"}.get(array.dtype.kind, "integer")
    values = array.astype(_TYPES[kind]).ravel()
    # Neighbouring indices differ by little, and the like bytes of numbers compress best side by side.
    values = np.diff(values, prepend=0) if kind == "integer" else values
    data = values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
    return {"type": kind, "shape": list(array.shape), "packed": base64.b64encode(zlib.compress(data)).decode()}


class Unpacker:
    """Turns packed arrays back, up to a limit on all their bytes together."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = self._bytes_left = most_bytes

    def unpacked(self, value: Any, key: str = "") -> Any:
        if isinstance(value, Mapping) and value.keys() == {"type", "shape", "packed"}:
            return self._array(key, value)
        if isinstance(value, Mapping):
            return {name: self.unpacked(item, name) for name, item in value.items()}
        is_tables = isinstance(value, list) and value and isinstance(value[0], Mapping)
        return [self.unpacked(item, key) for item in value] if is_tables else value

    def _array(self, key: str, table: Mapping[str, Any]) -> NDArray[Any]:
        kind = np.dtype(_TYPES[checks.choice(f"The type of {key}", table["type"], _TYPES)])
        shape = [checks.whole(f"The shape of {key}", side, minimum=1) for side in np.ravel(table["shape"])]
        size = math.prod(shape) * kind.itemsize
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise ValueError(
                f"With {key}, its arrays pass the limit of {self._most_bytes / 1e6:,.0f} MB. Use fewer sites."
            )
        try:
            data = zlib.decompressobj().decompress(base64.b64decode(table["packed"]), size + 1)
        except (zlib.error, binascii.Error, TypeError):
            data = b""
        if len(data) != size:
            raise ValueError(f"The packed values of {key} are damaged. Save the scenario again, or list the values.")
        values = np.frombuffer(data, np.uint8).reshape(kind.itemsize, -1).T.copy().view(kind).ravel()
        return (values.cumsum() if kind.kind == "i" else values != 0 if kind.kind == "b" else values).reshape(shape)
