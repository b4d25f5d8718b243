"""What the two kinds of study share on the page: running, cancelling, downloading, and the server's limits."""

import contextlib
import io
import re
import time
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from spinleap import Exact, Study, SweepStudy
from spinleap.methods import Method
from spinleap.plots.wording import method_name
from spinleap.storage.saved import netcdf_bytes
from spinleap.storage.scenario import Scenario
from spinleap_app import limits
from spinleap_app.live.tasks import Task
from spinleap_app.views.card import Card

_ELSEWHERE = "Or download the scenario and give it to `spinleap run`, which has no such limit."
_LEAST_REST, _REST_FOR_EACH_SECOND_DRAWN = 1.0, 3


def methods_of(scenario: Scenario) -> list[Method]:
    return list(dict.fromkeys([Exact(), *scenario.methods]))


class StudyCard(ABC):
    """A card that runs a study for each method, in turns of equal time, so that the quick ones show first."""

    title: ClassVar[str]
    run_label: ClassVar[str]
    tables: ClassVar[Sequence[str | None]]
    """What the rows of each downloaded table run over."""

    def __init__(self, card: Card, current: Callable[[Task], Scenario]) -> None:
        self.card, self._current = card, current
        self.scenario: Scenario | None = None
        """That of the results, which may be older than the side bar's."""
        self._studies: dict[Method, Any] = {}
        self._kept_cautions: dict[Method, str | None] = {}
        card.on_cancel = self._cancelled
        self._offer()

    @abstractmethod
    def _plan(self, scenario: Scenario) -> dict[Method, Study] | dict[Method, SweepStudy]: ...

    @abstractmethod
    def _show(self, task: Task) -> None: ...

    def _more_buttons(self) -> dict[str, Callable[[], None]]:
        return {}

    def results(self) -> list[Any]:
        return [study.result() for study in self._studies.values() if study.finished]

    def _caution(self, method: Method) -> str | None:
        return self._kept_cautions.get(method) or self._studies[method].caution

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
            self._show(task)

    def _work(self, task: Task) -> None:
        try:
            self._begin(self._current(task))
            self._fill(task)
        finally:
            if not task.cancelled:
                self._offer(download=True)

    def _begin(self, scenario: Scenario) -> None:
        if (size := scenario.model.sites.size) > limits.MAX_STUDY_SITES:
            raise ValueError(
                f"A study on this page can have up to {limits.MAX_STUDY_SITES:,} sites, and this set-up has "
                f"{size:,}. Choose fewer sites. {_ELSEWHERE}"
            )
        studies: dict[Method, Any] = self._plan(scenario)
        cautions = {}
        for method in studies.keys() & self._studies.keys():
            with contextlib.suppress(ValueError):  # the runs so far are kept only if they belong to this study too
                studies[method].resume(self._studies[method].result())
                cautions[method] = self._caution(method)
        self.scenario, self._studies, self._kept_cautions = scenario, studies, cautions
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

        going = {method: study.run_here(breathe) for method, study in studies.items()}
        spent, total = dict.fromkeys(going, 0.0), sum(study.replicates for study in studies.values())
        next_drawing = 0.0
        while going:
            finished = sum(study.finished for study in studies.values())
            task.tick(finished / total, f"{finished:,} of {total:,} runs")
            breathe()
            method, began = min(going, key=spent.__getitem__), time.monotonic()
            if next(going[method], None) is None:
                del going[method]
            spent[method] += time.monotonic() - began
            if going and all(spent.values()) and (began := time.monotonic()) > next_drawing:
                self._show(task)
                now = time.monotonic()
                next_drawing = now + max(_LEAST_REST, _REST_FOR_EACH_SECOND_DRAWN * (now - began))
        self._show(task)

    def _download(self, task: Task) -> None:
        from spinleap.storage.export import csv_bytes  # it imports xarray, which is too slow for the event loop

        data, results = io.BytesIO(), self.results()
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for done, result in enumerate(results):
                name = re.sub(r"[ ,]+", "-", method_name(result.method).lower())
                task.tick(done / len(results), "writing")
                archive.writestr(f"{name}.nc", netcdf_bytes(result))
                for rows in self.tables:
                    task.tick()
                    archive.writestr(f"{name}-by-{rows}.csv" if rows else f"{name}.csv", csv_bytes(result, rows))
        self.card.download(f"spinleap-{self.title.lower()}.zip", data.getvalue())
