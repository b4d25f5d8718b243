"""One visitor's state and scene, and what each request from their page does to them.

All of it runs in the visitor's worker thread, one request after another, so that nothing slow reaches
the server's event loop. A request is trusted no further than a link.
"""

import contextlib
import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol, Unpack
from urllib.parse import parse_qsl

from spinleap import Scenario
from spinleap.data import Reading
from spinleap.models import RateTextError
from spinleap_app import sharing
from spinleap_app.live.playback import require_watchable
from spinleap_app.live.scene import Scene
from spinleap_app.live.warm_up import wait_for_opening_scene, warm_up_once
from spinleap_app.live.worker import Worker
from spinleap_app.messages import ToSideBar, ToStage
from spinleap_app.setup import by_hand, edits, lessons, scenarios, steps
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.link import read_link, write_link
from spinleap_app.setup.own_rates import RATES, blamed_on_the_text
from spinleap_app.setup.script import script_of
from spinleap_app.setup.state import PageState
from spinleap_app.setup.tuning import tuned
from spinleap_app.setup.upload import Inbox, Upload
from spinleap_app.views.side_bar import form


class Page(Protocol):
    """Safe from any thread."""

    public_address: str | None
    view: str

    def tell(self, **message: Unpack[ToStage]) -> None: ...
    def show_form(self, form: ToSideBar) -> None: ...
    def play_if_wanted(self) -> None: ...
    def pause(self) -> None: ...


class Session:
    def __init__(self, page: Page) -> None:
        self._page, self._state = page, PageState()
        self.scene: Scene | None = None
        self.stale = False
        self.inbox = Inbox()
        self._opened = threading.Event()
        self._link_awaiting_file: Mapping[str, str] = {}
        self._lesson_shown: Lesson | None = None

    @property
    def speed(self) -> float:
        return self._state.speed

    def state(self) -> PageState:
        """From any thread but the event loop's."""
        self._opened.wait(60)
        return tuned(self._state)

    def handle(self, request: Any, worker: Worker) -> None:
        """A request is one of `messages.REQUESTS`, or a scenario or a state to watch."""
        if isinstance(request, list) and request[0] in ("set", "paint", "clear", "probe", "download"):
            worker.return_to_screen()
        try:
            self._carry_out(request, worker)
        except RateTextError as mistake:
            self._page.tell(problem="")
            self._show(mistake)
        except TypeError as error:
            raise ValueError(str(error)) from None

    def _carry_out(self, request: Any, worker: Worker) -> None:
        state, scene = self._state, None if self.stale else self.scene
        match request:
            case Scenario() | PageState():
                self._start(scenarios.opened(request) if isinstance(request, Scenario) else request)
                self._page.tell(view="watch")
            case ["open", query]:
                self._open(dict(parse_qsl(query.removeprefix("?"), keep_blank_values=True)))
            case ["reset"]:
                self._change(by_hand.settled(state))
            case ["replay"]:
                self.stale = True
            case ["set", key, value]:
                self._set(key, value, worker)
            case ["act", "unplan"]:
                self._change(replace(state, base=state.base.replace(changes=[])))
            case ["act", "paper"]:
                self._change(steps.with_papers_steps(state))
            case ["act", "accurate"]:
                worker.say("choosing steps")
                with contextlib.suppress(InterruptedError):  # by a later request, which takes its place
                    self._change(steps.with_accurate_steps(tuned(state), lambda: worker.has_requests))
            case ["patch", patch]:
                self._change(edits.with_patches_toggled(state, {patch}))
            case ["restore"]:
                self._change(replace(edits.edited(state, "lost", 0), by_hand=()))
            case ["paint" | "clear" as brush, stroke, on] if scene:
                (scene.paint if brush == "paint" else scene.clear)(stroke, on)
                self._state = scene.state
                worker.redraw()
            case ["probe", site, run]:
                self._page.tell(probe=scene.probe(site, run) if scene else {"site": site, "run": run})
            case ["upload", name, size, offset, part]:
                self.inbox.take_part(name[:80], size, offset, part)
            case ["uploaded", count] if files := self.inbox.collect(count):
                worker.say("preparing")
                self._load(files)
            case ["read as", key, value] if self.inbox.reading:
                self.inbox.reading = self.inbox.reading.edited(key, value)
                self._use(self.inbox.reading)
            case ["gallery"]:
                self._page.tell(gallery=lessons.gallery())
            case ["lesson", None]:
                self._adjust(replace(state, lesson=None))
            case ["lesson", name]:
                self._start(lessons.lesson_setup(name))
            case ["lesson step", position] if state.lesson and state.lesson.goes_on(position):
                self._adjust(replace(state, lesson=state.lesson.at(position)))
            case ["lesson step", position] if state.lesson:
                self._start(lessons.at_step(state, position))
            case ["share", site]:
                self._page.tell(share=sharing.offer(state, site, self._page.public_address))
            case ["download", "scenario"]:
                text = scenarios.with_view_table(tuned(state)).to_toml()
                self._page.tell(download={"name": "scenario.toml", "text": text})
            case ["download", "map"] if scene:
                self._page.tell(download=scene.as_map())
            case ["download", "script"] if scene:
                script = script_of(state.scenario, scene.time or state.scenario.until)
                self._page.tell(download={"name": "repeat_run.py", "text": script})

    def _open(self, query: Mapping[str, str]) -> None:
        try:
            upload = self._state.upload  # Back may return to a file that is still here
            onto = edits.with_upload(PageState(), upload) if upload and upload.name == query.get("file") else None
            state, _, problems = read_link(query, onto)
            self._link_awaiting_file = query if "file" in query and not onto else {}
            self._change(state, "\n".join(problems))
        finally:
            self._opened.set()

    def _set(self, key: str, raw: object, worker: Worker) -> None:
        state, scene = self._state, self.scene
        with blamed_on_the_text(key, raw):
            edited = edits.edited(state, key, raw)
            if key in RATES:
                require_watchable(edited.latest_model)
        is_watched = self._page.view == "watch" and not self.stale and not worker.finished
        if key in ("speed", "accuracy"):
            self._adjust(edited)
        elif scene and scene.time > 0 and is_watched and key in by_hand.changeable(state):
            scene.change_rate(key, edited.latest_model.parameter_values()[key])
            self._page.tell(problem="")
            self._adjust(replace(scene.state, anchors=edited.anchors))
            worker.redraw()
        else:
            self._change(edited)

    def _load(self, files: dict[str, bytes]) -> None:
        if not any(name.lower().removesuffix(".txt").endswith(".toml") for name in files):
            if (reading := self.inbox.read(files)).needs_a_choice:
                self._page.tell(view="data")
            return self._use(reading)
        if len(files) > 1:
            raise ValueError("Drop a scenario by itself, or the files of data without it.")
        self._change(self._as_linked(scenarios.read_upload(*files.popitem())))
        self.inbox.reading = None

    def _use(self, reading: Reading) -> None:
        self._change(self._as_linked(edits.with_upload(self._state, Upload.of(reading))))

    def _as_linked(self, state: PageState) -> PageState:
        """If the page was opened by a link that waits for this file, the rest of that link."""
        query = self._link_awaiting_file
        if not state.upload or state.upload.name != query.get("file"):
            return state
        self._link_awaiting_file = {}
        return read_link(query, onto=state).state

    def _start(self, state: PageState) -> None:
        self._page.play_if_wanted()
        self._change(state)

    def _change(self, state: PageState, problem: str = "") -> None:
        self._state, self.stale = state, True
        if state.lesson and state.lesson.waits and state.lesson is not self._lesson_shown:
            self._page.pause()
        self._page.tell(problem=problem)
        self._show()

    def _adjust(self, state: PageState) -> None:
        """A change that the run goes on through."""
        self._state = state
        if self.scene and not self.stale:
            self.scene.state = state
        self._show()

    def build(self, shown: Scene | None) -> None:
        """If it fails, the last good scene goes on; if there is none, the default is tried."""
        try:
            self.stale = False
            wait_for_opening_scene()
            self.scene = Scene(self._state, shown)
        except Exception:
            self.stale = not self.scene and self._state.scenario != PageState().scenario
            self._state = self.scene.state if self.scene else PageState()
            raise
        if self._state is not self.scene.state:
            self._adjust(self.scene.state)
        warm_up_once()

    def complain(self, problem: str) -> None:
        self._page.tell(problem=problem)
        self._show()

    def _show(self, mistake: RateTextError | None = None) -> None:
        state = self._state
        message: ToStage = {"transport": {"speed": self.speed}}
        if not self._link_awaiting_file:  # or a reload would lose it
            message["link"] = write_link(state)
        if state.lesson is not self._lesson_shown:
            message["lesson"] = lessons.described(state.lesson) if state.lesson else None
            self._lesson_shown = state.lesson
        self._page.tell(**message)
        self._page.show_form(form(state, self.inbox.reading, mistake))
