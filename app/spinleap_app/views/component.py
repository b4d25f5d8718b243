from collections.abc import Callable
from typing import Any

from panel.custom import JSComponent


class Component(JSComponent):
    """A part of the page that passes what the visitor does to one function."""

    def __init__(self, receive: Callable[[Any], None], **params: Any) -> None:
        super().__init__(margin=0, **params)  # type: ignore[no-untyped-call]
        self._receive = receive

    def _handle_msg(self, data: Any) -> None:
        self._receive(data)
