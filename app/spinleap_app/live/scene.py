"""A set-up under way, and the messages that picture it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from spinleap import Hanski
from spinleap.couplings.race import Race
from spinleap.runs.arguments import draw_start, run_times
from spinleap_app.live import layout
from spinleap_app.setup.setup import Setup

_ROW_TIME = 0.1  # between the rows of a space–time picture
_FASTEST = 100_000
_MOST_ROWS = 200  # in one frame


class Scene:
    def __init__(self, setup: Setup, previous: "Scene | None") -> None:
        self.setup, self._model = setup.suit()
        values, model = self.setup.values, self._model
        self._sites, self._kept = self.setup.all_sites(), self.setup.kept
        methods = self.setup.methods()
        run_times(model, 1 + len(methods), until=0, every=None, keep_states=False)  # refuses what will not fit
        if model.pace > _FASTEST:
            raise ValueError(
                f"These rates add up to {model.pace:.2g} a site, and the page's limit is {_FASTEST:,}. "
                "Lower them, which only changes the unit of time."
            )
        start = draw_start(model, self.setup.start(), values["seed"])
        self.race = Race(model, methods, start, values["seed"], values["coupling"])
        self.race.advance(0.0)
        self._row_time = _ROW_TIME if values["sites"] == "line" else None
        self._rows: list[bytes] = [self._bits()] if self._row_time else []
        self._rows_made = 1
        self.description = self._describe(previous)

    def _describe(self, previous: "Scene | None") -> dict[str, Any]:
        setup, words = self.setup, self._model.words
        description = {
            "layout": None if previous and previous._sites is self._sites else layout.describe(self._sites),
            "size": self._model.sites.size,
            "methods": ["exact", *setup.values["method"]],
            "step": setup.values["step"],
            "coupling": setup.values["coupling"],
            "words": {"on": words.on, "off": words.off},
            "rowTime": self._row_time,
        }
        if survey := setup.survey:
            first = int(setup.values["date"])
            seen = zip(survey.times - survey.times[first], survey.density, survey.dates, strict=True)
            description["observed"] = [[float(time), float(share), date] for time, share, date in seen][first:][:200]
        if setup.has_patches and isinstance(self._model, Hanski):
            shares, threshold = np.full(self._sites.size, -1, "<f4"), self._model.threshold
            shares[self._kept] = self._model.contributions()
            description["habitat"] = {
                "capacity": self._model.capacity(),
                "threshold": "∞" if threshold == math.inf else threshold,
                "persists": threshold is not None and self._model.capacity() > threshold,
                "contributions": shares.tobytes(),  # -1 for a removed patch
            }
        return description

    @property
    def time(self) -> float:
        return self.race.time

    def next_step(self) -> float:
        step: float = self.setup.values["step"]
        return (math.floor(self.time / step + 1e-6) + 1) * step

    def advance(self, until: float, interrupted: Callable[[], bool]) -> None:
        while self._row_time and (due := self._rows_made * self._row_time) <= until:
            self.race.advance(due, interrupted)
            if self.time == due:
                self._rows.append(self._bits())
                self._rows_made += 1
            if interrupted() or len(self._rows) >= _MOST_ROWS:
                return
        self.race.advance(until, interrupted)

    @property
    def ended(self) -> bool:
        return all(process.absorbed_at is not None for process in self.race.processes)

    @property
    def fate(self) -> str:
        """What has become of the exact run, if it can no longer change."""
        exact, words = self.race.exact, self._model.words
        if exact.absorbed_at is None:
            return ""
        lasting = self._model.absorbing_counts[1] >= 0  # both ends absorb, so neither is a death
        what = f"all {words.on}" if exact.count else f"all {words.off}" if lasting else "extinct"
        return f"{what} at t = {exact.absorbed_at:.2f}"

    def _bits(self) -> bytes:
        """Each run's state in turn, one bit to a site, with each row of a lattice filled to a whole byte."""
        states = [process.state for process in self.race.processes]
        if self.setup.removed:
            whole = np.zeros((len(states), self._sites.size), np.bool_)
            whole[:, self._kept] = states
            states = list(whole)
        return b"".join(np.packbits(state.reshape(self._sites.shape), axis=-1).tobytes() for state in states)

    def frame(self) -> dict[str, Any]:
        """The present, or on a line the rows since the last frame."""
        race, size = self.race, self._model.sites.size
        rows, self._rows = self._rows, []
        return {
            "time": self.time,
            "bits": b"".join(rows) if self._row_time else self._bits(),
            "density": [process.count / size for process in race.processes],
            "cautions": [process.caution for process in race.processes],
            "error": [wrong / size for wrong in race.wrong],
            "maxError": [wrong / size for wrong in race.most_wrong],
        }
