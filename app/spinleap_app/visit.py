"""One visitor's page: it joins their set-up, the components and their worker."""

import base64
import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import panel as pn
from bokeh.document import Document

from spinleap.files.table import require_size
from spinleap_app import limits
from spinleap_app.live.turns import Share
from spinleap_app.live.warm_up import warm_up_once
from spinleap_app.live.worker import Status, Worker
from spinleap_app.setup.link import Opening, read_link, write_link
from spinleap_app.setup.setup import Setup
from spinleap_app.setup.upload import Upload
from spinleap_app.views.page import page
from spinleap_app.views.sheet import Sheet
from spinleap_app.views.side_bar import SideBar, form
from spinleap_app.views.stage import Stage

_visits: set["Visit"] = set()


def _send_without_delay(document: Any) -> None:
    """Bokeh writes a frame in several small pieces, which Nagle's algorithm would hold up for 40 ms."""
    with contextlib.suppress(AttributeError):  # Bokeh has no public way to its sockets
        for connection in document.session_context.session._subscribed_connections:
            connection._socket.set_nodelay(True)


class UnloadedError(ValueError):
    """A table was read, but gave no sites. Its preview is still worth showing."""

    def __init__(self, upload: Upload) -> None:
        super().__init__(upload.problem)
        self.upload = upload


class Visit:
    """Everything here runs on the server's event loop, but for `soon` and the methods of `Listener`."""

    def __init__(self, document: Document, opening: Opening) -> None:
        self._document: Document | None = document
        context: Any = document.session_context
        self._event_loop = context.server_context.application_context.io_loop
        self._setup = self._running = opening.setup  # what is asked for, and the last that worked
        self._draft: Upload | None = None  # a table that is waiting for better columns
        self._ticket, self._edited = 0, False
        self._incoming = bytearray()
        self._awaited = {"stage", "side bar", "page"}
        speed = opening.setup.values["speed"]
        self.side_bar = SideBar(self, **form(opening.setup, None, None))
        problem = "\n".join(opening.problems)
        self.stage = Stage(self, playing=opening.playing, speed=speed, status="preparing", problem=problem)
        self.share = Share()
        self.sheet = Sheet(self)
        self._worker = Worker(self, opening.playing, speed)

    def arrived(self, part: str) -> None:
        """Start once every part of the page is listening, since what is sent before that is lost."""
        self._awaited.discard(part)
        if not self._awaited and not self._worker.thread.ident:
            _send_without_delay(self._document)
            self._load(self._setup)
            self._worker.thread.start()

    def receive(self, message: Any) -> None:
        """A message from the browser, which is trusted no further than a link."""
        try:
            match message:
                case ["drawn"]:
                    self._worker.acknowledge()
                case ["ready", str(part)]:
                    self.arrived(part)
                case ["play", bool(playing)]:
                    if playing and self._worker.finished:
                        self._load(self._setup)
                    self._worker.play(playing)
                case ["view", str(view)]:
                    self.sheet.show(view if view in ("accuracy", "study", "paper") else None)
                case ["step"]:
                    self._worker.step()
                case ["reset"]:
                    self._load(self._setup)
                case ["set", str(key), value]:
                    self._edit(key, value)
                case ["patch", patch]:
                    self._change(self._setup.with_patch_toggled(patch))
                case ["restore"]:
                    self._change(replace(self._setup, removed=frozenset()))
                case ["upload", str(name), int(size), int(offset), str(part)]:
                    self._take_part(name[:80], size, offset, part)
        except (TypeError, ValueError) as error:
            self.stage.send(problem=str(error))
            self._show()

    def _edit(self, key: str, value: object) -> None:
        upload = self._draft or self._setup.upload
        if upload and (control := next((c for c, _ in upload.controls() if c.key == key), None)):
            chosen = control.read(value)
            self._read(lambda: upload.edited(key, chosen))
        elif key == "speed":
            self._setup, self._edited = self._setup.edited(key, value), True
            self._show()
        else:
            self._change(self._setup.edited(key, value))

    def _take_part(self, name: str, size: int, offset: int, part: str) -> None:
        """A file comes in parts, since one large message would close the connection."""
        require_size(size, limits.MAX_UPLOAD_BYTES)
        self._incoming[offset:] = base64.b64decode(part)
        if len(self._incoming) >= size:
            data, self._incoming = bytes(self._incoming), bytearray()
            self._read(lambda: Upload.of(name, data))

    def _read(self, read: Callable[[], Upload]) -> None:
        setup = self._setup

        def prepare() -> Setup:
            upload = read()
            if upload.problem:
                raise UnloadedError(upload)
            return setup.with_upload(upload)

        self.stage.send(problem="")
        self._edited, self._draft = True, None
        self._ticket += 1
        self._worker.load(self._ticket, prepare)

    def _change(self, setup: Setup) -> None:
        self.stage.send(problem="")
        self._edited = True
        self._load(setup)
        self._show()

    def _load(self, setup: Setup) -> None:
        self._setup, self._ticket = setup, self._ticket + 1
        self._worker.load(self._ticket, lambda: setup)

    def _adopt(self, setup: Setup) -> None:
        """Show what the worker is running, at the speed that was last asked for."""
        self._setup = setup.edited("speed", self._setup.values["speed"])
        self._show()

    def _show(self) -> None:
        self.stage.send(speed=self._setup.values["speed"])
        self._worker.set_speed(self._setup.values["speed"])
        link = write_link(self._setup) if self._edited else None
        self.sheet.setup_changed()
        self.side_bar.send(**form(self._setup, self._draft or self._setup.upload, link))

    def soon(self, callback: Callable[[], None]) -> None:
        """From any thread: run a callback on the event loop, holding the document's lock."""

        def schedule() -> None:
            if self._document:
                self._document.add_next_tick_callback(callback)

        self._event_loop.add_callback(schedule)

    def loaded(self, ticket: int, setup: Setup) -> None:
        def update() -> None:
            self._running = setup
            if ticket == self._ticket:
                self._adopt(setup)

        self.soon(update)
        warm_up_once()

    def failed(self, ticket: int | None, error: Exception) -> None:
        def update() -> None:
            unexpected = "Something went wrong on the server. Press Reset, or choose other settings."
            self.stage.send(problem=str(error) if isinstance(error, ValueError) else unexpected)
            if isinstance(error, UnloadedError):
                self._draft = error.upload
            if ticket == self._ticket:
                if self._setup is self._running and not self._edited:  # the link itself cannot run
                    self._edited, self._running = True, Setup()
                    self._load(self._running)
                self._adopt(self._running)

        self.soon(update)

    def framed(self, frame: dict[str, Any]) -> None:
        self.stage.send(frame=frame)

    def status_changed(self, status: Status) -> None:
        self.stage.send(playing=status.playing, status=status.text)

    def close(self, session_context: object) -> None:
        self._document = None
        self._worker.close()
        self.sheet.close()
        _visits.discard(self)


def open_visit() -> pn.Template:
    """The page for the request that is being served."""
    if len(_visits) >= limits.MAX_VISITORS:
        return page()
    query = {key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items()}
    assert pn.state.curdoc
    visit = Visit(pn.state.curdoc, read_link(query))
    _visits.add(visit)
    pn.state.onload(lambda: visit.arrived("page"))
    pn.state.on_session_destroyed(visit.close)
    return page(side_bar=visit.side_bar, stage=visit.stage, sheet=visit.sheet)
