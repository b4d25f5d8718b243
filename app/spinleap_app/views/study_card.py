"""What the two kinds of study share on the page: running, cancelling, downloading, and the server's limits."""

import contextlib
import io
import re
import time
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from spinleap import Exact, Scenario, Study, SweepStudy
from spinleap.methods import Method
from spinleap.storage import netcdf_bytes
from spinleap_app import limits
from spinleap_app.live.tasks import Task
from spinleap_app.setup.state import PageState
from spinleap_app.views.card import Card

_ELSEWHERE = "Or download the scenario and give it to `spinleap run`, which has no such limit."
_LEAST_REST, _LONGEST_REST, _REST_FOR_EACH_SECOND_DRAWN = 1.0, 5.0, 3  # between drawings
_TELLING_SECONDS = 0.3


def methods_of(scenario: Scenario) -> list[Method]:
    return list(dict.fromkeys([Exact(), *scenario.methods]))


class StudyCard(ABC):
    """A card that runs a study for each method, giving each equal time, so that the quick ones show first."""

    title: ClassVar[str]
    run_label: ClassVar[str]
    tables: ClassVar[Sequence[str | None]]
    """What the rows of each downloaded table run over."""

    def __init__(self, card: Card, current: Callable[[Task], PageState]) -> None:
        self.card, self._current = card, current
        self.state = PageState()
        self.scenario: Scenario | None = None
        """That of the results, which may be older than the side bar's."""
        self._studies: dict[str, Any] = {}
        self._kept_cautions: dict[str, str | None] = {}
        card.on_cancel = self._cancelled
        self._offer()

    @abstractmethod
    def _plan(self, scenario: Scenario) -> dict[str, Study] | dict[str, SweepStudy]:
        """The studies, by the names that the card gives them."""

    @abstractmethod
    def _show(self, task: Task) -> None: ...

    def _more_buttons(self) -> dict[str, Callable[[], None]]:
        return {}

    def _tell(self) -> None:  # noqa: B027 - it is optional
        """Show whatever is quick to show. Unlike the figures, it keeps up with the progress bar."""

    def results(self) -> dict[str, Any]:
        return {name: study.result() for name, study in self._studies.items() if study.finished}

    def _caution(self, name: str) -> str | None:
        return self._kept_cautions.get(name) or self._studies[name].caution

    def _with_cautions(self, note: str) -> str:
        return " ".join(filter(None, [note, *map(self._caution, self._studies)]))

    def run(self) -> None:
        self.card.start(self._work)
        self._offer()

    def compare_with(self, scenario: Scenario) -> None:
        outdated = self.scenario not in (None, scenario)
        self.card.update(title=self.title + ", of an earlier set-up" * outdated)

    def _offer(self, download: bool = False) -> None:
        buttons = {self.run_label: self.run, **self._more_buttons()}
        if download and any(study.finished for study in self._studies.values()):
            buttons["Download"] = lambda: self.card.start(self._download)
        self.card.update(buttons=buttons, primary=self.run_label)

    def _cancelled(self) -> None:
        self._offer(download=True)
        self.card.start(self._show_any)

    def _show_any(self, task: Task) -> None:
        if any(study.finished for study in self._studies.values()):
            self._tell()
            self._show(task)

    def _work(self, task: Task) -> None:
        try:
            self._begin(self._current(task))
            self._fill(task)
        finally:
            if not task.cancelled:
                self._offer(download=True)

    def _begin(self, state: PageState) -> None:
        scenario = state.scenario
        if (size := scenario.model.sites.size) > limits.MAX_STUDY_SITES:
            raise ValueError(
                f"A study on this page can have up to {limits.MAX_STUDY_SITES:,} sites, and this set-up has "
                f"{size:,}. Choose fewer sites. {_ELSEWHERE}"
            )
        studies: dict[str, Any] = self._plan(scenario)
        cautions = {}
        for name in studies.keys() & self._studies.keys():
            with contextlib.suppress(ValueError):  # the runs so far are kept only if they belong to this study too
                studies[name].resume(self._studies[name].result())
                cautions[name] = self._caution(name)
        self.state, self.scenario, self._studies, self._kept_cautions = state, scenario, studies, cautions
        self.compare_with(scenario)

    def _fill(self, task: Task) -> None:
        deadline, studies = time.thread_time() + limits.MAX_STUDY_SECONDS, self._studies

        def breathe() -> None:
            task.tick()
            if time.thread_time() > deadline:
                self._show_any(task)
                raise ValueError(
                    f"This study has had its {limits.MAX_STUDY_SECONDS:,} seconds of the server’s time, and keeps "
                    f"what is finished. “{self.run_label}” goes on from there. {_ELSEWHERE}"
                )

        going = {name: study.run_here(breathe) for name, study in studies.items()}
        spent, total = dict.fromkeys(going, 0.0), sum(study.replicates for study in studies.values())
        next_telling, next_drawing = 0.0, time.monotonic() + _LEAST_REST  # or the first figure is of one run
        while going:
            will_draw = all(spent.values()) and time.monotonic() > next_drawing
            if will_draw or time.monotonic() > next_telling:
                finished = sum(study.finished for study in studies.values())
                each = "; ".join(f"{name.partition(', step')[0]} {study.finished:,}" for name, study in studies.items())
                task.tick(finished / total, f"{finished:,} of {total:,} runs: {each}")
                self._tell()
                next_telling = time.monotonic() + _TELLING_SECONDS
            if will_draw:
                began = time.monotonic()
                self._show(task)
                now = time.monotonic()
                next_drawing = now + min(max(_LEAST_REST, _REST_FOR_EACH_SECOND_DRAWN * (now - began)), _LONGEST_REST)
            breathe()
            name, began = min(going, key=spent.__getitem__), time.monotonic()
            if next(going[name], None) is None:
                del going[name]
            spent[name] += time.monotonic() - began
        task.tick(1, "drawing")
        self._show_any(task)

    def _download(self, task: Task) -> None:
        from spinleap.storage.export import csv_bytes  # it imports xarray, which is too slow for the event loop

        data, results = io.BytesIO(), self.results()
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for done, (title, result) in enumerate(results.items()):
                name = re.sub(r"[ ,]+", "-", title.lower())
                task.tick(done / len(results), "writing")
                archive.writestr(f"{name}.nc", netcdf_bytes(result))
                for rows in self.tables:
                    task.tick()
                    archive.writestr(f"{name}-by-{rows}.csv" if rows else f"{name}.csv", csv_bytes(result, rows))
        self.card.download(f"spinleap-{self.title.lower()}.zip", data.getvalue())
