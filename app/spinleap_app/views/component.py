from collections.abc import Callable
from typing import Any, Protocol

import param
from panel.custom import JSComponent
from panel.models.esm import ESMEvent


class Host(Protocol):
    def receive(self, message: Any) -> None: ...
    def soon(self, callback: Callable[[], None]) -> None: ...


class Component(JSComponent):
    """A part of the page. It opens with `opening`, and from then on only exchanges messages with its host."""

    opening = param.Dict(default={})

    def __init__(self, host: Host, **opening: Any) -> None:
        super().__init__(margin=0, opening=opening)  # type: ignore[no-untyped-call]
        self._host = host

    def _server_event(self, doc: Any, event: Any) -> None:
        """Panel would mark the whole server as busy and then as idle, at a cost that a class's frames add up."""
        if event.event_name == "data_event":
            self._handle_msg(event.data)

    def _handle_msg(self, data: Any) -> None:
        self._host.receive(data)

    def send(self, **message: Any) -> None:
        """Safe from any thread.

        This goes through Bokeh alone. Panel's own queue, which parameters and `_send_msg` use, can strand
        a message that is added while it is being emptied, and every later one with it.
        """

        def write() -> None:
            for model in {model for model, _ in self._models.values()}:  # a template lists each one twice
                if model.document:
                    model.document.callbacks.send_event(ESMEvent(model=model, data=message))  # type: ignore[no-untyped-call]

        self._host.soon(write)
