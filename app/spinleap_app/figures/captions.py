"""What is said of the paper's figures. Every number in a finding is read from the measurement."""

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from spinleap import Euler, Exact, Midpoint, Scenario
from spinleap.experiments import Columns, EulerBias, LargestErrors, SpaceTime, SpeedUps, Tick, paper
from spinleap.plots.wording import number, percent, runs


@dataclass(frozen=True)
class PaperFigure:
    title: str
    set_up: str
    measure: Callable[[bool, Tick], Any]
    finding: Callable[[Any], str]
    live: dict[str, Callable[[], Scenario]]
    """The set-ups that can be watched, by the label of their button."""
    has_quick_version: bool = True


def _space_time(result: SpaceTime) -> str:
    euler, midpoint = map(percent, result.mean_error)
    return (
        f"In this run, under the {result.scenario.coupling} coupling, Euler has {euler} of the sites wrong on "
        f"average, and midpoint {midpoint}."
    )


def _largest_errors(result: LargestErrors) -> str:
    far, near = ([percent(error) for error in start.mean[:, -1]] for start in result.starts)
    return (
        f"From 10% occupied, Euler gets up to {far[0]} of the sites wrong. Midpoint gets {far[1]} at the same step, "
        f"and {far[2]} at ten times the step. From 50% those are {near[0]}, {near[1]} and {near[2]}. "
        f"Lines are means of {runs(result.replicates)}, and bands one standard deviation."
    )


def _euler_bias(result: EulerBias) -> str:
    small, large = result.sizes
    return (
        f"The mean bias stays within {percent(small.widest_gap)} of the predicted peak, {number(small.predicted.max())}"
        f", on the smaller line, and within {percent(large.widest_gap)} on the larger. Bands are two standard errors, "
        "and the means are taken under the basic coupling."
    )


def _speed_ups(result: SpeedUps) -> str:
    largest = result.sizes[-1]
    euler, midpoint, exact = (number(largest.speed_ups[kind]) for kind in (Euler, Midpoint, Exact))
    finding = (
        f"On the largest lattice Euler is {euler} times as fast as Doob–Gillespie, and midpoint {midpoint} times. "
        f"Exact, which makes no error, is {exact} times as fast."
    )
    if largest.extrapolated:
        finding += f" Gillespie’s time there is extrapolated from {percent(largest.baseline.measured)} of its run."
    return finding


FIGURES = [
    PaperFigure(
        "Figure 1. Where the approximations go wrong",
        "An epidemic on a line of 2,000 sites, from 10% occupied, with a step of 0.079.",
        SpaceTime.measure, _space_time, {"Open live": paper.figure_1}, has_quick_version=False,
    ),
    PaperFigure(
        "Figure 2. The largest error so far",
        "The same epidemic on 10,000 sites, started far from its equilibrium and near it.",
        LargestErrors.measure, _largest_errors,
        {"Open 10% live": lambda: paper.figure_2()[0], "Open 50% live": lambda: paper.figure_2()[1]},
    ),
    PaperFigure(
        "Figure 3. Euler’s bias, measured and predicted",
        "The exact density minus Euler’s, divided by the step, beside the solution of the paper’s error equation.",
        EulerBias.measure, _euler_bias, {"Open live": lambda: paper.figure_3()[0]},
    ),
    PaperFigure(
        "Figure 4. Speed",
        "An Ising–Kac magnet on n sites, with a step of 1/√n for Euler and 1/∜n for midpoint. Each method runs alone.",
        SpeedUps.measure, _speed_ups, {"Open live": lambda: paper.figure_4()[-1]},
    ),
]  # fmt: skip


def as_csv(columns: Columns) -> bytes:
    cells = ([f"{v:.6g}" for v in c.tolist()] if c.dtype.kind == "f" else c.tolist() for c in columns.values())
    text = io.StringIO()
    csv.writer(text).writerows([columns.keys(), *zip(*cells, strict=True)])
    return text.getvalue().encode()
