"""A made-up wooded island, for trying maps without data. It is the same island at every size of cell."""

import numpy as np

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.core.georeference import Georeference
from spinleap.sites.lattice import Lattice

WIDTH = 32.0  # km, of the map
WIDEST_FIREBREAK = 6.0
_FIREBREAK_AT = 2.5  # km east of the middle, where its western edge runs
_HILLS = [
    (-3, 0, 9),
    (-7, 7, 5),
    (-7, -8, 4.5),
    (8, 2, 6.5),
    (8.5, -5.5, 4),
    (11, 12, 1.7),
    (2, -13, 1.6),
]  # x, y, radius


def island_cover(size: int, firebreak: float = 0) -> Doubles:
    """By row and column: 1 for woodland, 0 for open ground, and NaN at sea."""
    size = Lattice((checks.whole("size", size, minimum=8),) * 2).shape[0]
    if checks.number("firebreak", firebreak, minimum=0) > WIDEST_FIREBREAK:
        raise ValueError(f"firebreak must be {WIDEST_FIREBREAK:g} km wide or less, got {firebreak:g}.")
    x = (np.arange(size) + 0.5) * WIDTH / size - WIDTH / 2
    y = -x[:, None]
    inland = np.full((size, size), -np.inf)
    for east, north, radius in _HILLS:
        np.maximum(inland, radius - np.hypot(x - east, y - north), out=inland)
    is_land = inland + 0.8 * _waves(x, seed=4, longest=14) > 0
    is_wooded = _waves(x, seed=1, longest=7) < 0.85 + 2 * np.exp(-((x + 1) ** 2 + y**2) / 8)
    is_cleared = (x >= _FIREBREAK_AT) & (x < _FIREBREAK_AT + firebreak)
    return np.where(is_land, is_wooded & ~is_cleared, np.nan)


def _waves(x: Doubles, seed: int, longest: float) -> Doubles:
    """A rough field of variance 1 over the map: a sum of plane waves, of which the shorter are the weaker."""
    turn, phase = np.random.default_rng(seed).uniform(0, 2 * np.pi, (2, 120))
    lengths = np.geomspace(longest, longest / 20, 120)
    across, down = (np.exp(2j * np.pi * np.outer(x, part(turn) / lengths)) for part in (np.cos, np.sin))
    heights = lengths**0.8 / np.sqrt((lengths**1.6).sum() / 2)
    return np.asarray(((down * heights * np.exp(1j * phase)) @ across.T).real)


def island(size: int = 256, firebreak: float = 0) -> Lattice:
    """The woodland of a made-up island, on a map 32 km wide.

    Args:
        size: The number of cells along a side.
        firebreak: The width in km of a strip that is cleared from the north coast to the south.

    Example:
        >>> island(64).spacing
        0.5
    """
    cover = island_cover(size, firebreak)
    spacing = WIDTH / size
    place = Georeference(unit="km", transform=(spacing, 0, 0, 0, -spacing, WIDTH))
    return Lattice(cover.shape, spacing=spacing, mask=cover == 1, georeference=place)
