"""Made-up sites, for trying things without data. A seed always gives the same ones."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from spinleap.core import checks
from spinleap.sites.network import Network
from spinleap.sites.points import Points


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(checks.whole("seed", seed, minimum=0))


def landscape(patches: int, seed: int = 0, area_spread: float = 0.7) -> Points:
    """Habitat patches in loose clusters, about one to a unit square. Areas are log-normal, with median 1."""
    count, rng = checks.whole("patches", patches, minimum=1), _generator(seed)
    side, area_spread = np.sqrt(count), checks.number("area_spread", area_spread, minimum=0, most=10)
    # Keep those of some uniform candidates that fall on the best ground, which is a sum of random waves.
    candidates = rng.uniform(0, side, (3 * count, 2))
    waves = rng.normal(size=(2, 24)) * 5 / (side * 6) ** 0.5
    ground = np.cos(candidates @ waves + rng.uniform(0, 2 * np.pi, 24)).sum(axis=1) + rng.normal(0, 3, 3 * count)
    return Points(candidates[np.argsort(-ground)[:count]], area=rng.lognormal(0, area_spread, count))


def small_world(nodes: int, seed: int = 0, shortcuts: float = 0.01) -> Network:
    """Scattered people who each know their five nearest, and a share of whom know someone far away."""
    count, rng = checks.whole("nodes", nodes, minimum=6), _generator(seed)
    places, shortcuts = rng.random((count, 2)), checks.number("shortcuts", shortcuts, minimum=0, most=1)
    near = np.column_stack([np.repeat(np.arange(count), 5), KDTree(places).query(places, 6)[1][:, 1:].ravel()])
    i, j = np.vstack([near, rng.integers(count, size=(round(shortcuts * count), 2))]).T
    links = sparse.csr_array((np.ones(len(i)), (i, j)), shape=(count, count))
    return Network((links + links.T).sign())
