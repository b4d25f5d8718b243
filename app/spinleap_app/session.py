"""One visitor's set-ups and scene, and what each request from their page does to them.

All of it runs in the visitor's worker thread, one request after another, so that nothing slow reaches
the server's event loop. A request is trusted no further than a link.
"""

import contextlib
import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, Unpack
from urllib.parse import parse_qsl

from spinleap import Scenario
from spinleap.models import RateTextError
from spinleap_app.live.playback import require_watchable
from spinleap_app.live.scene import Scene
from spinleap_app.live.warm_up import wait_for_opening_scene, warm_up_once
from spinleap_app.live.worker import Worker
from spinleap_app.messages import ToSideBar, ToStage
from spinleap_app.presenter import Presenter
from spinleap_app.setup import by_hand, edits, lessons, scenarios, steps, switching, tab_copy
from spinleap_app.setup.dropped_work import dropped_work
from spinleap_app.setup.history import Entry, History
from spinleap_app.setup.inbox import Inbox
from spinleap_app.setup.link import read_link, write_link
from spinleap_app.setup.own_rates import RATES, blamed_on_the_text
from spinleap_app.setup.state import PageState
from spinleap_app.setup.tuning import tuned
from spinleap_app.wording import for_visitors

_LATEST_TIME = 1e9


class Page(Protocol):
    """Safe from any thread."""

    public_address: str | None
    view: str

    def tell(self, **message: Unpack[ToStage]) -> None: ...
    def show_form(self, form: ToSideBar) -> None: ...
    def refresh_views(self) -> None: ...
    def play_if_wanted(self) -> None: ...
    def pause(self) -> None: ...


class Finding(NamedTuple):
    """What a button on a result asks for: to watch the present set-up, with these settings and no other change."""

    settings: Mapping[str, Any]
    caveat: str = ""
    is_fitted: bool = False


class Session:
    def __init__(self, page: Page) -> None:
        self._page, self._presenter = page, Presenter(page)
        self.history = History(Entry(PageState()))
        self._history_that_ran: History | None = None  # to go back to, if the next scene cannot be built
        self.scene: Scene | None = None
        self.stale = False
        self.destination: float | None = None
        self.inbox = Inbox()
        self._opened = threading.Event()
        self._gesture = 0  # of the request that is being carried out
        self._link_awaiting_file: Mapping[str, str] = {}

    @property
    def _state(self) -> PageState:
        return self.history.present.state

    @property
    def speed(self) -> float:
        return self._state.viewing.speed

    @property
    def now(self) -> float:
        """The time on the screen, or the one that the run is being taken back to."""
        if self.destination is not None:
            return self.destination
        return self.scene.time if self.scene and not self.stale else 0.0

    @property
    def has_begun(self) -> bool:
        """Whether a link or a tab's copy has given it a first set-up."""
        return self._opened.is_set()

    def state(self) -> PageState:
        """From any thread but the event loop's."""
        self._opened.wait(60)
        return tuned(self._state)

    def handle(self, request: Any, worker: Worker) -> None:
        """A request is one of `messages.REQUESTS`, or a scenario or a finding to watch."""
        worker.return_to_screen()
        self._gesture = 0
        if isinstance(request, list) and request[0] == "edit":
            _, _, self._gesture, request = request
        try:
            self._carry_out(request, worker)
        except RateTextError as mistake:
            self._presenter.keep_mistake(self._state, mistake)
            self.complain("")
        except TypeError as error:
            raise ValueError(str(error)) from None

    def _carry_out(self, request: Any, worker: Worker) -> None:
        state, now, scene = self._state, self.now, None if self.stale else self.scene
        match request:
            case ["set", key, value]:
                self._set(key, value, worker)
            case ["paint" | "clear" as brush, stroke, on] if scene:
                if (scene.paint if brush == "paint" else scene.clear)(stroke, on):
                    self._edit(scene.state, restarts=False)
                    worker.redraw()
            case ["patch", patch]:
                self._edit(by_hand.with_patches_toggled(state, {patch}, now))
            case ["restore"]:
                self._edit(by_hand.with_all_habitat(state, now))
            case ["reset"]:
                self._edit(by_hand.reset(state, now))
            case ["replay"]:
                self.stale, self.destination = True, None
            case ["act", "unplan"]:
                self._edit(state.with_base(changes=[]))
            case ["act", "paper"]:
                self._edit(steps.with_papers_steps(state))
            case ["act", "accurate"]:
                worker.say("choosing steps")
                with contextlib.suppress(InterruptedError):  # by a later request, which takes its place
                    stepped, cautions = steps.with_accurate_steps(tuned(state), lambda: worker.has_requests)
                    self._edit(stepped, notice=cautions)
            case ["act", "discard"] if state.data_set:
                self._carry_out(["discard", state.data_set.key], worker)
            case ["undo"] if self.history.past:
                self._walk(self.history.undone(now), worker)
            case ["redo"] if self.history.future:
                self._walk(self.history.redone(now), worker)

            case Finding(settings, caveat, is_fitted):
                changed = (edits.with_fitted_rates if is_fitted else edits.with_settings)(state, settings, now)
                lesson = None if state.lesson and state.lesson.step.view else state.lesson
                self._watch(replace(changed, lesson=lesson), caveat)
            case Scenario():
                self._watch(switching.in_place_of(state, scenarios.opened(request)), self._on_replacing)
            case ["open", query]:
                self._open(query)
            case ["return", name, query]:
                self._return(name, query)
            case ["recover", query, time, by_hand_count, lost]:
                self._recover(query, time, by_hand_count, lost)

            case ["upload", name, size, offset, part]:
                self.inbox.take_part(name[:80], size, offset, part)
            case ["uploaded", count] if files := self.inbox.collect(count):
                worker.say("preparing")
                self._load(files)
            case ["read as", key, choice, value]:
                self._take_files(self.inbox.with_choice(state, key, choice, value, now))
            case ["discard", key] if state.shelf.data_set(key):
                self.inbox.unread = None if self.inbox.unread and self.inbox.unread.key == key else self.inbox.unread
                self._edit(switching.without_data_set(state, key), restarts=state.sites_kind == key)
            case ["discard", ""]:
                self.inbox.unread = None
                self._show()

            case ["lesson", None] if state.lesson:
                self._edit(replace(state, lesson=None), restarts=False)
            case ["lesson", str(name)]:
                self._go_to_step(switching.in_place_of(state, lessons.lesson_setup(name)))
            case ["lesson step", position] if state.lesson and state.lesson.goes_on(position):
                self._go_to_step(replace(state, lesson=state.lesson.at(position)), restarts=False)
            case ["lesson step", position] if state.lesson:
                self._go_to_step(switching.in_place_of(state, lessons.at_step(state, position)))
            case _:
                self._presenter.answer(request, state, scene)

    def _set(self, key: str, raw: object, worker: Worker) -> None:
        state, scene = self._state, self.scene
        with blamed_on_the_text(key, raw):
            edited = edits.edited(state, key, raw, now=self.now)
            if key in RATES:
                require_watchable(edited.latest_model)
        self._presenter.forget_mistake(key)
        is_watched = self._page.view == "watch" and not self.stale and not worker.finished
        if scene and scene.time > 0 and is_watched and key in by_hand.changeable(state):
            scene.change_rate(key, edited.latest_model.parameter_values()[key])
            self._edit(replace(scene.state, guesses=edited.guesses), restarts=False)
            worker.redraw()
        else:
            self._edit(edited, restarts=key not in ("speed", "accuracy"))

    def _load(self, files: dict[str, bytes]) -> None:
        if not any(name.lower().removesuffix(".txt").endswith(".toml") for name in files):
            return self._take_files(self.inbox.with_drop(self._state, files, self.now), is_drop=True)
        if len(files) > 1:
            raise ValueError("Drop a scenario by itself, or the files of data without it.")
        opened = self._as_linked(scenarios.read_upload(*files.popitem()))
        self._edit(switching.in_place_of(self._state, opened), notice=self._on_replacing)
        self._show_view_of_lesson()

    def _take_files(self, state: PageState | None, is_drop: bool = False) -> None:
        """With no state, the files gave no sites. Own data then says why, and so must any other view."""
        files = state.data_set.files if state and state.data_set else self.inbox.unread and self.inbox.unread.files
        needs_a_choice = bool(is_drop and files and files.reading.needs_a_choice)
        if needs_a_choice:
            self._page.tell(view="data")
        if state:
            self._edit(self._as_linked(state))
        elif needs_a_choice or self._page.view == "data" or not files:
            self.complain("")
        else:
            self.complain(f"{files.reading.problem}\nNothing was changed. Own data shows how the file was read.")

    def _as_linked(self, state: PageState) -> PageState:
        """If the page was opened by a link that waits for this file, the rest of that link."""
        query = self._link_awaiting_file
        if not state.data_set or state.data_set.name != query.get("file"):
            return state
        self._link_awaiting_file = {}
        return read_link(query, onto=state).state

    def _open(self, link: str) -> None:
        try:
            query = dict(parse_qsl(link.removeprefix("?"), keep_blank_values=True))
            data_set = next((own for own in self._state.shelf.data_sets if own.name == query.get("file")), None)
            onto = switching.with_data_set(PageState(), data_set) if data_set else None
            state, _, problems = read_link(query, onto)
            self._link_awaiting_file = query if "file" in query and not data_set else {}
            self._begin_or_replace(state)
            self._page.tell(problem=for_visitors("\n".join(problems)))
        finally:
            self._opened.set()

    def _begin_or_replace(self, state: PageState) -> None:
        if self.has_begun:
            self._edit(switching.in_place_of(self._state, state), notice=self._on_replacing)
        else:
            self._take(History(Entry(state)))
        self._show_view_of_lesson()

    def _recover(self, query: str, time: float, by_hand_count: int, lost: list[Any]) -> None:
        """The workspace has gone, and the tab has sent its copy of the scenario unless the link holds it all."""
        names = [str(name)[:300] for name in lost[:30]]
        try:
            for text in self.inbox.collect(1).values() if self.inbox.has_parts else ():
                self._begin_or_replace(tab_copy.recovered(query, text, by_hand_count))
                self._opened.set()
        except (TypeError, ValueError):
            names.insert(0, "all that a link cannot carry")
        if not self.has_begun:
            self._open(query)
        self.destination = min(time, _LATEST_TIME) if time > 0 and not self._link_awaiting_file else None
        cause = "The server was restarted, or this page was away for too long. Your set-up is back"
        if names:
            self._page.tell(lost=f"{cause}, but these could not be kept: {'; '.join(names)}.")
        else:
            self._page.tell(notice={"text": f"{cause}.", "undo": False})

    def _return(self, name: str, query: str) -> None:
        """The browser's Back or Forward has come to a set-up, which is opened from its link if it is forgotten."""
        if not (entry := self.history.named(name)):
            return self._open(query)
        self._edit(switching.in_place_of(self._state, entry.state), notice="")
        self.destination = entry.time or None

    @property
    def _on_replacing(self) -> str:
        return "This took the place of your set-up." if self.history.past else ""

    def _watch(self, state: PageState, notice: str) -> None:
        self._page.play_if_wanted()
        self._edit(state, notice=notice)
        self._page.tell(view="watch")

    def _go_to_step(self, state: PageState, restarts: bool = True) -> None:
        """Each step is a place that the browser's Back returns to."""
        assert state.lesson
        if restarts:
            self._page.play_if_wanted()
        self._link_awaiting_file = {}
        self._page.tell(place=state.lesson.step.view or "watch")
        self._edit(state, restarts)

    def _show_view_of_lesson(self) -> None:
        if (lesson := self._state.lesson) and lesson.step.view:
            self._page.tell(shift=lesson.step.view)

    def _edit(self, state: PageState, restarts: bool = True, notice: str = "") -> None:
        """Every edit comes through here, to be kept for Undo and to say what it dropped."""
        before, goes_on = self._state, bool(self._gesture) and self._gesture == self.history.gesture
        is_same = _is_same(state, before)
        notice = " ".join(filter(None, [notice, "" if is_same else dropped_work(before, state)]))
        self._page.tell(problem="")
        if notice or not goes_on:
            self._page.tell(notice={"text": notice, "undo": not is_same})
        history = self.history.amended(state) if is_same else self.history.after(state, self.now, self._gesture)
        self._take(history, restarts)

    def _walk(self, history: History, worker: Worker) -> None:
        """To a set-up that the visitor has had, and to the moment at which they left it."""
        state, before, scene = history.present.state, self._state, None if self.stale else self.scene
        self._page.tell(problem="", notice={"text": "", "undo": False})
        is_same_run = bool(scene and scene.has_the_run_of(state))
        self._take(history, restarts=not (is_same_run or (scene and scene.revise(state))))
        # The run went on through a change of speed or of a lesson's words, and so it does through their undoing.
        alike = replace(state, viewing=before.viewing, lesson=before.lesson, shelf=before.shelf)
        if not (is_same_run and _is_same(alike, before)):
            self.destination = history.present.time
            worker.redraw()
        views = [own.step.view if own else "" for own in (state.lesson, before.lesson)]
        if views[0] != views[1]:
            self._page.tell(shift=views[0] or "watch")

    def _take(self, history: History, restarts: bool = True) -> None:
        self.history, state = history, history.present.state
        if restarts:
            self.stale, self.destination = True, None
            if state.lesson and state.lesson.waits and state.lesson is not self._presenter.lesson:
                self._page.pause()
        elif self.scene and not self.stale:
            self.scene.state, self._history_that_ran = state, history
        self._show()

    def build(self, shown: Scene | None) -> None:
        """If it fails, the last good set-up goes on; if there is none, the default is tried."""
        try:
            self.stale = False
            wait_for_opening_scene()
            self.scene = Scene(self._state, shown)
        except Exception:
            good, failed, self.destination = self._history_that_ran, self.history.present, None
            self.history = good.without(failed.name) if good else History(Entry(PageState()))
            self.stale = not self.scene and failed.state.scenario != self._state.scenario
            self._page.tell(notice={"text": "", "undo": False})
            raise
        was_tuned = self._state is not self.scene.state
        self.history = self._history_that_ran = self.history.amended(self.scene.state)
        if was_tuned:
            self._show()
        warm_up_once()

    def put_scene_away(self) -> None:
        """To save memory. It is built again when it is wanted, and taken to the same moment."""
        self.scene, self.stale, self.destination = None, True, self.now
        self.history = self._history_that_ran = self.history.amended(self._state.at_rest())
        self._presenter.forget_page()

    def complain(self, problem: str) -> None:
        self._page.tell(problem=for_visitors(problem))
        self._show()

    def follow_run(self) -> None:
        if self.scene and not self.stale:
            self._presenter.follow_rates(self._state, self.scene.playback.model, self.inbox.unread)

    def show_again(self) -> None:
        """To a page that has just come back, and knows nothing."""
        if not self.has_begun:
            return
        self._presenter.forget_page()
        self.inbox.forget_parts()
        self._show()
        if self.scene and not self.stale:
            now = self.now
            self.scene.show_again()
            self.destination = now if now > self.scene.time else None

    def _show(self) -> None:
        in_force = self.scene.playback.model if self.scene and not self.stale else None
        self._presenter.show(self.history, in_force, self.inbox.unread, with_link=not self._link_awaiting_file)


def _is_same(one: PageState, other: PageState) -> bool:
    parts = [(own.shelf.data_sets, own.lesson, own.by_hand, own.guesses.made_up) for own in (one, other)]
    return parts[0] == parts[1] and write_link(one) == write_link(other) and one.base == other.base
