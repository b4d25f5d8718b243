"""The typical scales of unfamiliar sites, from which to choose a kernel and rates."""

import numpy as np
from scipy.spatial import KDTree

from spinleap.models import Model
from spinleap.sites import Distances, Points


def typical_spacing(points: Points | Distances) -> float:
    """The median distance to the third nearest other place."""
    if isinstance(points, Distances):
        rows = points.matrix[:: 1 + points.size // 500]
        nearest = [np.sort(row[(row > 0) & np.isfinite(row)])[:3] for row in rows]
        return float(np.median([found[-1] for found in nearest if found.size] or 1.0))
    places = np.unique(points.xy, axis=0)
    if len(places) == 1:
        return 1.0
    sample = places[:: 1 + len(places) // 2000]
    return float(np.median(KDTree(places).query(sample, min(4, len(places)))[0][:, -1]))


def typical_area(points: Points | Distances) -> float:
    return float(np.median(points.area))


def typical_potential(model: Model) -> float:
    """The median potential when every site is on, among the sites that anything reaches."""
    reached = model.weights.ceilings[model.weights.ceilings > 0]
    return float(np.median(reached)) if reached.size else 1.0
