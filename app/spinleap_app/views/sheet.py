"""The views beside the live one. Each is a page of cards, built when it is first opened."""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from spinleap_app import assets
from spinleap_app.live.turns import Share
from spinleap_app.views.card import Card
from spinleap_app.views.component import Component

if TYPE_CHECKING:
    from spinleap.storage.scenario import Scenario

_VIEWS = {"accuracy": "AccuracyView", "paper": "PaperView", "study": "StudyView"}  # by the name of their module


class SheetHost(Protocol):
    share: Share

    def receive(self, message: Any) -> None: ...
    def soon(self, callback: Callable[[], None]) -> None: ...
    def scenario(self) -> "Scenario": ...
    def open_live(self, scenario: "Scenario") -> None: ...


class View:
    """Its methods are called on the event loop, so whatever is slow belongs in a card's job."""

    def __init__(self, host: SheetHost, send: Callable[..., None]) -> None:
        self.host, self._send = host, send
        self.cards: list[Card] = []
        self.visible = False

    def card(self, title: str, *, wide: bool = False, **parts: Any) -> Card:
        """Add a card, of half the page's width unless `wide`. The `parts` are those of `Card.update`."""
        index = len(self.cards)
        self.cards.append(Card(self.host, lambda **changes: self._send(card=index, **changes)))
        self.cards[index].update(title=title, wide=wide, **parts)
        return self.cards[index]

    def opened(self) -> None:
        """Called each time that the view comes into sight."""

    def setup_changed(self) -> None:
        """Called when the side bar may have changed, whether or not the view is in sight."""


class Sheet(Component):
    """Each message names a `view` and a `card`, and holds the parts of that card which have changed."""

    _esm = assets.text("js/sheet.js")
    _importmap = assets.import_map("card", "chart", "dom", "fields")  # type: ignore[assignment]
    _stylesheets: ClassVar = [assets.text(f"css/{name}.css") for name in ("parts", "side_bar", "sheet")]
    _host: SheetHost

    def __init__(self, host: SheetHost) -> None:
        super().__init__(host)
        self._built: dict[str, View] = {}
        self._wanted: str | None = None
        self._listening = False

    def show(self, name: str | None) -> None:  # type: ignore[override]
        """Bring a view into sight, or with None put them all out of it."""
        self._wanted = name
        if not self._listening:
            return
        for view in self._built.values():
            view.visible = False
        if name:
            if name not in self._built:
                kind = getattr(importlib.import_module(f"spinleap_app.views.{name}"), _VIEWS[name])
                self._built[name] = kind(self._host, lambda **message: self.send(view=name, **message))
            self._built[name].visible = True
            self._built[name].opened()

    def setup_changed(self) -> None:
        for view in self._built.values():
            view.setup_changed()

    def close(self) -> None:
        self._listening = False
        for view in self._built.values():
            for card in view.cards:
                card.cancel()
        self._built.clear()

    def _handle_msg(self, data: Any) -> None:
        match data:
            case ["ready"]:
                self._listening = True
                self.show(self._wanted)
            case [str(name), int(index), message] if name in self._built:
                if 0 <= index < len(self._built[name].cards):
                    self._built[name].cards[index].receive(message)
