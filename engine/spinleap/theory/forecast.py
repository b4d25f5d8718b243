"""The mean field and Euler's error equation, as one object that can be advanced, painted and taken back."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinleap.core import checks
from spinleap.core.arrays import Doubles
from spinleap.models import Model
from spinleap.models.drift import WORKING_BYTES, Rates
from spinleap.runs.arguments import checked_model, start_chances
from spinleap.theory.solution import FINE, ROUGH, Solution


class ForecastSnapshot(NamedTuple):
    time: float
    model: Model
    values: NDArray[Any]

    @property
    def nbytes(self) -> int:
        return self.values.nbytes


def _field_slope(model: Model, state: Doubles) -> tuple[Doubles, Doubles]:
    """ρ′ = q(ρ)"""
    return Rates.at(model, state).slope(state)


def _joint_slope(model: Model, both: Doubles) -> tuple[Doubles, Doubles]:
    """ρ′ = q(ρ), followed by 𝓔′ = J𝓔 + ½J*q(ρ)."""
    state, error = np.split(both, 2)
    rates = Rates.at(model, state)
    drift = rates.drift(state)
    # J = J* − diag(q⁺ + q⁻), and J* is the weights with each row scaled by its site's sensitivity.
    pulled = model.weights.multiply(error + drift / 2, model.summation, model.tolerance)
    sensitivity = Rates(rates.potential, *model.slopes_at(rates.potential)).drift(state)
    # Where the potential is zero, so is all that is in reach, and `pulled` holds only round-off.
    growth = sensitivity * pulled * ((rates.potential > 0) | model.weights.signed)
    relaxing = rates.up + rates.down
    return np.append(drift, growth - relaxing * error), np.tile(relaxing, 2)


class Forecast:
    """The mean field ρ from a start and, `with_error`, Euler's error 𝓔. Arrays of sites are flat.

    Args:
        model: Any model.
        start: The chance that each site starts on: a number, an array in the shape of the sites, or labels.
        with_error: Whether to follow 𝓔 too, which more than doubles the cost.
        rough: Whether about a thousandth is close enough, as it is for a picture.

    Example:
        >>> forecast = Forecast(model, start=0.1)
        >>> forecast.advance(5)
        >>> forecast.state.mean()
    """

    def __init__(self, model: Model, start: ArrayLike, *, with_error: bool = False, rough: bool = False) -> None:
        self._size = size = checked_model(model).sites.size
        self._with_error, self._rough = checks.flag("with_error", with_error), checks.flag("rough", rough)
        checks.require_memory("The mean field", (1 + with_error) * WORKING_BYTES * size, "Use fewer sites.")
        values = np.zeros((1 + with_error) * size)
        values[:size] = start_chances(model, start) * (True if model.removed is None else ~model.removed)
        self._horizon = 0.0
        self._begin(model, 0.0, values)

    def _begin(self, model: Model, time: float, values: Doubles) -> None:
        model.limits  # noqa: B018 - refuses rates that are too large
        slope = partial(_joint_slope if self._with_error else _field_slope, model)
        # To solve more finely than the potentials are summed would cost much and gain nothing.
        tolerance = ROUGH if self._rough else FINE if model.weights.sums_exactly else max(model.tolerance, FINE)
        self.model, self._solution = model, Solution(slope, values, time, tolerance)

    @property
    def time(self) -> float:
        return self._solution.time

    @property
    def state(self) -> Doubles:
        """ρ, the chance that each site is on."""
        return self._solution.values[: self._size].clip(0, 1)

    @property
    def error(self) -> Doubles:
        """𝓔, the limit of (exact chance − Euler's chance) / step at each site."""
        if not self._with_error:
            raise ValueError("This forecast does not follow Euler's error. Make it with with_error=True.")
        return self._solution.values[self._size :].copy()

    def bias(self, step: float) -> Doubles:
        """δ·𝓔: by how much each site is less often on under `Euler(step)` than it should be."""
        return checks.positive("step", step) * self.error

    def require_reachable(self, until: float) -> None:
        """Let `advance` refuse as soon as it is clear that this time would never be reached."""
        self._horizon = until

    def advance(self, until: float, interrupted: Callable[[], bool] = lambda: False) -> None:
        """Go on to a later time, or stop short of it once `interrupted` returns True."""
        advice = "A forecast goes back only by restoring a snapshot."
        until = checks.number("until", until, minimum=self.time, advice=advice)
        self._solution.advance(until, interrupted, self._horizon)

    def paint(self, sites: ArrayLike, on: bool) -> None:
        """Set some sites, given by their flat indices. Every run agrees on them, so their error is 0."""
        indices, values = self.model.sites.site_numbers(sites).ravel(), self._solution.values.copy()
        if on and self.model.removed is not None:
            indices = indices[~self.model.removed[indices]]
        if not indices.size:
            return
        values.reshape(-1, self._size)[:, indices] = 0
        values[indices] = checks.flag("on", on)
        self._begin(self.model, self.time, values)

    def change_model(self, model: Model) -> None:
        """Go on from the present under other rates, on the same sites."""
        self._begin(self._on_same_sites(model), self.time, self._solution.values)

    def _on_same_sites(self, model: Model) -> Model:
        ours, theirs = self.model.sites, checked_model(model).sites
        if theirs.shape != ours.shape or not np.array_equal(theirs.mask, ours.mask):  # type: ignore[arg-type]
            raise ValueError(f"model must keep the shape of the sites, {ours.shape}, and any mask, got {theirs!r}.")
        return model

    def snapshot(self) -> ForecastSnapshot:
        return ForecastSnapshot(
            self.time, self.model, self._solution.values.astype(np.float32 if self._rough else np.float64)
        )

    def restore(self, snapshot: ForecastSnapshot) -> None:
        """Go to the time and model of one of this forecast's snapshots."""
        self._begin(self._on_same_sites(snapshot.model), snapshot.time, snapshot.values.astype(np.float64))
