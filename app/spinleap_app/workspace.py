"""All that one visitor has made: their set-ups, their run, their files and their results. It outlasts their page."""

import secrets
from collections.abc import Callable
from typing import Any, Protocol, Unpack

from spinleap import Scenario
from spinleap_app import limits
from spinleap_app.live import memory
from spinleap_app.live.scheduler import Quota
from spinleap_app.live.worker import Worker
from spinleap_app.messages import ToSideBar, ToStage, is_declared
from spinleap_app.session import Finding, Session
from spinleap_app.setup.by_hand import settled
from spinleap_app.setup.inbox import Unread
from spinleap_app.setup.state import PageState
from spinleap_app.views.card_views import CardViews


class Screen(Protocol):
    """The page that shows a workspace. Safe from any thread."""

    def tell(self, **message: Unpack[ToStage]) -> None: ...
    def show_form(self, form: ToSideBar) -> None: ...
    def show_card(self, **message: Any) -> None: ...


class Workspace:
    """It runs on the server's event loop, so it does nothing slow. What the worker calls is safe from any thread."""

    def __init__(self, event_loop: Any, public_address: str | None = None, playing: bool = True) -> None:
        self.secret = secrets.token_urlsafe(24)
        self.screen: Screen | None = None
        self.public_address, self.quota = public_address, Quota()
        self.view, self.autoplay = "watch", True
        self._event_loop, self._is_open = event_loop, True
        self._last_edit = 0  # the number of the last that was heard
        self.views = CardViews(self)
        self.session = Session(self)
        self.worker = Worker(self.session, self.tell, self.quota, playing)

    def attach(self, screen: Screen) -> None:
        """Show it on a page, in place of any other."""
        if self.screen:
            self.screen.tell(displaced=True)
        self.screen = screen
        self.tell(workspace={"secret": self.secret, "lastEdit": self._last_edit, "isKept": self.session.has_begun})
        self.worker.wake()
        self.views.show_again()

    def detach(self, weighed: Callable[[int], None]) -> None:
        """Its page has gone. Its threads end until there is another. `weighed` hears the bytes that it holds."""

        def weigh() -> None:
            if memory.bytes_held_by(self.session.scene) > limits.MAX_WAITING_BYTES // 4:
                self.session.put_scene_away()
            size = memory.bytes_held_by(self.session, self.views)
            self.soon(lambda: weighed(size))

        self.screen = None
        self.views.suspend()
        self.worker.sleep(last_act=weigh)

    def close(self) -> None:
        """For good, once it has been detached."""
        self._is_open = False
        self.views.built.clear()

    def receive(self, message: Any) -> None:
        """The transport is answered here, at once. All else is queued for the session."""
        request = message
        if is_declared(message) and message[0] == "edit":
            _, number, _, request = message
            if number <= self._last_edit:  # a page that comes back sends its last edits again, in case they were lost
                return
            self._last_edit = number
        match request if is_declared(request) else None:
            case ["drawn" | "held" as fate]:
                self.worker.acknowledge(drawn=fate == "drawn")
            case ["ping"]:
                self.tell(results=self.views.results())
            case ["play", playing]:
                if playing and self.worker.finished:
                    self.worker.request(["replay"])
                self.worker.play(playing)
            case ["go on"]:
                self.worker.play(True)
            case ["step"]:
                self.worker.step()
            case ["seek", time]:
                self.worker.seek(float(min(time, 1e300)) if time > 0 else 0.0)
            case ["view", view]:
                self.view = view
                self.views.bring_into_sight(view)
            case ["card", view, index, request]:
                self.views.pass_to_card(view, index, request)
            case ["upload", *_]:  # on a slow link the pings wait behind a file, so its parts are answered too
                self.receive(["ping"])
                self.worker.request(message)
            case list():
                self.worker.request(message)

    def state(self) -> PageState:
        return self.session.state()

    def state_as_shown(self) -> PageState:
        """Starting from the rates that the sliders show."""
        return settled(self.state(), self.session.now)

    @property
    def unread(self) -> Unread | None:
        return self.session.inbox.unread

    def watch(self) -> None:
        self.tell(view="watch")
        self.receive(["play", self.autoplay])

    def open_live(self, what: Scenario | Finding) -> None:
        self.worker.request(what)

    def play_if_wanted(self) -> None:
        self.worker.play(self.autoplay)

    def pause(self) -> None:
        self.worker.play(False)

    def tell(self, **message: Unpack[ToStage]) -> None:
        if screen := self.screen:
            screen.tell(**message)

    def show_form(self, form: ToSideBar) -> None:
        if screen := self.screen:
            screen.show_form(form)

    def show_card(self, **message: Any) -> None:
        if screen := self.screen:
            screen.show_card(**message)

    def refresh_views(self) -> None:
        self.soon(self.views.refresh)

    def soon(self, callback: Callable[[], None]) -> None:
        """Run a callback on the event loop, unless the workspace has gone by then."""
        self._event_loop.add_callback(lambda: callback() if self._is_open else None)
