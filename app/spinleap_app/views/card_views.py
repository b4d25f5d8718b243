"""A workspace's views beside the live one. Each is built when it is first opened."""

import importlib
from functools import partial
from typing import Any

from spinleap_app.views.view import View, ViewHost

VIEWS = ("accuracy", "data", "fit", "paper", "study")  # each is a module in this folder, and a tab in page.html


class CardViews:
    def __init__(self, host: ViewHost) -> None:
        self._host = host
        self.built: dict[str, View] = {}
        self._wanted = ""

    def bring_into_sight(self, name: str) -> None:
        """Any name but one of `VIEWS` puts them all out of sight."""
        self._wanted = name
        if name in VIEWS and name not in self.built:
            kind = importlib.import_module(f"spinleap_app.views.{name}").VIEW
            self.built[name] = kind(self._host, partial(self._host.show_card, view=name))
        for other, view in self.built.items():
            view.visible = other == name
        self.refresh()

    def refresh(self) -> None:
        if view := self.built.get(self._wanted):
            view.refresh()

    def show_again(self) -> None:
        for view in self.built.values():
            for card in view.cards:
                card.show_again()

    def results(self) -> list[str]:
        return [name for view in self.built.values() for name in view.results()]

    def pass_to_card(self, name: str, index: int, message: list[Any]) -> None:
        if name in self.built and 0 <= index < len(cards := self.built[name].cards):
            cards[index].receive(message)

    def suspend(self) -> None:
        self.bring_into_sight("")
        for view in self.built.values():
            for card in view.cards:
                card.suspend()
