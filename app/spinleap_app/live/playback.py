"""A set-up's runs and theory, which go forward through its history and can be taken back to any time reached."""

from collections.abc import Callable
from typing import Any, NamedTuple

from spinleap import Race
from spinleap.models import Model
from spinleap.runs.arguments import run_times
from spinleap.theory.forecast import Forecast
from spinleap_app.setup.history import Stroke, values_before
from spinleap_app.setup.setup import Setup

_FASTEST = 100_000
_MOST_SNAPSHOTS, _SNAPSHOT_BYTES = 128, 12_000_000


class _Snapshot(NamedTuple):
    time: float
    applied: int
    model: Model
    parts: list[Any]


def require_watchable(model: Model) -> Model:
    if model.pace > _FASTEST:
        raise ValueError(
            f"These rates add up to {model.pace:.2g} a site, and the page's limit is {_FASTEST:,}. "
            "Lower them, which only changes the unit of time."
        )
    return model


class Playback:
    def __init__(self, setup: Setup) -> None:
        self.setup, self.applied = setup, 0  # how many events of the history are past
        self.end = 0.0  # the latest time reached
        self.model = model = self._model_now()
        values, methods = setup.values, setup.methods()
        run_times(model, 1 + len(methods), until=0, every=None, keep_states=False)  # refuses what will not fit
        self.race = Race(model, methods, start=setup.start(), seed=values["seed"], coupling=values["coupling"])
        self.race.advance(0.0)
        with_error = setup.bias_of is not None
        wanted = with_error or values["meanfield"]
        self.forecast = Forecast(model, setup.start(), with_error=with_error, rough=True) if wanted else None
        self._parts: list[Any] = [self.race, self.forecast] if self.forecast else [self.race]
        self._snapshots: list[_Snapshot] = []
        self._gap = values["until"] / _MOST_SNAPSHOTS
        self._remember()
        self._apply_due()

    @property
    def time(self) -> float:
        return self.race.time

    @property
    def ended(self) -> bool:
        """Whether nothing more will happen."""
        absorbed = all(process.absorbed_at is not None for process in self.race.processes)
        return absorbed and self.applied == len(self.setup.history) and self.time >= self.end

    def _model_now(self) -> Model:
        return require_watchable(self.setup.model(values_before(self.setup.values, self.setup.history[self.applied :])))

    def advance(self, until: float, interrupted: Callable[[], bool]) -> None:
        history = self.setup.history
        while self.time < until:
            self.race.advance(
                min(until, history[self.applied].time) if self.applied < len(history) else until, interrupted
            )
            if self.forecast:
                self.forecast.advance(self.time)
            self.end = max(self.end, self.time)
            self._apply_due()
            if self.time >= self._snapshots[-1].time + self._gap:
                self._remember()
            if interrupted():
                return

    def _apply_due(self) -> None:
        history = self.setup.history
        while self.applied < len(history) and (event := history[self.applied]).time <= self.time:
            self.applied += 1
            if isinstance(event, Stroke):
                for part in self._parts:
                    part.paint(event.sites, event.on)
            else:
                self.model = self._model_now()
                for part in self._parts:
                    part.change_model(self.model)

    def branch(self, setup: Setup) -> None:
        """Go on with a set-up whose history is ours up to now, and differs from here on."""
        self.setup, self.end = setup, self.time
        self._snapshots = [past for past in self._snapshots if past.time <= self.time]
        self._apply_due()

    def _remember(self) -> None:
        """Snapshots are thinned as they grow, so they cover the whole run in bounded memory."""
        parts = [part.snapshot() for part in self._parts]
        self._snapshots.append(_Snapshot(self.time, self.applied, self.model, parts))
        room = min(max(_SNAPSHOT_BYTES // sum(part.nbytes for part in parts), 4), _MOST_SNAPSHOTS)
        if len(self._snapshots) > room:
            self._snapshots = self._snapshots[::2]
            self._gap = max(self._gap, self.time / len(self._snapshots))

    def jump_towards(self, time: float) -> bool:
        """Go to the last snapshot up to a time, unless the present is a better place to go on from."""
        nearest = next(past for past in reversed(self._snapshots) if past.time <= time)
        if nearest.time <= self.time <= time:
            return False
        for part, snapshot in zip(self._parts, nearest.parts, strict=True):
            part.restore(snapshot)
        self.applied, self.model = nearest.applied, nearest.model
        self._apply_due()
        return True
