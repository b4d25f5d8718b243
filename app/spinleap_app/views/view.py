"""What the views beside the live one share. Each is one file in this folder, with a subclass of `View` as `VIEW`."""

from collections.abc import Callable
from typing import Any, Protocol, Unpack

from spinleap import Scenario
from spinleap_app.live.scheduler import Quota
from spinleap_app.messages import ToCard
from spinleap_app.session import Finding
from spinleap_app.setup.inbox import Unread
from spinleap_app.setup.state import PageState
from spinleap_app.views.card import Card


class ViewHost(Protocol):
    quota: Quota

    def receive(self, message: Any) -> None: ...
    def soon(self, callback: Callable[[], None]) -> None: ...
    def state(self) -> PageState: ...
    def state_as_shown(self) -> PageState: ...
    @property
    def unread(self) -> Unread | None: ...
    def show_card(self, **message: Any) -> None: ...
    def watch(self) -> None: ...
    def open_live(self, what: Scenario | Finding) -> None: ...


class View:
    """A page of cards. Its methods are called on the event loop, so whatever is slow belongs in a card's task."""

    def __init__(self, host: ViewHost, send: Callable[..., None]) -> None:
        self.host, self._send = host, send
        self.cards: list[Card] = []
        self.visible = False

    def card(self, **parts: Unpack[ToCard]) -> Card:
        """Add a card, which is as wide as the page unless `wide=False`."""
        index = len(self.cards)
        self.cards.append(Card(self.host, lambda **changes: self._send(card=index, **changes)))
        self.cards[index].update(**{"wide": True, **parts})  # type: ignore[arg-type]
        return self.cards[index]

    def refresh(self) -> None:
        """Called when the view comes into sight, and whenever the scenario may have changed while it is in sight."""

    def results(self) -> list[str]:
        """What would be lost with the workspace, in words."""
        return []
