"""One open page: it joins the components on one socket to a workspace."""

import functools
from collections.abc import Mapping
from typing import Any, Unpack
from urllib.parse import urlencode

import panel as pn
from bokeh.document import Document

from spinleap_app import limits
from spinleap_app.channel import Channel
from spinleap_app.live import memory
from spinleap_app.messages import ToSideBar, ToStage, is_declared
from spinleap_app.views.page import page
from spinleap_app.views.sheet import Sheet
from spinleap_app.views.side_bar import SideBar
from spinleap_app.views.stage import Stage
from spinleap_app.workspace import Workspace
from spinleap_app.workspaces import Workspaces

_visits: set["Visit"] = set()
_workspaces_on = functools.cache(Workspaces)  # an event loop


class Visit:
    """It runs on the server's event loop. What it is given to show may come from any thread."""

    def __init__(self, document: Document, query: Mapping[str, str], public_address: str | None) -> None:
        self.channel, self._query, self._public_address = Channel(document), query, public_address
        self._workspaces = _workspaces_on(self.channel.event_loop)
        self._joined: Workspace | None = None
        self._awaited = {"stage", "side bar", "views", "page"}
        self._secret, self._autoplay = "", True  # as the page gives them before it is ready
        self.side_bar, self.sheet = SideBar(self, limit=limits.MAX_UPLOAD_BYTES), Sheet(self)
        self.stage = Stage(self, playing=query.get("play") != "0", speed=1, status="preparing")

    @property
    def _workspace(self) -> Workspace | None:
        """None once another page has taken it over."""
        return self._joined if self._joined and self._joined.screen is self else None

    @property
    def takes_a_place(self) -> bool:
        return not self._joined or bool(self._workspace and self.channel.is_connected)

    def receive(self, message: Any) -> None:
        if workspace := self._workspace:
            return workspace.receive(message)
        match message if is_declared(message) else None:
            case ["resume", secret]:
                self._secret = secret
            case ["keep still"]:
                self._autoplay = False
            case ["ready", part]:
                self.arrived(part)
            case ["ping"]:
                self.tell(results=[])

    def arrived(self, part: str) -> None:
        """Start once every part of the page is listening, since what is sent before that is lost."""
        self._awaited.discard(part)
        if self._awaited or self._joined:
            return
        self.channel.open(on_drawn=lambda: self.receive(["drawn"]))
        if not (workspace := self._workspaces.resumed(self._secret, self)):
            playing = self._query.get("play") != "0" if self._autoplay else self._query.get("play") == "1"
            workspace = self._workspaces.new(self, self._public_address, playing)
            if not self._secret:  # a tab that had a workspace sends its own copy instead
                workspace.receive(["open", urlencode(self._query)])
        self._joined, workspace.autoplay = workspace, self._autoplay

    def tell(self, **message: Unpack[ToStage]) -> None:
        self.stage.send(**message)

    def show_form(self, form: ToSideBar) -> None:
        self.side_bar.send(**form)

    def show_card(self, **message: Any) -> None:
        self.sheet.send(**message)

    def close(self, session_context: object) -> None:
        self.channel.close()
        if workspace := self._workspace:
            self._workspaces.leave(workspace)
        self._joined = None
        _visits.discard(self)
        memory.release_soon(self.channel.event_loop)


def open_visit(public_address: str | None = None) -> pn.Template:
    """The page for the request that is being served."""
    if sum(visit.takes_a_place for visit in _visits) >= limits.MAX_VISITORS:
        return page()
    query = {key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items()}
    assert pn.state.curdoc
    visit = Visit(pn.state.curdoc, query, public_address)
    _visits.add(visit)
    pn.state.onload(lambda: visit.arrived("page"))
    pn.state.on_session_destroyed(visit.close)
    return page(side_bar=visit.side_bar, stage=visit.stage, sheet=visit.sheet)
