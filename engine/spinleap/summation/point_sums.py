"""Choosing among the sums on points, and holding each to its tolerance."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from spinleap.core.arrays import Doubles, Floats
from spinleap.kernels import Gaussian, Kernel
from spinleap.summation.cells import CellTree
from spinleap.summation.cloud import Cloud
from spinleap.summation.dual_tree import NodesToNodes
from spinleap.summation.gauss import GaussSum
from spinleap.summation.pairs import PAIR_COST, sum_pairs
from spinleap.summation.tree import TreeSum
from spinleap.summation.weights import PRECISE

_WORTH_A_TREE = 1e6  # nanoseconds of direct summation


class Plan(Protocol):
    cost: float

    def __call__(self, charges: Doubles) -> tuple[Doubles, Doubles]:
        """Σⱼ k(dᵢⱼ) · chargeⱼ over j ≠ i, in the tree's order, and a bound on the error of each."""


class PointSums:
    def __init__(self, cloud: Cloud, kernel: Kernel, dimensions: int) -> None:
        self._cloud, self._kernel, self._dimensions = cloud, kernel, dimensions
        self._direct_cost = PAIR_COST * len(cloud.send) ** 2
        self._plans: dict[tuple[str, float], Plan | None] = {}

    def on(self, cloud: Cloud, kernel: Kernel) -> "PointSums":
        """The sums of another cloud at the same places, which share whatever plans they can with these."""
        other = copy.copy(self)
        other._cloud, other._kernel, other._plans = cloud, kernel, self._plans if kernel == self._kernel else {}
        return other

    @cached_property
    def _tree(self) -> CellTree:
        return CellTree(self._cloud.places, self._dimensions)

    def _plan(self, summation: str, tolerance: float) -> Plan | None:
        """None stands for direct summation."""
        if (summation, tolerance) not in self._plans:
            self._plans[summation, tolerance] = self._make_plan(summation, tolerance)
        return self._plans[summation, tolerance]

    def _make_plan(self, summation: str, tolerance: float) -> Plan | None:
        if summation == "direct" or (summation == "auto" and self._direct_cost < _WORTH_A_TREE):
            return None
        if summation == "tree":
            return TreeSum(self._tree, self._kernel, tolerance)
        plans: list[Plan] = []
        if summation != "dual-tree" and isinstance(self._kernel, Gaussian):
            plans.append(GaussSum(self._tree, self._kernel.scale, tolerance))
            # A Gaussian too narrow for any grid goes by the tree, which then finds each point's neighbours.
            # So may one that is wide enough for a few cells to hold everything.
            quick = plans[0].cost < min(600 * len(self._cloud.send), self._direct_cost)
            if plans[0].cost < np.inf if summation == "gauss" else quick and self._tree.width > 30 * self._kernel.scale:
                return plans[0]
        plans.append(TreeSum(self._tree, self._kernel, tolerance, NodesToNodes))
        best = min(plans, key=lambda plan: plan.cost)
        return None if summation == "auto" and 1.3 * best.cost > self._direct_cost else best

    def cost(self, summation: str, tolerance: float) -> float:
        return plan.cost if (plan := self._plan(summation, tolerance)) else self._direct_cost

    def at(self, sites: np.ndarray, source: Doubles | Floats) -> Doubles:
        """The potentials of a few sites, by direct summation."""
        cloud = self._cloud
        return np.asarray(cloud.receive[sites] * sum_pairs(cloud.profile, cloud.places, cloud.send * source, sites))

    def bounded(self, source: Doubles | Floats, summation: str, tolerance: float) -> tuple[Doubles, float]:
        """The potentials and a bound on their error, which nearly always meets the tolerance."""
        cloud, plan = self._cloud, self._plan(summation, tolerance)
        charges = cloud.send * source
        if plan is None or (
            summation == "auto" and self._direct_cost * np.count_nonzero(charges) / len(charges) < plan.cost / 4
        ):
            return cloud.receive * sum_pairs(cloud.profile, cloud.places, charges), 0.0
        order, potential = self._tree.order, np.empty(len(charges))
        potential[order], errors = plan(charges[order])
        return cloud.receive * np.maximum(potential, 0), float((cloud.receive[order] * errors).max())

    def within(self, source: Doubles, summation: str, tolerance: float) -> Doubles:
        """The potentials, each within `tolerance` times the largest: a sum that falls short is made again."""
        for aim in (tolerance, tolerance / 100, tolerance / 10_000):
            if aim >= PRECISE / 100:
                potential, error = self.bounded(source, summation, aim)
                if error <= tolerance * (potential.max() - error) or not error:
                    return potential
        return self.bounded(source, "direct", 0)[0]


class BoundedSum:
    """One of those sums, as runs use it."""

    def __init__(self, sums: PointSums, summation: str, tolerance: float) -> None:
        self._sum: Callable[[Floats], tuple[Doubles, float]] = lambda source: sums.bounded(source, summation, tolerance)
        self.cost = 20_000 + sums.cost(summation, tolerance) / 2  # about half of the sites are on

    def estimate(self, source: Floats, out: Floats) -> float:
        out[:], error = self._sum(source)
        return error
