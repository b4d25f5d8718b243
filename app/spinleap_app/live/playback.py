"""A scenario's runs and theory, which go forward through its changes and can be taken back to any time reached."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spinleap import Change, Race, Scenario
from spinleap.models import Model
from spinleap.runs import Driver, Schedule
from spinleap.theory import Forecast

_FASTEST = 100_000
_MOST_SNAPSHOTS, _SNAPSHOT_BYTES = 128, 12_000_000


def require_watchable(model: Model) -> Model:
    if model.pace > _FASTEST:
        raise ValueError(
            f"These rates add up to {model.pace:.2g} a site, and the page's limit is {_FASTEST:,}. "
            "Lower them, which only changes the unit of time."
        )
    return model


class Playback:
    def __init__(self, scenario: Scenario, *, with_field: bool, with_error: bool) -> None:
        model, start = require_watchable(scenario.model), scenario.start
        self.race = Race(model, scenario.methods, start=start, seed=scenario.seed, coupling=scenario.coupling)
        self.race.advance(0.0)
        self.forecast = Forecast(model, start, with_error=with_error, rough=True) if with_field or with_error else None
        self._parts: list[Any] = [self.race, self.forecast] if self.forecast else [self.race]
        self.driver = Driver(self._parts, Schedule(model, scenario.changes))
        self.end = 0.0  # the latest time reached
        self._snapshots = [self.driver.snapshot()]
        self._gap = scenario.until / _MOST_SNAPSHOTS

    @property
    def time(self) -> float:
        return self.race.time

    @property
    def model(self) -> Model:
        """With the rates of the present."""
        return self.driver.model

    @property
    def ended(self) -> bool:
        """Whether nothing more will happen."""
        absorbed = all(process.absorbed_at is not None for process in self.race.processes)
        return absorbed and not self.driver.pending and self.time >= self.end

    def advance(self, until: float, interrupted: Callable[[], bool]) -> None:
        require_watchable(self.model)
        self.driver.advance(until, interrupted)
        self.end = max(self.end, self.time)
        if self.time >= self._snapshots[-1].time + self._gap:
            self._remember()

    def paint(self, sites: np.ndarray, on: bool) -> None:
        """Add to a change that has just been made."""
        for part in self._parts:
            part.paint(sites, on)

    def branch(self, changes: tuple[Change, ...]) -> None:
        """Go on with changes that are ours up to now, and differ from here on."""
        self.driver.set_changes(changes)
        self.end, self._snapshots = self.time, [past for past in self._snapshots if past.time < self.time]
        if not self._snapshots:
            self._remember()

    def _remember(self) -> None:
        """Snapshots are thinned as they grow, so they cover the whole run in bounded memory."""
        self._snapshots.append(snapshot := self.driver.snapshot())
        if len(self._snapshots) > min(max(_SNAPSHOT_BYTES // snapshot.nbytes, 4), _MOST_SNAPSHOTS):
            self._snapshots = self._snapshots[::2]
            self._gap = max(self._gap, self.time / len(self._snapshots))

    def jump_towards(self, time: float) -> bool:
        """Go to the last snapshot up to a time, unless the present is a better place to go on from."""
        nearest = next(past for past in reversed(self._snapshots) if past.time <= time)
        if nearest.time <= self.time <= time:
            return False
        self.driver.restore(nearest)
        return True
