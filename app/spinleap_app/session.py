"""One visitor's set-up and scene, and what each request from their page does to them.

All of it runs in the visitor's worker thread, one request after another, so that nothing slow reaches
the server's event loop. A request is trusted no further than a link.
"""

import base64
import contextlib
import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol, Unpack
from urllib.parse import parse_qsl

from spinleap.data import require_size
from spinleap.storage.scenario import Scenario
from spinleap_app import limits, sharing
from spinleap_app.live.scene import Scene
from spinleap_app.live.warm_up import warm_up_once
from spinleap_app.live.worker import Worker
from spinleap_app.messages import ToSideBar, ToStage
from spinleap_app.setup import lessons, steps
from spinleap_app.setup.lesson import Lesson
from spinleap_app.setup.link import read_link, write_link
from spinleap_app.setup.scenarios import read_upload, scenario_of, setup_of
from spinleap_app.setup.script import script_of
from spinleap_app.setup.setup import Setup
from spinleap_app.setup.upload import Upload
from spinleap_app.views.side_bar import form


class Page(Protocol):
    """Safe from any thread."""

    public_address: str | None

    def tell(self, **message: Unpack[ToStage]) -> None: ...
    def show_form(self, form: ToSideBar) -> None: ...
    def play_if_wanted(self) -> None: ...
    def pause(self) -> None: ...


class Session:
    def __init__(self, page: Page) -> None:
        self._page, self._setup = page, Setup()
        self.scene: Scene | None = None
        self.stale = False
        self._opened = threading.Event()
        self._draft: Upload | None = None  # a table that is waiting for better columns
        self._link_awaiting_file: Mapping[str, str] = {}
        self._incoming = bytearray()
        self._lesson_shown: Lesson | None = None

    @property
    def speed(self) -> float:
        return float(self._setup.values["speed"])

    def scenario(self) -> Scenario:
        """From any thread but the event loop's."""
        self._opened.wait(60)
        return scenario_of(self._setup.suit()[0])

    def _open(self, query: Mapping[str, str]) -> None:
        setup, _, problems = read_link(query)
        self._link_awaiting_file = query if "file" in query else {}
        self._change(setup, "\n".join(problems))
        self._opened.set()

    def handle(self, request: Any, worker: Worker) -> None:
        try:
            self._carry_out(request, worker)
        except TypeError as error:
            raise ValueError(str(error)) from None

    def _carry_out(self, request: Any, worker: Worker) -> None:
        setup, scene = self._setup, None if self.stale else self.scene
        if isinstance(request, list) and request[0] in ("set", "paint", "probe", "download"):
            worker.return_to_screen()
        match request:
            case ["open", query]:
                self._open(dict(parse_qsl(query.removeprefix("?"), keep_blank_values=True)))
            case Scenario():
                self._start(setup_of(request))
                self._page.tell(view="watch")
            case ["reset"]:
                self._change(replace(setup, history=()))
            case ["replay"]:
                self.stale = True
            case ["set", key, value]:
                self._set(key, value, worker)
            case ["act", "paper"]:
                self._change(steps.with_papers_steps(setup))
            case ["act", "accurate"]:
                worker.say("choosing steps")
                with contextlib.suppress(InterruptedError):  # by a later request, which takes its place
                    self._change(steps.with_accurate_steps(setup.suit()[0], lambda: worker.has_requests))
            case ["patch", patch]:
                self._change(setup.with_patches_toggled({patch}))
            case ["restore"]:
                self._change(replace(setup.edited("lost", 0), toggled=frozenset()))
            case ["paint", stroke, on] if scene:
                scene.paint(stroke, on)
                self._setup = scene.setup
                worker.redraw()
            case ["probe", site, run]:
                self._page.tell(probe=scene.probe(site, run) if scene else {"site": site, "run": run})
            case ["upload", name, size, offset, part]:
                self._take_part(name[:80], size, offset, part, worker)
            case ["gallery"]:
                self._page.tell(gallery=lessons.gallery())
            case ["lesson", None]:
                self._adjust(replace(setup, lesson=None))
            case ["lesson", name]:
                self._start(lessons.lesson_setup(name))
            case ["lesson step", position] if setup.lesson and setup.lesson.goes_on(position):
                self._adjust(replace(setup, lesson=setup.lesson.at(position)))
            case ["lesson step", position] if setup.lesson:
                self._start(lessons.at_step(setup, position))
            case ["share", site]:
                self._page.tell(share=sharing.offer(setup, site, self._page.public_address))
            case ["download", "scenario"]:
                self._page.tell(download={"name": "scenario.toml", "text": self.scenario().to_toml()})
            case ["download", "script"] if scene:
                script = script_of(setup, scene.time or setup.values["until"])
                self._page.tell(download={"name": "repeat_run.py", "text": script})

    def _set(self, key: str, value: object, worker: Worker) -> None:
        setup, upload = self._setup, self._draft or self._setup.upload
        under_way = self.scene and not self.stale and self.scene.time > 0 and not worker.finished
        if isinstance(upload, Upload) and (control := next((c for c, _ in upload.controls() if c.key == key), None)):
            self._use(upload.edited(key, control.read(value)))
        elif key in ("speed", "accuracy"):
            self._adjust(setup.edited(key, value))
        elif self.scene and under_way and key in setup.rates:
            self.scene.change_rate(key, value)
            self._page.tell(problem="")
            self._adjust(self.scene.setup)
            worker.redraw()
        else:
            self._change(setup.edited(key, value))

    def _take_part(self, name: str, size: int, offset: int, part: str, worker: Worker) -> None:
        """A file comes in parts, since one large message would close the connection."""
        require_size(size, limits.MAX_UPLOAD_BYTES)
        self._incoming[offset:] = base64.b64decode(part)
        if len(self._incoming) < size:
            return
        data, self._incoming = bytes(self._incoming[:size]), bytearray()
        worker.say("preparing")
        if name.lower().removesuffix(".txt").endswith(".toml"):
            self._draft = None
            self._change(self._as_linked(read_upload(name, data)))
        else:
            self._use(Upload.of(name, data))

    def _use(self, upload: Upload) -> None:
        self._draft = upload if upload.problem else None
        if upload.problem:
            raise ValueError(upload.problem)
        self._change(self._as_linked(self._setup.with_upload(upload)))

    def _as_linked(self, setup: Setup) -> Setup:
        """If the page was opened by a link that waits for this file, the rest of that link."""
        query = self._link_awaiting_file
        if not setup.upload or setup.upload.name != query.get("file"):
            return setup
        self._link_awaiting_file = {}
        return read_link(query, onto=setup).setup

    def _start(self, setup: Setup) -> None:
        self._page.play_if_wanted()
        self._change(setup)

    def _change(self, setup: Setup, problem: str = "") -> None:
        self._setup, self.stale = setup, True
        if setup.lesson and setup.lesson.waits and setup.lesson is not self._lesson_shown:
            self._page.pause()
        self._page.tell(problem=problem)
        self._show()

    def _adjust(self, setup: Setup) -> None:
        """A change that the run goes on through."""
        self._setup = setup
        if self.scene and not self.stale:
            self.scene.playback.setup = setup
        self._show()

    def build(self, shown: Scene | None) -> None:
        """If it fails, the last good scene goes on; if there is none, the default is tried."""
        try:
            self.stale = False
            self.scene = Scene(self._setup, shown)
        except Exception:
            self.stale = not self.scene and self._setup.values != Setup().values
            self._setup = self.scene.setup if self.scene else Setup()
            raise
        if self._setup is not self.scene.setup:
            self._setup = self.scene.setup
            self._show()
        warm_up_once()

    def complain(self, problem: str) -> None:
        self._page.tell(problem=problem)
        self._show()

    def _show(self) -> None:
        setup = self._setup
        message: ToStage = {"transport": {"speed": self.speed}}
        if not self._link_awaiting_file:  # or a reload would lose it
            message["link"] = write_link(setup)
        if setup.lesson is not self._lesson_shown:
            message["lesson"], self._lesson_shown = (
                lessons.described(setup.lesson) if setup.lesson else None,
                setup.lesson,
            )
        self._page.tell(**message)
        self._page.show_form(form(setup, self._draft or setup.upload))
