"""Which sites a stroke of the brush covers."""

import numpy as np

from spinleap.core import checks


def _distances(places: np.ndarray, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
    """From each place to a straight stroke."""
    along, offsets = end - begin, places - begin
    shares = (offsets @ along / (along @ along or 1)).clip(0, 1)
    return np.asarray(np.hypot(*(offsets - shares[:, None] * along).T))


def sites_under(stroke: object, places: np.ndarray | tuple[int, int]) -> np.ndarray:
    """Flat indices, in order. A stroke is the x and y of its two ends and its radius, in the units of the picture.

    `places` are those of the points, or else the columns and rows of a lattice.
    """
    numbers = checks.numbers_array("The stroke", stroke)
    if numbers.shape != (5,) or abs(numbers).max() > 1e9:
        raise ValueError(f"A stroke is two places and a radius, got {checks.shown(stroke)}.")
    begin, end, radius = numbers[:2], numbers[2:4], numbers[4]
    if isinstance(places, np.ndarray):
        return np.flatnonzero(_distances(places, begin, end) <= radius)
    radius = max(radius, 0.71)  # so that the finest brush never slips between sites
    corners = np.ceil(np.minimum(begin, end) - radius), np.floor(np.maximum(begin, end) + radius) + 1
    low, high = (corner.clip(0, places).astype(int) for corner in corners)
    rows, columns = (grid.ravel() for grid in np.mgrid[low[1] : high[1], low[0] : high[0]])
    return np.asarray((rows * places[0] + columns)[_distances(np.column_stack([columns, rows]), begin, end) <= radius])
