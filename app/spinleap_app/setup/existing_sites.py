"""Which sites exist. The page draws removed patches, and cells that are no habitat; the engine has neither.

What is done by hand is kept in the page's terms, so that it still means the same when patches or habitat come and go.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from spinleap import Change, Points
from spinleap.sites import Sites, unmistakable

SITE_ACTIONS = ("on", "off", "remove", "restore")


@dataclass(frozen=True)
class Losses:
    """The patches that are taken out of a landscape."""

    share: float = 0.0  # that is removed at random
    toggled: frozenset[int] = frozenset()  # removed, or put back, one by one

    def among(self, count: int) -> frozenset[int]:
        if not self.share:
            return self.toggled
        return self.toggled ^ frozenset(np.random.default_rng(0).permutation(count)[: int(self.share * count)].tolist())


@lru_cache(4)
def without_patches(points: Points, removed: frozenset[int]) -> Points:
    kept = np.setdiff1d(np.arange(points.size), list(removed))
    labels = points.labels and [points.labels[patch] for patch in kept]
    return Points(points.xy[kept], points.area[kept], labels, georeference=points.georeference)


def sets_sites(change: Change) -> bool:
    return any(getattr(change, action) is not None for action in SITE_ACTIONS)


def without(changes: Iterable[Change], names: Iterable[str]) -> list[Change]:
    """Without some of their parameters or actions. A change that had no others is left out."""
    unwanted, kept = set(names), []
    for change in changes:
        arguments = {name: value for name, value in change.arguments.items() if name not in unwanted}
        if arguments.keys() - {"at", "every"}:
            kept.append(change if len(arguments) == len(change.arguments) else Change(**arguments))
    return kept


def on_existing_sites(changes: Iterable[Change], sites: Sites, removed: frozenset[int] = frozenset()) -> list[Change]:
    """For the engine: without cells that are no habitat, and with the patches numbered as if `removed` had not been."""
    if sites.mask is None and not removed:
        return list(changes)
    gone = np.array(sorted(removed), np.int64)

    def existing(members: np.ndarray | tuple[str, ...]) -> np.ndarray:
        indices = sites.indices(members) if isinstance(members, tuple) else members  # type: ignore[union-attr]
        if sites.mask is not None:
            return np.asarray(indices[sites.mask.ravel()[indices]])
        indices = np.setdiff1d(indices, gone)
        return np.asarray(indices - np.searchsorted(gone, indices))

    fitted = []
    for change in changes:
        named: dict[str, Any] = {
            action: existing(own) for action in SITE_ACTIONS if (own := getattr(change, action)) is not None
        }
        emptied = [action for action, own in named.items() if not len(own)]
        fitted += without([Change(**change.arguments | named)], emptied) if named else [change]
    return fitted


def as_positions(changes: list[Change], sites: Sites) -> list[Change]:
    """Nobody typed the brush's numbers, so the engine need not warn that they are also other patches' labels."""
    if not getattr(sites, "labels", None):
        return changes

    def marked(change: Change) -> Change:
        given = {action: own for action in SITE_ACTIONS if isinstance(own := getattr(change, action), np.ndarray)}
        named: dict[str, Any] = {action: unmistakable(sites, own) for action, own in given.items()}
        return change if all(named[action] is given[action] for action in given) else Change(**change.arguments | named)

    return [marked(change) for change in changes]
