"""The visitor's own data: each table, the reader's report, what the columns are taken to mean, and a map."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spinleap import Map, Survey
from spinleap.data import Reading
from spinleap.sites import Sites
from spinleap_app.live.tasks import Task
from spinleap_app.setup.control import Control
from spinleap_app.setup.controls import parameters_of
from spinleap_app.setup.state import PageState
from spinleap_app.views.side_bar import MADE_UP
from spinleap_app.views.view import View, ViewHost

_FILES = Control("files", "Choose files, or drop them here", "files")
_WELCOME = (
    "A table of sites with their coordinates and any areas; a survey of them, in the same file or a second; a "
    "network; a raster or a GIS layer; or a scenario. Drop files that belong together at once. They stay on the "
    "server only for this visit."
)
_MOST_TABLES = 3


class DataView(View):
    def __init__(self, host: ViewHost, send: Callable[..., None]) -> None:
        super().__init__(host, send)
        self._files = self.card(title="Own data", text=_WELCOME)
        self._map = self.card(title="Map", hidden=True)
        self._columns = self.card(title="How the files were read", hidden=True)
        self._tables = [self.card(hidden=True) for _ in range(_MOST_TABLES)]
        self._columns.on_change = lambda key: host.receive(["read as", key, self._columns.values[key]])
        self._map.on_change = lambda key: host.receive(["read as", key, self._map.values[key]])
        self._files.update(controls=[(_FILES, "")])
        self._mapped: object = None

    def refresh(self) -> None:
        self._map.start(self._work)

    def _work(self, task: Task) -> None:
        with task.resting():
            state, reading = self.host.state(), self.host.reading
        shown = reading if reading else state.upload
        self._show_report(state, reading)
        if not shown or shown.sites is None:
            self._map.update(hidden=True)
        elif shown is not self._mapped:
            self._show_map(task, shown.sites, shown.survey, reading.raster if reading else None)
        self._mapped = shown

    def _show_report(self, state: PageState, reading: Reading | None) -> None:
        is_running = state.on_upload and not (reading and reading.problem)
        values = state.latest_model.parameter_values()
        rates = ", ".join(
            f"{p.label} = {values[name]:g}" for name, p in parameters_of(state.base.model).items() if p.main
        )
        text = f"{state.latest_model.words.title}: {rates}. {MADE_UP * state.made_up}"
        buttons = {"Watch it run": self.host.watch} if is_running else {}
        if reading and reading.remedy:
            key, value, offer = reading.remedy
            buttons = {offer: lambda: self.host.receive(["read as", key, value])}
        self._files.update(
            headline=reading.summary if reading else state.upload.name if state.upload else "",
            text=text if is_running else _WELCOME,
            buttons=buttons,
            primary=next(iter(buttons), ""),
            problem=(reading and reading.problem) or "",
            notes=list(reading.notes) if reading else [],
        )
        choices = reading.choices if reading else ()
        controls = [
            (Control(one.key, one.label, "values" if one.several else "choice", options=one.options), one.value)
            for one in choices
        ]
        on_map = bool(reading and reading.raster and reading.sites and len(reading.files) == 1)  # beside their effect
        self._map.update(controls=controls * on_map)
        self._columns.update(hidden=on_map or not controls, controls=controls * (not on_map))
        for place, card in enumerate(self._tables):
            if reading and place < len(reading.files):
                file = reading.files[place]
                card.update(hidden=False, title=file.name, text=file.account, table=[*map(list, file.rows)])
            else:
                card.update(hidden=True)

    def _show_map(self, task: Task, sites: Sites, survey: Survey | None, raster: Map | None) -> None:
        def make() -> Any:
            from spinleap.plots import rasters, surveys

            if raster and not survey:
                return rasters.figure(raster, sites)
            return surveys.figure(survey) if survey else surveys.sites_map(sites)

        summary = f"Map of {sites.size:,} sites."
        if survey:
            shares = zip(survey.dates[:40], np.round(100 * survey.density), strict=False)
            summary += " Seen on: " + ", ".join(f"{share:g}% {date}" for date, share in shares)
        self._map.update(hidden=False)
        self._map.draw(task, make, summary)


VIEW = DataView
