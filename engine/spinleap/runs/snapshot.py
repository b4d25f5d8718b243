"""A race at one moment, in a form that is small and cannot change."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from spinleap.loops.process import Saved
from spinleap.models import Model


class Packed(NamedTuple):
    """What one run has saved. Booleans take a bit each."""

    values: tuple[tuple[str, Any], ...]
    arrays: tuple[tuple[str, np.dtype[Any], tuple[int, ...], bytes], ...]

    @classmethod
    def of(cls, saved: Saved) -> "Packed":
        values, arrays = [], []
        for name, value in saved.items():
            if isinstance(value, np.ndarray):
                data = np.packbits(value) if value.dtype == np.bool_ else value
                arrays.append((name, value.dtype, value.shape, data.tobytes()))
            else:
                values.append((name, value))
        return cls(tuple(values), tuple(arrays))

    def unpack(self) -> Saved:
        saved = dict(self.values)
        for name, dtype, shape, data in self.arrays:
            flat = np.frombuffer(data, np.uint8)
            flat = np.unpackbits(flat, count=int(np.prod(shape))) if dtype == np.bool_ else flat.copy()
            saved[name] = flat.view(dtype).reshape(shape)
        return saved


@dataclass(frozen=True, eq=False)
class Snapshot:
    time: float
    model: Model = field(repr=False)
    model_since: float = field(repr=False)
    set_up: tuple[object, ...] = field(repr=False)
    most_wrong: tuple[int, ...] = field(repr=False)
    runs: tuple[Packed, ...] = field(repr=False)

    @property
    def nbytes(self) -> int:
        """The memory that it holds, besides the model."""
        return sum(len(data) for run in self.runs for *_, data in run.arrays)
