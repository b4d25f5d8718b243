"""The component that holds the views beside the live one. Each is built when it is first opened."""

import importlib
from typing import Any, ClassVar

from spinleap_app import assets
from spinleap_app.views.component import Component
from spinleap_app.views.view import View, ViewHost

VIEWS = ("accuracy", "data", "fit", "paper", "study")  # each is a module in this folder, and a tab in page.html


class CardViews(Component):
    """Each message names a `view` and a `card`, and holds the parts of that card which have changed; or a `problem`."""

    _esm = assets.text("js/sheet.js")
    _importmap = assets.import_map(*assets.imports_of("sheet"))  # type: ignore[assignment]
    _stylesheets: ClassVar = [assets.text(f"css/{name}.css") for name in ("parts", "side_bar", "sheet")]
    _host: ViewHost

    def __init__(self, host: ViewHost) -> None:
        super().__init__(host)
        self._built: dict[str, View] = {}
        self._wanted = ""
        self._listening = False

    def listen(self) -> None:
        self._listening = True
        self.bring_into_sight(self._wanted)

    def bring_into_sight(self, name: str) -> None:
        """Any name but one of `VIEWS` puts them all out of sight."""
        self._wanted = name
        if self._listening and name in VIEWS and name not in self._built:
            kind = importlib.import_module(f"spinleap_app.views.{name}").VIEW
            self._built[name] = kind(self._host, lambda **message: self.send(view=name, **message))
        for other, view in self._built.items():
            view.visible = other == name
        self.refresh()

    def refresh(self) -> None:
        if view := self._built.get(self._wanted):
            view.refresh()

    def pass_to_card(self, name: str, index: int, message: list[Any]) -> None:
        if name in self._built and 0 <= index < len(cards := self._built[name].cards):
            cards[index].receive(message)

    def close(self) -> None:
        self._listening = False
        for view in self._built.values():
            for card in view.cards:
                card.cancel()
        self._built.clear()
