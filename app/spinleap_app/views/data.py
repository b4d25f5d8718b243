"""The visitor's own data: each table, the reader's report, what the columns are taken to mean, and a map."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from spinleap import Map, Survey
from spinleap.data import Choice, Reading
from spinleap.sites import Sites
from spinleap_app.live.tasks import Task
from spinleap_app.messages import ToCard
from spinleap_app.setup.control import Control
from spinleap_app.setup.controls import parameters_of
from spinleap_app.setup.state import PageState
from spinleap_app.views.card import Card
from spinleap_app.views.side_bar import MADE_UP
from spinleap_app.views.view import View, ViewHost

_FILES = Control("files", "Choose or drop files", "files")
_WELCOME = (
    "A table of sites with their coordinates and any areas; a survey of them, in the same file or a second; a "
    "network; a raster or a GIS layer; or a scenario. Drop files that belong together at once. They stay on the "
    "server only for this visit."
)


class DataView(View):
    def __init__(self, host: ViewHost, send: Callable[..., None]) -> None:
        super().__init__(host, send)
        self._files = self.card(title="Own data", text=_WELCOME)
        self._map = self._card_of_choices(title="Map", hidden=True)
        self._tables: list[Card] = []
        self._files.update(controls=[(_FILES, "")])
        self._mapped: object = None

    def refresh(self) -> None:
        self._map.start(self._work)

    def _work(self, task: Task) -> None:
        with task.resting():
            state, reading = self.host.state(), self.host.reading
        shown = reading if reading else state.upload
        self._show_report(state, reading)
        self._show_files(reading)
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

    def _show_files(self, reading: Reading | None) -> None:
        """Each file has a card, with its first rows and the choices of how to read it."""
        files, choices = (reading.files, reading.choices) if reading else ((), ())
        on_map = bool(reading and reading.raster and reading.sites and len(files) == 1)  # beside their effect
        self._map.update(controls=[_control(choice) for choice in choices if on_map])
        while len(self._tables) < len(files):
            self._tables.append(self._card_of_choices(hidden=True))
        for card, file in zip(self._tables, files, strict=False):
            own = [_control(choice) for choice in choices if choice.file == file.name and not on_map]
            card.update(hidden=False, title=file.name, text=file.account, controls=own, table=file.rows)
        for card in self._tables[len(files) :]:
            card.update(hidden=True, controls=[])

    def _card_of_choices(self, **parts: Unpack[ToCard]) -> Card:
        card = self.card(**parts)
        card.on_change = lambda key: self.host.receive(["read as", key, card.values[key]])
        return card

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


def _control(choice: Choice) -> tuple[Control, str]:
    return Control(
        choice.key, choice.label, "values" if choice.several else "choice", options=choice.options
    ), choice.value


VIEW = DataView
