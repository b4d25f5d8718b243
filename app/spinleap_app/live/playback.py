"""A scenario's runs and theory, which go forward through its changes and can be taken back to any time reached."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from spinleap import Change, Race, Scenario
from spinleap.models import Model
from spinleap.runs import Driver, Schedule
from spinleap.theory import Forecast
from spinleap_app.live.samples import Samples

_FASTEST = 100_000
_MOST_SNAPSHOTS, _SNAPSHOT_BYTES = 128, 12_000_000


def require_watchable(model: Model) -> Model:
    if model.pace > _FASTEST:
        raise ValueError(
            f"These rates add up to {model.pace:.2g} a site, and the page's limit is {_FASTEST:,}. "
            "Lower them, which only changes the unit of time."
        )
    return model


def _measure(race: Race, forecast: Forecast | None, size: int, bias_of: int | None, step: float) -> dict[str, Any]:
    """The present value of every trace, by the keys of a frame."""
    density = [process.count / size for process in race.processes]
    error, most = ([wrong / size for wrong in counts] for counts in (race.wrong, race.most_wrong))
    values = {"time": race.time, "density": density, "error": error, "maxError": most}
    if forecast:
        values["meanField"] = float(forecast.state.mean())
    if forecast and bias_of:
        values["bias"] = [density[0] - density[bias_of], float(np.mean(forecast.bias(step)))]
    return values


def _as_row(values: dict[str, Any]) -> list[float]:
    """In the order in which static/js/stage/samples.js reads them."""
    return [float(number) for value in values.values() for number in (value if isinstance(value, list) else [value])]


class Playback:
    def __init__(self, scenario: Scenario, *, with_field: bool, bias_of: int | None) -> None:
        """`bias_of` is the place among the runs of the one whose bias is measured and predicted."""
        model, start, with_error = require_watchable(scenario.model), scenario.start, bias_of is not None
        self.race = Race(model, scenario.methods, start=start, seed=scenario.seed, coupling=scenario.coupling)
        self.race.advance(0.0)
        self.forecast = Forecast(model, start, with_error=with_error, rough=True) if with_field or with_error else None
        # The measure must not hold this object, or a scene that is replaced would wait for the garbage collector.
        step = getattr(scenario.methods[bias_of - 1], "step", 0.0) if bias_of else 0.0
        self.measure = partial(_measure, self.race, self.forecast, model.sites.size, bias_of, step)
        self.samples = Samples(lambda measure=self.measure: _as_row(measure()))  # type: ignore[misc]
        parts: list[Any] = [self.race, *filter(None, [self.forecast]), self.samples]
        self.driver = Driver(parts, Schedule(model, scenario.changes))
        self._snapshots = [self.driver.snapshot()]
        self._before_branch: Any = None
        self._gap = scenario.until / _MOST_SNAPSHOTS

    @property
    def end(self) -> float:
        """The latest time reached."""
        return self.samples.time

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
        if self.time >= self._snapshots[-1].time + self._gap:
            self._remember()

    def end_here(self) -> None:
        """As if no later time had been reached."""
        self.samples.forget_after(self.time)
        self.samples.advance(self.time)
        self._snapshots = [past for past in self._snapshots if past.time <= self.time]

    def branch(self, changes: tuple[Change, ...], amends: bool = False) -> None:
        """Go on with one more change, which is due now; or, if it `amends`, in place of that of the last branch."""
        self.end_here()
        if not amends:
            self._before_branch = self.driver.snapshot()
        self.driver.set_changes(changes)
        if amends:  # the driver counts the change as made, until it is taken back to just before it
            self.driver.restore(self._before_branch)
        self._snapshots = [past for past in self._snapshots if past.time < self.time] or [self.driver.snapshot()]

    def revise(self, changes: tuple[Change, ...], since: float) -> None:
        """Take other changes, which first differ at a time after 0. The run goes back before that time, if need be."""
        self._snapshots = [past for past in self._snapshots if past.time < since]
        self.samples.forget_after(math.nextafter(since, 0))
        if self.time >= since:
            self.driver.restore(self._snapshots[-1])
        self.samples.advance(self.time)
        self.driver.set_changes(changes)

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
