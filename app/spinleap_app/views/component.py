"""What the parts of the page share."""

from typing import Any, Protocol

import param
from panel.custom import JSComponent

from spinleap_app.channel import Channel


class Host(Protocol):
    channel: Channel

    def receive(self, message: Any) -> None: ...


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
        """Safe from any thread."""
        for model_id in {model.id for model, _ in list(self._models.values())}:  # a template lists each one twice
            self._host.channel.send(model_id, message)
