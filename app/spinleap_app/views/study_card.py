"""What the two kinds of study share on the page: running, cancelling, downloading, and the server's limits."""

import contextlib
import io
import re
import time
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from spinleap import Exact, Scenario, Study, SweepStudy
from spinleap.methods import Method
from spinleap.storage import netcdf_bytes
from spinleap_app import limits
from spinleap_app.live.tasks import Task
from spinleap_app.setup.shelf import Shelf
from spinleap_app.setup.state import PageState
from spinleap_app.views.card import Card
from spinleap_app.views.kept import Kept

_ELSEWHERE = "Or download the scenario and give it to `spinleap run`, which has no such limit."
_LEAST_REST, _LONGEST_REST, _REST_FOR_EACH_SECOND_DRAWN = 1.0, 5.0, 3  # between drawings
_TELLING_SECONDS = 0.3


def methods_of(scenario: Scenario) -> list[Method]:
    return list(dict.fromkeys([Exact(), *scenario.methods]))


@dataclass(frozen=True, eq=False)
class Outcome:
    """The studies of one set-up, as far as they have got."""

    state: PageState
    settings: Mapping[str, Any]  # of the card
    studies: Mapping[str, Any]  # by the names that the card gives them
    cautions: Mapping[str, str | None]  # of the runs that were taken over from earlier studies

    @property
    def finished(self) -> int:
        return sum(study.finished for study in self.studies.values())

    @property
    def total(self) -> int:
        return sum(study.replicates for study in self.studies.values())

    def caution(self, name: str) -> str | None:
        return self.cautions.get(name) or self.studies[name].caution


class StudyCard(ABC):
    """A card that runs a study for each method, giving each equal time, so that the quick ones show first."""

    title: ClassVar[str]
    run_label: ClassVar[str]
    tables: ClassVar[Sequence[str | None]]
    """What the rows of each downloaded table run over."""

    def __init__(self, card: Card, current: Callable[[Task], PageState]) -> None:
        self.card, self._current = card, current
        self.kept = Kept[Outcome]()
        self.shown = Outcome(PageState(), {}, {}, {})
        """Its set-up may be older than the side bar's."""
        self._wanted: Scenario | None = None  # the side bar's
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

    def _more_files(self) -> dict[str, bytes]:
        return {}

    def _warnings(self) -> list[str]:
        return []

    def _take_up(self, outcome: Outcome) -> None:  # noqa: B027 - it is optional
        """Put the card's controls as they were for an outcome that is about to be shown."""

    def _clear(self) -> None:
        self.card.update(headline="", table=[], figure=None, note="")

    def results(self) -> dict[str, Any]:
        return {name: study.result() for name, study in self.shown.studies.items() if study.finished}

    def _with_cautions(self, note: str) -> str:
        return " ".join(filter(None, [note, *map(self.shown.caution, self.shown.studies)]))

    def run(self) -> None:
        has_begun = False

        def work(task: Task) -> None:
            nonlocal has_begun
            if not has_begun:  # or else it was suspended, and the side bar may have moved on
                self._begin(self._current(task))
                has_begun = True
            self._fill(task)

        self.card.start(work, then=self._ended)
        self._offer()

    def recall(self, scenario: Scenario) -> bool:
        """Show the results of a set-up, if there are any and no study is running. Gives whether they are shown."""
        self._wanted = scenario
        kept = self.kept.latest(lambda outcome: outcome.state.scenario == scenario and outcome.finished > 0)
        if kept and not self._is_of(scenario) and not self.card.busy:
            self.kept.put_first(kept)
            self._take_up(kept)
            self.shown = kept
            self._show_what_there_is()
        self._name()
        return self._is_of(scenario)

    def _is_of(self, scenario: Scenario | None) -> bool:
        return bool(self.shown.studies) and self.shown.state.scenario == scenario

    def _name(self) -> None:
        outdated = bool(self.shown.studies) and not self._is_of(self._wanted)
        self.card.update(title=self.title + ", of an earlier set-up" * outdated)

    def _offer(self, is_at_rest: bool = False) -> None:
        buttons, notes, shown = {self.run_label: self.run, **self._more_buttons()}, self._warnings(), self.shown
        if is_at_rest and shown.finished:
            buttons["Download"] = lambda: self.card.start(self._download)
        if is_at_rest and shown.finished < shown.total:
            notes.append(f"Stopped after {shown.finished:,} of {shown.total:,} runs. “{self.run_label}” goes on.")
        self.card.update(buttons=buttons, primary=self.run_label, notes=notes)

    def _ended(self) -> None:
        self._offer(is_at_rest=True)
        self._recall_wanted()

    def _recall_wanted(self) -> None:
        if self._wanted:
            self.recall(self._wanted)

    def _cancelled(self) -> None:
        self._show_what_there_is()

    def _show_what_there_is(self) -> None:
        self._offer(is_at_rest=True)
        self.card.start(self._show_any, then=self._ended)

    def _show_any(self, task: Task) -> None:
        if self.shown.finished:
            self._tell()
            self._show(task)
        else:
            self._clear()

    def _begin(self, state: PageState) -> None:
        if (size := state.scenario.model.sites.size) > limits.MAX_STUDY_SITES:
            raise ValueError(
                f"A study on this page can have up to {limits.MAX_STUDY_SITES:,} sites, and this set-up has "
                f"{size:,}. Choose fewer sites. {_ELSEWHERE}"
            )
        studies: dict[str, Any] = self._plan(state.scenario)
        cautions = {}
        for name, study in studies.items():
            earlier = [outcome for outcome in self.kept if name in outcome.studies]
            for outcome in sorted(earlier, key=lambda own: -own.studies[name].finished):
                with contextlib.suppress(ValueError):  # runs are taken over only if they belong to this study too
                    study.resume(outcome.studies[name].result())
                    cautions[name] = outcome.caution(name)
                    break
        self.shown = new = Outcome(replace(state, shelf=Shelf()), dict(self.card.values), studies, cautions)
        self.kept.put_first(new, in_place_of=lambda own: not own.finished or self._repeats(own))
        self.kept.make_room()
        self._name()
        self._offer()
        if not new.finished:
            self._clear()

    def _repeats(self, outcome: Outcome) -> bool:
        return outcome.settings == self.shown.settings and self._is_of(outcome.state.scenario)

    def _fill(self, task: Task) -> None:
        deadline, studies = time.thread_time() + limits.MAX_STUDY_SECONDS, self.shown.studies

        def take_turns() -> None:
            task.tick()
            if time.thread_time() > deadline:
                self._show_any(task)
                raise ValueError(
                    f"This study has had its {limits.MAX_STUDY_SECONDS:,} seconds of the server’s time, and keeps "
                    f"what is finished. “{self.run_label}” goes on from there. {_ELSEWHERE}"
                )

        going = {name: study.run_here(take_turns) for name, study in studies.items()}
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
            take_turns()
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
            for name, content in self._more_files().items():
                archive.writestr(name, content)
        self.card.download(f"spinleap-{self.title.lower()}.zip", data.getvalue())
