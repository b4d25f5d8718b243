"""One visitor's page: it joins the components, their session and its worker."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack
from urllib.parse import urlencode

import panel as pn
from bokeh.document import Document

from spinleap import Scenario
from spinleap.data import Reading
from spinleap_app import limits
from spinleap_app.channel import Channel
from spinleap_app.live import memory
from spinleap_app.live.scheduler import Quota
from spinleap_app.live.worker import Worker
from spinleap_app.messages import ToSideBar, ToStage, is_declared
from spinleap_app.session import Session
from spinleap_app.setup.state import PageState
from spinleap_app.views.card_views import CardViews
from spinleap_app.views.page import page
from spinleap_app.views.side_bar import SideBar
from spinleap_app.views.stage import Stage

_visits: set["Visit"] = set()


class Visit:
    """It runs on the server's event loop, so it does nothing slow. What the worker calls is safe from any thread."""

    def __init__(self, document: Document, query: Mapping[str, str], public_address: str | None) -> None:
        self.channel, self._is_open = Channel(document), True
        self.public_address, self.quota = public_address, Quota()
        self._autoplay, self._asked_to_play = True, query.get("play") == "1"
        self.view = "watch"
        self._awaited = {"stage", "side bar", "page"}
        playing = query.get("play") != "0"
        self.side_bar = SideBar(self, limit=limits.MAX_UPLOAD_BYTES)
        self.stage = Stage(self, playing=playing, speed=1, status="preparing")
        self.views = CardViews(self)
        self._session = Session(self)
        self._worker = Worker(self._session, self.tell, self.quota, playing)
        self._worker.request(["open", urlencode(query)])

    def arrived(self, part: str) -> None:
        """Start once every part of the page is listening, since what is sent before that is lost."""
        self._awaited.discard(part)
        if not self._awaited and not self._worker.thread.ident:
            self.channel.open(on_drawn=self._worker.acknowledge)
            self._worker.thread.start()

    def receive(self, message: Any) -> None:
        """The transport is answered here, at once. All else is queued for the session."""
        match message if is_declared(message) else None:
            case ["drawn" | "held" as fate]:
                self._worker.acknowledge(drawn=fate == "drawn")
            case ["ready", "views"]:
                self.views.listen()
            case ["ready", part]:
                self.arrived(part)
            case ["keep still"]:  # the visitor prefers reduced motion
                self._autoplay = False
                self._worker.play(self._asked_to_play)
            case ["play", playing]:
                if playing and self._worker.finished:
                    self._worker.request(["replay"])
                self._worker.play(playing)
            case ["step"]:
                self._worker.step()
            case ["seek", time]:
                self._worker.seek(float(min(time, 1e300)) if time > 0 else 0.0)
            case ["view", view]:
                self.view = view
                self.views.bring_into_sight(view)
            case ["card", view, index, request]:
                self.views.pass_to_card(view, index, request)
            case list():
                self._worker.request(message)

    def state(self) -> PageState:
        return self._session.state()

    @property
    def reading(self) -> Reading | None:
        return self._session.inbox.reading

    def watch(self) -> None:
        self.tell(view="watch")
        self.receive(["play", self._autoplay])

    def open_live(self, scenario: Scenario | PageState) -> None:
        self._worker.request(scenario)

    def play_if_wanted(self) -> None:
        self._worker.play(self._autoplay)

    def pause(self) -> None:
        self._worker.play(False)

    def tell(self, **message: Unpack[ToStage]) -> None:
        self.stage.send(**message)
        if "problem" in message:  # the stage may be out of sight
            self.views.send(problem=message["problem"])

    def show_form(self, form: ToSideBar) -> None:
        self.side_bar.send(**form)
        self.soon(self.views.refresh)

    def soon(self, callback: Callable[[], None]) -> None:
        """Run a callback on the event loop, unless the page has closed by then."""
        self.channel.event_loop.add_callback(lambda: callback() if self._is_open else None)

    def close(self, session_context: object) -> None:
        self._is_open = False
        self.channel.close()
        self._worker.close()
        self.views.close()
        _visits.discard(self)
        memory.release_soon(self.channel.event_loop)


def open_visit(public_address: str | None = None) -> pn.Template:
    """The page for the request that is being served."""
    if len(_visits) >= limits.MAX_VISITORS:
        return page()
    query = {key: values[-1].decode(errors="replace") for key, values in pn.state.session_args.items()}
    assert pn.state.curdoc
    visit = Visit(pn.state.curdoc, query, public_address)
    _visits.add(visit)
    pn.state.onload(lambda: visit.arrived("page"))
    pn.state.on_session_destroyed(visit.close)
    return page(side_bar=visit.side_bar, stage=visit.stage, sheet=visit.views)
