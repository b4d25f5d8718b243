"""The visitor's own data: each table, the reader's report, what the columns are taken to mean, and a map."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np

from spinleap import Map, Survey
from spinleap.data import Choice, Reading
from spinleap.sites import Sites
from spinleap_app.live.tasks import Task
from spinleap_app.messages import ToCard
from spinleap_app.setup.control import Control
from spinleap_app.setup.controls import parameters_of
from spinleap_app.setup.data_set import DataSet
from spinleap_app.setup.inbox import Unread
from spinleap_app.setup.state import PageState
from spinleap_app.views.card import Card
from spinleap_app.views.side_bar import MADE_UP
from spinleap_app.views.view import View, ViewHost

_FILES = Control("files", "Choose or drop files", "files")
_WELCOME = (
    "A table of sites with their coordinates and any areas; a survey of them, in the same file or a second; a "
    "network; a raster or a GIS layer; or a scenario. Drop files that belong together at once. The server keeps "
    "them for this tab only."
)
_MOST_FILES = 10  # of one reading, since a zip counts as the files in it
_UNREAD = "unread-"  # before the keys of those files' controls, since a data set's have the same


class DataView(View):
    """Files that could not be read stand above the data set, which stays as it was."""

    def __init__(self, host: ViewHost, send: Callable[..., None]) -> None:
        super().__init__(host, send)
        self._main = self.card(title="Own data", text=_WELCOME)
        self._unread = self.card(title="Not loaded", hidden=True)
        self._unread_tables = [self._card_of_choices(hidden=True) for _ in range(_MOST_FILES)]
        self._map = self._card_of_choices(title="Map", hidden=True)
        self._tables = [self._card_of_choices(hidden=True) for _ in range(_MOST_FILES)]
        self._main.update(controls=[(_FILES, "")])
        self._main.on_change = lambda key: host.receive(["set", "sites", self._main.values.get("data-set")])
        self._key = ""  # of the data set that is shown
        self._mapped: DataSet | None = None

    def refresh(self) -> None:
        self._map.start(self._work)

    def _work(self, task: Task) -> None:
        with task.resting():
            state, unread = self.host.state_as_shown(), self.host.unread
        data_set = state.data_set or next(reversed(state.shelf.data_sets), None)
        self._key = data_set.key if data_set else ""
        # A choice that spoilt the data set's reading is shown where it was made, so that it can be mended there.
        spoilt = unread.files.reading if unread and data_set and unread.key == data_set.key else None
        reading = spoilt or (data_set.files.reading if data_set and data_set.files else None)
        self._show_report(state, data_set, reading)
        self._show_unread(unread if unread and not unread.key else None)
        on_map = reading.choices if reading and reading.raster and reading.sites and len(reading.files) == 1 else ()
        self._map.update(controls=list(map(_control, on_map)), hidden=not data_set)  # beside their effect
        self._map.update(text=f"Of {data_set.name}." if data_set and unread and not spoilt else "")
        _show_files(self._tables, reading, with_choices=not on_map)
        if data_set and data_set is not self._mapped:
            raster = data_set.files.reading.raster if data_set.files else None
            self._show_map(task, data_set.sites, data_set.survey, raster)
        self._mapped = data_set

    def _show_report(self, state: PageState, data_set: DataSet | None, reading: Reading | None) -> None:
        controls, buttons, text = [(_FILES, "")], self._remedy(self._key, reading), _WELCOME
        if len(state.shelf.data_sets) > 1:
            options = {own.key: own.name for own in state.shelf.data_sets}
            controls.append((Control("data-set", "Data set", "choice", options=options), self._key))
        if data_set:
            buttons["Watch it run"] = partial(self._watch, None if state.data_set else data_set.key)
            buttons["Remove this data set"] = partial(self.host.receive, ["discard", data_set.key])
        if state.data_set:
            model, values = state.base.model, state.base.model.parameter_values()
            rates = (f"{own.label} = {values[name]:g}" for name, own in parameters_of(model).items() if own.main)
            text = f"{model.words.title}: {', '.join(rates)}. {MADE_UP * state.guesses.made_up}"
        self._main.update(
            headline=data_set.summary if data_set else "",
            text=text,
            controls=controls,
            buttons=buttons,
            primary=next(iter(buttons), ""),
            problem=f"{reading.problem} The last good reading goes on." if reading and reading.problem else "",
            notes=list(reading.notes) if reading else [],
        )

    def _watch(self, sites: str | None) -> None:
        if sites:
            self.host.receive(["set", "sites", sites])
        self.host.watch()

    def _show_unread(self, unread: Unread | None) -> None:
        reading = unread and unread.files.reading
        remedy = self._remedy("", reading or None)
        self._unread.update(
            hidden=not reading,
            problem=(reading and reading.problem) or "",
            notes=list(reading.notes) if reading else [],
            buttons={**remedy, "Dismiss": partial(self.host.receive, ["discard", ""])},
            primary=next(iter(remedy), ""),
        )
        _show_files(self._unread_tables, reading or None, prefix=_UNREAD)

    def _remedy(self, key: str, reading: Reading | None) -> dict[str, Callable[[], None]]:
        if not (reading and reading.remedy):
            return {}
        choice, value, offer = reading.remedy
        return {offer: partial(self.host.receive, ["read as", key, choice, value])}

    def _card_of_choices(self, **parts: Unpack[ToCard]) -> Card:
        def choose(choice: str) -> None:
            key = "" if choice.startswith(_UNREAD) else self._key
            self.host.receive(["read as", key, choice.removeprefix(_UNREAD), card.values[choice]])

        card = self.card(**parts)
        card.on_change = choose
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
        self._map.draw(task, make, summary)


def _show_files(cards: Sequence[Card], reading: Reading | None, with_choices: bool = True, prefix: str = "") -> None:
    """Each file has a card, with its first rows and the choices of how to read it."""
    files, choices = (reading.files, reading.choices if with_choices else ()) if reading else ((), ())
    for card, file in zip(cards, files, strict=False):
        own = [_control(choice, prefix) for choice in choices if choice.file == file.name]
        card.update(hidden=False, title=file.name, text=file.account, controls=own, table=file.rows)
    for card in cards[len(files) :]:
        card.update(hidden=True, controls=[], table=[])


def _control(choice: Choice, prefix: str = "") -> tuple[Control, str]:
    kind: Any = "values" if choice.several else "choice"
    return Control(prefix + choice.key, choice.label, kind, options=choice.options), choice.value


VIEW = DataView
