"""Whether a survey looks like those that its fit would give: a predictive check (Gelman, Meng and Stern 1996)."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spinleap.core import checks
from spinleap.core.arrays import Doubles, Integers, State
from spinleap.fitting.geometry import geometry_of
from spinleap.fitting.records import Records
from spinleap.models import Model
from spinleap.runs import arguments
from spinleap.runs.simulate import simulate
from spinleap.sites import Sites
from spinleap.sites.survey import Survey

_FEWEST_REPLICATES = 40  # with fewer, a 95% band has no ends
_FOCAL_SITES, _NEIGHBOURS, _CLASSES, _MOST_LINKS = 600, 150, 8, 4


class Statistic(NamedTuple):
    """One summary of a survey, along `at`: as observed, and the median and 95% band of the simulations."""

    title: str
    axis: str
    at: Doubles
    labels: tuple[str, ...]
    observed: Doubles
    median: Doubles
    low: Doubles
    high: Doubles

    @property
    def outside(self) -> State:
        return (self.observed < self.low) | (self.observed > self.high)


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """A survey beside simulations of it. Of a right model's values, about one in twenty lies outside its band.

    Example:
        >>> check = fitted.check()
        >>> check.statistics["gains"].outside
    """

    statistics: Mapping[str, Statistic]
    """"density", "gains", "losses" and "clustering"."""
    replicates: int

    @property
    def share_outside(self) -> float:
        return float(np.concatenate([statistic.outside for statistic in self.statistics.values()]).mean())

    def plot(self) -> Any:
        """A HoloViews figure of each statistic in its band."""
        from spinleap.plots.fits import check_panels
        from spinleap.plots.results import framed

        return framed(lambda: check_panels(self))

    def __repr__(self) -> str:
        lines = [f"The survey beside the 95% bands of {self.replicates:,} simulations from its first date:"]
        for name, statistic in self.statistics.items():
            line = f"  {name}: {np.sum(~statistic.outside)} of {len(statistic.at)} within"
            sides = {"above": statistic.observed > statistic.high, "below": statistic.observed < statistic.low}
            for side, beyond in sides.items():
                line += f"; {side} at {', '.join(itertools.compress(statistic.labels, beyond))}" * bool(beyond.any())
            lines.append(line)
        return "\n".join(lines)


class _Neighbours(NamedTuple):
    """Pairs of close sites, in classes by their distance."""

    first: Integers
    second: Integers
    classes: Integers
    distances: Doubles  # the mean of each class
    axis: str

    @classmethod
    def of(cls, sites: Sites) -> "_Neighbours":
        geometry, everyone, found = geometry_of(sites), np.arange(sites.size), []
        links = None if geometry else abs(sites.weights)  # type: ignore[union-attr]
        for site in np.random.default_rng(0).permutation(sites.size)[:_FOCAL_SITES]:
            if geometry:
                apart = geometry.between(everyone, site)
            else:
                apart = sparse.csgraph.dijkstra(links, False, site, unweighted=True, limit=_MOST_LINKS)
            apart[site] = np.inf
            count = min(_NEIGHBOURS, sites.size // 2)
            near = np.flatnonzero(apart <= np.partition(apart, count)[count])
            near = near[np.argsort(apart[near], kind="stable")[:count]]  # ties fall alike on every processor
            found.append(np.stack([np.full(count, site), near, apart[near]])[:, apart[near] < np.inf])
        first, second, apart = np.hstack(found)
        edges = np.quantile(apart, np.geomspace(0.015, 1, _CLASSES)) if len(apart) else np.empty(0)
        classes = np.unique(np.searchsorted(edges * (1 + 1e-9), apart), return_inverse=True)[1]
        means = np.bincount(classes, apart) / np.bincount(classes)
        return cls(first.astype(np.int64), second.astype(np.int64), classes, means, "distance" if geometry else "links")


def _statistics(seen: State, recorded: State, neighbours: _Neighbours) -> list[Doubles]:
    """Of the records that show a site on. Gains and losses count the sites that were recorded at both dates."""
    seen, both = seen & recorded, recorded[1:] & recorded[:-1]
    density = seen.sum(axis=1) / np.maximum(recorded.sum(axis=1), 1)
    gains, losses = (both & seen[1:] & ~seen[:-1]).sum(axis=1), (both & ~seen[1:] & seen[:-1]).sum(axis=1)
    # The correlation between two sites at one date, pooled over the later dates.
    excess = ((seen - density[:, None]) * recorded)[1:]
    first, second = excess[:, neighbours.first], excess[:, neighbours.second]
    shared = np.bincount(neighbours.classes, (first * second).sum(axis=0))
    counted = recorded[1:, neighbours.first] & recorded[1:, neighbours.second]
    whole = np.bincount(neighbours.classes, (density * (1 - density))[1:] @ counted)
    return [density[1:], gains * 1.0, losses * 1.0, shared / np.maximum(whole, 1e-300)]


def check_fit(
    model: Model,
    survey: Survey,
    detection: float,
    draw: Callable[[int], Mapping[str, Doubles]],
    replicates: int,
    seed: int,
    breathe: Callable[[], object],
) -> Check:
    """`draw(count)` gives that many values of each free parameter."""
    draws = draw(checks.whole("replicates", replicates, minimum=_FEWEST_REPLICATES))
    records, sites, neighbours = Records(survey, detection), model.sites, _Neighbours.of(model.sites)
    random, simulated = np.random.default_rng(arguments.checked_seed(seed)), []
    for replicate in range(replicates):
        breathe()
        run = simulate(
            model.with_parameters(**{name: values[replicate] for name, values in draws.items()}),
            start=sites.shaped(records.evidence[1, 0]),
            times=records.times,
            seed=int(random.integers(2**49)),
            keep_states=True,
            progress=lambda _: breathe(),
        )
        seen = sites.flat(np.asarray(run.states)) & (random.random(records.presence.shape) < detection)
        seen[0] = records.presence[0] == 1
        simulated.append(_statistics(seen, records.recorded, neighbours))
    observed = _statistics(records.presence == 1, records.recorded, neighbours)
    later = ("time", survey.times[1:], survey.dates[1:])
    apart = (neighbours.axis, neighbours.distances, tuple(f"{distance:.3g}" for distance in neighbours.distances))
    paired = (records.recorded[1:] & records.recorded[:-1]).any(axis=1)
    layout: dict[str, tuple[str, Any, Any]] = {
        "density": (f"share {model.words.on}", later, records.recorded[1:].any(axis=1)),
        "gains": (f"newly {model.words.on}", later, paired),
        "losses": (f"newly {model.words.off}", later, paired),
        "clustering": ("correlation between sites", apart, np.ones(len(neighbours.distances), np.bool_)),
    }
    statistics = {}
    for index, (name, (title, (axis, at, labels), kept)) in enumerate(layout.items()):
        values = np.array([own[index] for own in simulated])[:, kept]
        low, high = np.quantile(values, 0.025, axis=0, method="lower"), np.quantile(values, 0.975, 0, method="higher")
        lines = observed[index][kept], np.median(values, axis=0), low, high
        statistics[name] = Statistic(title, axis, at[kept], tuple(itertools.compress(labels, kept)), *lines)
    return Check(statistics, replicates)
