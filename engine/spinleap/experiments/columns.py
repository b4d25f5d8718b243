"""A figure's data, as a table."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]


def stacked(blocks: Iterable[Mapping[str, Any]]) -> Columns:
    """Blocks of rows, one under another. A single value stands in every row of its block."""
    parts = [dict(zip(b, np.broadcast_arrays(*map(np.atleast_1d, b.values())), strict=True)) for b in blocks]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
